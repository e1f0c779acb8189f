"""The service's log. A click in a Windows console blocks its output, and polling must not wait for that."""

import contextlib
import logging
import queue
from collections.abc import Iterator
from logging.handlers import QueueHandler, QueueListener

_MOST_WAITING = 1000


class _Dropping(QueueHandler):
    def __init__(self, lines: "queue.Queue[logging.LogRecord]") -> None:
        super().__init__(lines)
        self._lines = lines

    def enqueue(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() < _MOST_WAITING:
            self._lines.put_nowait(record)


@contextlib.contextmanager
def logging_apart() -> Iterator[None]:
    console = logging.StreamHandler()
    console.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S %z"))
    lines: queue.Queue[logging.LogRecord] = queue.Queue()
    handler, writer = _Dropping(lines), QueueListener(lines, console)
    for own in ("daq", "monitor"):
        logging.getLogger(own).setLevel(logging.INFO)
    logging.getLogger("mqtt").disabled = True  # its failures are reported in our own words
    logging.getLogger().addHandler(handler)
    writer.start()
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        writer.stop()
