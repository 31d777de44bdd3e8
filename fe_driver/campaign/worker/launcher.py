"""Starting a solver under its guardian."""

import json
import os
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fe_driver.campaign.cluster.site import Site
from fe_driver.campaign.store.attempts import EXIT
from fe_driver.solvers import LOG_NAME, DeckSettings, get_solver

Process = subprocess.Popen[bytes]
_idle: list[tuple[Process, dict[str, str]]] = []  # warm guardians, each with its environment


class Abandoned(Exception):
    """Nobody wants this solve any more."""


def run_solver(
    solver: str, folder: Path, settings: DeckSettings, site: Site, cores: int, unwanted: Callable[[], bool]
) -> None:
    """Run a deck to its end. The folder then holds EXIT, unless the guardian itself was killed."""
    launch, modules = site.launch(solver, cores), site.setup(solver).modules
    commands = get_solver(solver).commands(launch, settings)
    if modules:
        define = "type module > /dev/null 2>&1 || . /etc/profile"  # `module` is a shell function
        script = f'{define}; module load {shlex.join(modules)} && exec "$@"'
        commands = [["bash", "-c", script, "bash", *command] for command in commands]
    orders = {
        "folder": str(folder),
        "commands": commands,
        "log": LOG_NAME,
        "exit": EXIT,
        "cores": cores,
        "time_limit": site.case.time_limit,
        "memory": site.case.memory,
        "scratch": site.case.scratch and str(Path(os.path.expandvars(site.case.scratch)).expanduser()),
    }
    environment = dict(os.environ) | site.environment(solver, launch)
    variables = {name: value for name, value in environment.items() if value is not None}
    module = get_solver(solver).warm_module
    warm = bool(module) and sys.platform == "linux" and not (launch.command or modules)
    program = (
        ["-m", f"{__package__}.warm_guardian", module]
        if warm
        else [str(Path(__file__).with_name("guardian.py"))]
    )
    guardian, stays = _guardian([sys.executable, "-P", *program], variables), False
    assert guardian.stdin and guardian.stdout
    answers: list[bytes] = []
    listen = guardian.stdout.readline
    waiter = threading.Thread(target=lambda: answers.append(listen()), daemon=True)
    waiter.start()
    try:
        guardian.stdin.write(json.dumps(orders).encode() + b"\n")
        while waiter.is_alive():
            if unwanted():
                raise Abandoned
            waiter.join(0.5)
        stays = warm and bool(answers[0])
    finally:
        if stays:
            _idle.append((guardian, variables))
        else:
            _end(guardian, waiter)
    if answers[0].strip():
        raise OSError(*json.loads(answers[0]))


def dismiss_guardian() -> None:
    """End the one that waits for another case. It also ends by itself when this process does."""
    while idle := _take_idle():
        _end(idle[0])


def _take_idle() -> tuple[Process, dict[str, str]] | None:
    try:
        return _idle.pop()
    except IndexError:
        return None


def _guardian(command: list[str], variables: dict[str, str]) -> Process:
    while idle := _take_idle():
        if idle[0].poll() is None and (idle[0].args, idle[1]) == (command, variables):
            return idle[0]
        _end(idle[0])
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, bufsize=0, env=variables, start_new_session=True
    )


def _end(guardian: Process, listener: threading.Thread | None = None) -> None:
    assert guardian.stdin
    with guardian:
        guardian.stdin.close()
        guardian.wait()
        _kill_strays(guardian.pid)
        if listener:
            listener.join()


def _kill_strays(group: int) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
