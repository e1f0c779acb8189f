"""Instrument profiles, and the drivers that read an instrument as its profile describes."""
