"""What a run says on stderr: a bar on a terminal, and a line a case in a log."""

from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress as bars
from rich.console import Console


class Progress:
    def __init__(self, quiet: bool = False, every_case: bool = True) -> None:
        self._console = Console(
            stderr=True, quiet=quiet, markup=False, highlight=False, soft_wrap=True, force_jupyter=False
        )
        self._every_case = every_case
        self._bar = bars.Progress(
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TextColumn("{task.description}"),
            bars.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=quiet or not self._console.is_terminal,
        )
        self._task = self._bar.add_task("starting", total=None)
        self._total = self._closed = 0

    @contextmanager
    def live(self) -> Iterator[None]:
        with self._bar:
            yield

    def say(self, message: str) -> None:
        self._console.print(printable(message), emoji=False)

    def add(self) -> None:
        self._total += 1

    def show(self, running: int) -> None:
        doing = f"{running} running" if running else "waiting"
        self._bar.update(self._task, total=self._total, completed=self._closed, description=doing)

    def close(self, name: str, status: str, message: str) -> None:
        self._closed += 1
        if self._every_case and (message or self._bar.disable):
            self.say(f"[{self._closed}/{self._total}] {name}: {status}{f': {message}' if message else ''}")


def printable(text: str) -> str:
    """Names and solver messages must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
