"""Going to a pose: straight legs, ahead or astern, with turns on the spot between them."""
