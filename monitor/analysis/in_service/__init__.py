"""Anchors in service: prestress loss, warmth, sudden drops and changes of trend, from the load alone."""

from monitor.analysis.in_service.watch import InService

__all__ = ["InService"]
