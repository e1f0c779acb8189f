"""Destinations, each following the record from its own cursor."""
