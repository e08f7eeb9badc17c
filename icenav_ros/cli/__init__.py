"""The `icenav` command."""
