"""The `anchorwatch` command."""
