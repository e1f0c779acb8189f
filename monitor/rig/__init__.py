"""The rig file as a whole."""
