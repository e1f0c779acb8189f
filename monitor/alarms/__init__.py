"""Alarms: what raises them, their states, and their way to a person."""
