"""Where a solver's own log goes."""

import io
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from truckdrone.models.errors import InputError

#: A file's name, "-" for stderr, or a stream.
LogTarget = str | os.PathLike[str] | TextIO


class LogStream(io.StringIO):
    """Stands in for stdout while a solver prints its log."""

    def __init__(self, log: Callable[[str], object]) -> None:
        super().__init__()
        self._log = log

    def write(self, text: str) -> int:
        self._log(text)
        return len(text)


def log_writer(target: LogTarget | None) -> Callable[[str], object] | None:
    """A function that adds text to the log. A file is emptied first."""
    if target is None or target == "-":
        return None if target is None else sys.stderr.write
    if not isinstance(target, str | os.PathLike):
        if not hasattr(target, "write"):
            raise InputError(f'log must be a file\'s name, "-" or a stream, not {target!r}')
        return target.write
    path = Path(target).absolute()
    try:
        path.write_text("", "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None

    failed = False

    def append(text: str) -> None:
        """A full disk must not cost the plan, so the log ends there."""
        nonlocal failed
        try:
            if not failed:
                with path.open("a", encoding="utf-8") as file:
                    file.write(text)
        except OSError as error:
            failed = True
            print(f"truckdrone: the log {target} ends early: {error.strerror}", file=sys.stderr)

    return append


@contextmanager
def printed_from_c(log: Callable[[str], object]) -> Iterator[None]:
    """Hand `log` what a library, which can only print, has printed meanwhile."""
    sys.stdout.flush()
    with tempfile.TemporaryFile() as file:
        console = os.dup(1)
        os.dup2(file.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(console, 1)
            os.close(console)
        file.seek(0)
        log(file.read().decode(errors="replace"))
