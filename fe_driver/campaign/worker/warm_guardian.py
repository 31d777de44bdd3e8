"""A guardian that stays for the next case: `python -m ...warm_guardian MODULE`, on Linux.

It loads a solver that is a Python module once, and forks a child for each solve, which saves about a second.
The module has `warm_up()` and `command(arguments)`. Each line of input is one order, and gets one line back.
"""

import json
import os
import select
import signal
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from fe_driver.campaign.worker.guardian import Guardian, carry_out, die_with_parent


class _InputClosed(threading.Event):
    """It asks the pipe itself, since a process that forks should have no other thread."""

    def is_set(self) -> bool:
        return super().is_set() or bool(select.select([0], [], [], 0)[0])


class _Child:
    def __init__(self, pid: int) -> None:
        self._pid, self._lock = pid, threading.Lock()
        self._status: int | None = None
        self.peak_memory = 0

    def wait(self) -> int:
        with self._lock:
            if self._status is None:
                _, status, usage = os.wait4(self._pid, 0)
                self._status, self.peak_memory = os.waitstatus_to_exitcode(status), 1024 * usage.ru_maxrss
            return self._status


class WarmGuardian(Guardian):
    def __init__(self, orders: dict[str, Any], solver: Any) -> None:
        super().__init__(orders)
        self.abandoned, self._solver = _InputClosed(), solver
        self._child = _Child(0)

    def _start(self, command: list[str], folder: Path, log: IO[bytes]) -> _Child:
        if pid := os.fork():
            self._child = _Child(pid)
            return self._child
        status = 1
        try:
            die_with_parent()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            for source, target in (
                (os.open(os.devnull, os.O_RDONLY), 0),
                (log.fileno(), 1),
                (log.fileno(), 2),
            ):
                os.dup2(source, target)
            os.chdir(folder)
            status = self._solver.command(command[command.index("-m") + 2 :])
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)

    def _largest_child(self) -> int:
        return self._child.peak_memory


def main() -> None:
    solver = import_module(sys.argv[1])
    for line in sys.stdin.buffer:
        solver.warm_up()
        guardian = WarmGuardian(json.loads(line), solver)
        fault = carry_out(guardian)
        if guardian.abandoned.is_set():
            break
        print(fault, flush=True)
    os._exit(0)  # tearing numba down is slow


if __name__ == "__main__":
    main()
