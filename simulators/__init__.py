"""Simulated anchors and instruments. They share no code with the product, so they can catch its faults."""

from simulators.physics.guided_jack import Order, Orders
from simulators.scenarios import SCENARIOS, Bench, Scenario

__all__ = ["SCENARIOS", "Bench", "Order", "Orders", "Scenario"]
