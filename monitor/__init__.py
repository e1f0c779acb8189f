"""Readings to mechanics, events, alarms and the screen. Only `monitor.mechanics` is a public library."""
