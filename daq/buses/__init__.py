"""Ports, connections and the polling schedule."""
