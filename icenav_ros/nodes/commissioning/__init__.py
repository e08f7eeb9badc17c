"""A new vessel's first day: `icenav check` and `icenav commission`, which join a running graph."""
