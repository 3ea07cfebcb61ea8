"""Keep Pyomo from logging what is about to be reported as an error of ours."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
#: The blocks that are under way in all threads, and the level from before the first of them.
_blocks, _level = 0, logging.NOTSET


@contextmanager
def pyomo_quiet() -> Iterator[None]:
    """Pyomo's own `LoggingIntercept` fails if two threads use it at once."""
    global _blocks, _level
    logger = logging.getLogger("pyomo")
    with _lock:
        if not _blocks:
            _level = logger.level
            logger.setLevel(logging.CRITICAL)
        _blocks += 1
    try:
        yield
    finally:
        with _lock:
            _blocks -= 1
            if not _blocks:
                logger.setLevel(_level)
