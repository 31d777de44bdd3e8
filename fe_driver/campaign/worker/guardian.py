"""A small process that stands between a worker and its solver.

It reads its orders from the first line of its input, runs the commands, holds them to their limits and
writes how they ended. When its input closes, as it does however the worker dies, it kills them.
It is run as a script and imports nothing of fe-driver, so that it starts quickly and stays small.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

_LONGEST_PAUSE = 1.0
_GRACE_SECONDS = 2.0  # between SIGTERM, on which MPI launchers and licence clients tidy up, and SIGKILL


class Guardian:
    def __init__(self, orders: dict[str, Any]) -> None:
        self.orders = orders
        self.abandoned = threading.Event()
        self.family: dict[psutil.Process, float] = {}  # every process seen, with its CPU seconds
        self.peak_memory = 0

    def run(self, folder: Path) -> dict[str, Any]:
        started, codes, limit, before = time.time(), [], "", os.times()
        with (folder / self.orders["log"]).open("ab", buffering=0) as log:
            for command in self.orders["commands"]:
                if not self.abandoned.is_set():
                    code, exceeded = self._run_one(command, folder, log)
                    codes.append(code)
                    limit = limit or exceeded
        times, sampled = os.times(), sum(self.family.values())
        return {
            "codes": codes,
            "limit": limit,
            "host": socket.gethostname(),
            "cores": self.orders["cores"],
            "started": started,
            "wall_seconds": round(time.time() - started, 2),
            "cpu_seconds": max(sum(times[2:4]) - sum(before[2:4]), sampled),
            "peak_memory": max(self.peak_memory, self._largest_child()),
            "disk_full": shutil.disk_usage(folder).free < 2**16,
        }

    def _start(self, command: list[str], folder: Path, log: IO[bytes]) -> Any:
        """Something to `wait` on, for its exit status."""
        tie = die_with_parent if sys.platform == "linux" else None
        return subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=tie
        )

    def _largest_child(self) -> int:
        """Sampling misses a short peak, which the system records."""
        if sys.platform == "win32":
            return 0
        import resource

        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (
            1 if sys.platform == "darwin" else 1024
        )

    def _run_one(self, command: list[str], folder: Path, log: IO[bytes]) -> tuple[int, str]:
        try:
            process = self._start(command, folder, log)
        except OSError as error:
            log.write(f"Cannot start {command[0]}: {error.strerror}\n".encode())
            return 127, ""
        waiter = threading.Thread(target=process.wait, daemon=True)
        waiter.start()
        began, pause, exceeded = time.monotonic(), 0.05, ""
        while not (exceeded or self.abandoned.is_set()):
            waiter.join(pause)
            if not waiter.is_alive():
                break
            pause = min(1.5 * pause, _LONGEST_PAUSE)
            if self._sample() > (self.orders["memory"] or float("inf")):
                exceeded = "memory"
            elif time.monotonic() - began > (self.orders["time_limit"] or float("inf")):
                exceeded = "time"
        self._end_family(waiter)
        return process.wait(), exceeded

    def _sample(self) -> int:
        """Note the solver's processes, and return the memory that they hold."""
        memory = 0
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                self.family[process] = sum(process.cpu_times()[:2])
                memory += process.memory_info().rss
        self.peak_memory = max(self.peak_memory, memory)
        return memory

    def _end_family(self, waiter: threading.Thread) -> None:
        for end in (psutil.Process.terminate, psutil.Process.kill):
            if waiter.is_alive():
                self._sample()
            for process in self.family:
                with suppress(psutil.Error):
                    end(process)
            waiter.join(_GRACE_SECONDS)

    def watch_input(self) -> None:
        while os.read(0, 1):
            pass
        self.abandoned.set()


def die_with_parent() -> None:
    import ctypes

    ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG


def _run_in_scratch(guardian: Guardian, folder: Path, scratch: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="fe-driver-", dir=scratch) as local:
        shutil.copytree(folder, local, dirs_exist_ok=True)
        ending = guardian.run(Path(local))
        if not guardian.abandoned.is_set():
            shutil.copymode(folder, local)  # or the scratch folder's private mode would come back too
            shutil.copytree(local, folder, dirs_exist_ok=True)
        return ending


def carry_out(guardian: Guardian) -> str:
    """Returns a fault of the disk as JSON, or nothing."""
    orders = guardian.orders
    folder, scratch = Path(orders["folder"]), orders["scratch"]
    signal.signal(signal.SIGTERM, lambda *_: guardian.abandoned.set())
    try:
        ending = _run_in_scratch(guardian, folder, scratch) if scratch else guardian.run(folder)
        if not guardian.abandoned.is_set():
            draft = folder / f".{orders['exit']}"
            draft.write_text(json.dumps(ending))
            draft.replace(folder / orders["exit"])
    except OSError as error:
        return json.dumps([error.errno, error.strerror or str(error), error.filename])
    return ""


def main() -> None:
    guardian = Guardian(json.loads(sys.stdin.buffer.readline()))
    threading.Thread(target=guardian.watch_input, daemon=True).start()
    print(carry_out(guardian))


if __name__ == "__main__":
    main()
