"""Anchor physics behind real wire protocols. Shares no code with the product it tests."""
