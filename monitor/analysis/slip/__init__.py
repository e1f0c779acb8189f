"""Slip and sensor faults: tendon against tendon, and load against head displacement."""
