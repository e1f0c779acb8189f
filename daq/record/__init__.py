"""The SQLite record: raw frames and a journal, both append-only."""
