"""Progress, notes and warnings on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from time import monotonic
from typing import Any

from haplomesc.pipeline.progress import Progress

_PATIENCE_SECONDS = 1.0
"""Work that ends sooner shows no bar."""
_LOG_SECONDS = 10.0


@contextmanager
def shown_progress(*, quiet: bool) -> Iterator[Progress]:
    """A bar at a terminal, a line now and then in a log, and only warnings if ``quiet``."""
    if quiet:
        yield _Warnings()
        return
    with ExitStack() as stack:
        progress = stack.enter_context(_bar()) if sys.stderr.isatty() else _Log()
        stack.enter_context(compile_notice(progress))
        yield progress


@contextmanager
def compile_notice(progress: Progress) -> Iterator[None]:
    """Say so, once, if numba has to compile and cannot load from its cache."""
    from numba.core import event

    class Listener(event.Listener):
        first = threading.Lock()

        def on_start(self, _: Any) -> None:
            if self.first.acquire(blocking=False):
                progress.note(
                    "Compiling for this machine, which takes up to half a minute. "
                    "Later runs start at once."
                )

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


class _Warnings(Progress):
    def warn(self, text: str) -> None:
        self._print(f"warning: {text}")

    def _print(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class _Log(_Warnings):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.stage("")

    def note(self, text: str) -> None:
        self._print(text)

    def stage(self, name: str, total: float | None = None) -> None:
        self._name, self._total, self._done = name, total, 0.0
        self._began = self._said = monotonic()

    def advance(self, amount: float) -> None:
        with self._lock:
            self._done += amount
            now = monotonic()
            spent = now - self._began
            # The lines thin out, so that a day's run leaves about a hundred.
            if self._total and self._done and now - self._said >= max(_LOG_SECONDS, spent / 10):
                self._said, share = now, min(1.0, self._done / self._total)
                left = timedelta(seconds=round(spent * (1 - share) / share))
                self._print(f"{self._name}: {share:.0%} done, about {left} left")


class _Bar(_Warnings):
    def __init__(self) -> None:
        from rich import console, progress

        self.bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[left]}"),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            speed_estimate_period=3600,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task("Starting", total=None, left="")

    def note(self, text: str) -> None:
        self._print(text)

    def stage(self, name: str, total: float | None = None) -> None:
        self.bar.remove_task(self._task)
        self._task = self.bar.add_task(name, total=total or None, left="time left" if total else "")

    def advance(self, amount: float) -> None:
        self.bar.advance(self._task, amount)

    def _print(self, text: str) -> None:
        self.bar.console.out(text, highlight=False)


@contextmanager
def _bar() -> Iterator[Progress]:
    shown = _Bar()
    timer = threading.Timer(_PATIENCE_SECONDS, shown.bar.start)
    timer.start()
    try:
        yield shown
    finally:
        timer.cancel()
        timer.join()
        shown.bar.stop()
