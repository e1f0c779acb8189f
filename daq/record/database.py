"""An SQLite file that several threads use."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from daq.record import schema


class Database:
    def __init__(self, path: Path, mode: str, synchronous: str) -> None:
        self.path = path
        self._mode = mode
        self._synchronous = synchronous
        self._idle: list[sqlite3.Connection] = []
        # SQLite's own wait for a busy writer sleeps in steps, which would delay alarms.
        self._writing = threading.Lock()

    @contextmanager
    def connection(self) -> Iterator[sqlite3.Connection]:
        try:
            db = self._idle.pop()
        except IndexError:
            db = schema.connect(self.path, self._mode)
            db.execute(f"PRAGMA synchronous = {self._synchronous}")
            db.execute("PRAGMA journal_size_limit = 16000000")
        try:
            yield db
        finally:
            self._idle.append(db)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._writing, self.connection() as db:
            db.execute("BEGIN IMMEDIATE")
            try:
                yield db
                db.execute("COMMIT")
            except BaseException:
                if db.in_transaction:
                    db.execute("ROLLBACK")
                raise

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self.connection() as db:
            return db.execute(sql, parameters).fetchall()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
