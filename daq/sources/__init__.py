"""Readings that are not polled: files, gateways and other sites."""
