"""Framing and parsing. Bytes go in and values come out: nothing here does I/O."""
