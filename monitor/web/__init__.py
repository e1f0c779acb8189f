"""The HTTP API and the screen."""
