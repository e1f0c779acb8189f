"""Causal analysis of blocks of readings, shared by the live service and `analyze`."""
