"""Pictures are drawn in child processes: VTK aborts the whole process on a node that cannot render."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from fe_driver.report.scene import Scene

COMMAND = (sys.executable, "-P", "-m", "fe_driver.report.studio")
BATCH = 50  # pictures to a process, which takes as long to start as to draw several
START_SECONDS, SECONDS_EACH = 120, 10
MOST_PROCESSES = 4  # this may be a cluster's login node
WAITING_SECONDS = 30
SWITCH = "FE_DRIVER_PICTURES"

Process = subprocess.Popen[str]
_waiting: list[Process] = []


def pictures_wanted() -> str:
    """The word off or all; any other means the usual ones."""
    switch = os.environ.get(SWITCH, "").lower()
    return "off" if switch == "0" else switch


@contextmanager
def renderer_at_hand() -> Iterator[None]:
    """Start one now for the next `render`: it takes longer to load than a small study takes to solve."""
    if pictures_wanted() != "off":
        with suppress(OSError):
            _waiting.append(_start())
    dismissal = threading.Timer(WAITING_SECONDS, lambda: _end(_take_waiting()))
    dismissal.start()
    try:
        yield
    finally:
        dismissal.cancel()
        _end(_take_waiting())


def render(scenes: Sequence[Scene]) -> dict[str, str]:
    """Draw them, and return the reason for each picture that is missing."""
    problems = _render_batch(scenes[:BATCH])
    if len(problems) == BATCH:
        return dict.fromkeys((scene.picture for scene in scenes), problems[scenes[0].picture])
    batches = [scenes[start : start + BATCH] for start in range(BATCH, len(scenes), BATCH)]
    pool = ThreadPoolExecutor(min(MOST_PROCESSES, os.cpu_count() or 1))
    try:
        for more in pool.map(_render_batch, batches):
            problems |= more
    finally:
        pool.shutdown(cancel_futures=True)
    return problems


def _render_batch(scenes: Sequence[Scene]) -> dict[str, str]:
    """One case that crashes the renderer does not cost the rest their pictures. Two in a row do."""
    problems: dict[str, str] = {}
    while scenes:
        reason = _run(scenes)
        left = [scene for scene in scenes if not Path(scene.picture).exists()]
        lost = left if problems and len(left) == len(scenes) else left[:1]
        problems |= dict.fromkeys((scene.picture for scene in lost), reason)
        scenes = left[len(lost) :]
    return problems


def _run(scenes: Sequence[Scene]) -> str:
    """Why the process stopped, if it left a picture undrawn."""
    try:
        process = _take_waiting() or _start()
    except OSError as error:
        return f"the renderer did not start ({error.strerror})"
    try:
        orders = json.dumps([asdict(scene) for scene in scenes])
        complaints = process.communicate(orders, START_SECONDS + SECONDS_EACH * len(scenes))[1].strip()
    except subprocess.TimeoutExpired:
        return "the renderer did not answer in time"
    finally:
        _end(process)
    if process.returncode == 1 and complaints:
        return f"the renderer stopped with {complaints.splitlines()[-1][:200]}"
    return (
        f"the renderer crashed (exit status {process.returncode}), as it does on a machine with neither "
        "a display nor OSMesa; `fe-driver doctor` tells what is missing"
    )


def _start() -> Process:
    pipe = subprocess.PIPE
    return subprocess.Popen(
        COMMAND,
        stdin=pipe,
        stdout=subprocess.DEVNULL,
        stderr=pipe,
        encoding="utf-8",
        errors="replace",
        env=_environment(),
    )


def _take_waiting() -> Process | None:
    try:
        return _waiting.pop()
    except IndexError:
        return None


def _end(process: Process | None) -> None:
    if process:
        with suppress(BrokenPipeError), process:
            process.kill()


def _environment() -> dict[str, str]:
    """A forwarded or stale display is slow or fatal, so OSMesa is used wherever it is installed."""
    from ctypes.util import find_library

    if sys.platform == "linux" and find_library("OSMesa"):
        return {"VTK_DEFAULT_OPENGL_WINDOW": "vtkOSOpenGLRenderWindow", **os.environ}
    return dict(os.environ)
