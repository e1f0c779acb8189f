"""Held-load stages and their creep, found causally from load and head displacement."""

from monitor.analysis.creep.tracker import CreepTracker

__all__ = ["CreepTracker"]
