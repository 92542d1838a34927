"""A log that cannot hold up acquisition."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener


@contextmanager
def background_logging() -> Iterator[None]:
    """Hand log records to a thread of their own while the block runs.

    A click in a Windows console blocks all who write to it, until a key is pressed.
    """
    root = logging.getLogger()
    handlers = root.handlers
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    listener = QueueListener(records, *handlers, respect_handler_level=True)
    root.handlers = [QueueHandler(records)]
    listener.start()
    try:
        yield
    finally:
        root.handlers = handlers
        listener.stop()
