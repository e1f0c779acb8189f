"""Reads the calibrated past out of a record: replays, charts and exports."""
