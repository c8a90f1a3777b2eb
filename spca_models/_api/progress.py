"""A line of live progress for long work in Python, shown only to someone who is watching."""

import multiprocessing
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace

from spca_models._base.errors import InputError
from spca_models._core.report.wording import progress_line
from spca_models._core.result import Progress
from spca_models._core.settings import Settings

QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.5
_NOTEBOOK_WIDTH = 200

_silenced = ContextVar("silenced", default=False)


class StatusLine:
    """One line of standard error, redrawn in place. It first appears after `QUIET_SECONDS`, below a hint."""

    def __init__(self, hint: str) -> None:
        self._hint, self._width = hint, 0
        self._began = time.perf_counter()
        self._due = self._began + QUIET_SECONDS

    @property
    def seconds(self) -> float:
        """The time since the work began."""
        return time.perf_counter() - self._began

    def show(self, text: str) -> None:
        """Draw the line, unless it is too soon."""
        if (now := time.perf_counter()) < self._due:
            return
        self._due = now + _REDRAW_SECONDS
        text = text[: _NOTEBOOK_WIDTH if _in_notebook() else shutil.get_terminal_size().columns - 1]
        _write(("" if self._width else f"{self._hint}\n") + f"\r{text.ljust(self._width)}")
        self._width = len(text)

    def erase(self) -> None:
        """Leave the line blank, for whatever is printed next."""
        if self._width:
            _write(f"\r{' ' * self._width}\r")


@contextmanager
def status_line(progress: bool | None, outcome: str) -> Iterator[StatusLine | None]:
    """A line, if `progress` is True, or is None and someone is watching. `outcome` is what stopping early gives."""
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None, not {progress!r}.")
    if not (_watched() if progress is None else progress):
        yield None
        return
    stop = "Interrupt the kernel" if _in_notebook() else "Press Ctrl-C"
    line = StatusLine(f"{stop}, or set a time limit, to stop with {outcome}.")
    try:
        yield line
    finally:
        line.erase()


@contextmanager
def with_progress(settings: Settings, progress: bool | None = None) -> Iterator[Settings]:
    """The settings, with a callback that draws a solve's progress. A user's callback or log takes its place."""
    if progress is None and (settings.callback is not None or settings.verbose):
        progress = False
    with status_line(progress, "the best answer so far and its bound") as line:
        if line is None:
            yield settings
            return

        def callback(now: Progress) -> object:
            line.show(progress_line(now._replace(seconds=line.seconds)))
            return settings.callback and settings.callback(now)

        yield replace(settings, callback=callback)


@contextmanager
def silenced() -> Iterator[None]:
    """Turn off the progress that shows by default, for calls that have no argument for it."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


def _watched() -> bool:
    """Whether standard error is a terminal or a notebook. The workers of a parallel loop share it, and keep quiet."""
    with suppress(AttributeError, ValueError):
        return (
            (_in_notebook() or sys.stderr.isatty())
            and threading.current_thread() is threading.main_thread()
            and multiprocessing.current_process().name == "MainProcess"
            and not _silenced.get()
            and os.environ.get("SPCA_PROGRESS") != "0"
        )
    return False


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def _write(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()
