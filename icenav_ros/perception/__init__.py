"""Camera frames in, floes out."""
