"""Meshing leaves the caller's process as it was."""

import subprocess
import sys

SCRIPT = """
import os, signal, threading
from fe_driver.members import get_member
from fe_driver.solvers import get_solver

signal.signal(signal.SIGTERM, lambda *_: print("handled"))
signal.signal(signal.SIGHUP, signal.SIG_IGN)
stub = get_member("stub_column")
member = stub.create(stub.example | {"refinement": 0.3}, get_solver("builtin").capabilities)
meshing = threading.Thread(target=lambda: print(len(member.build().parts)))
meshing.start()
meshing.join()
for number in (signal.SIGPIPE, signal.SIGHUP, signal.SIGTERM):
    os.kill(os.getpid(), number)
print("alive")
"""


def test_a_broken_pipe_or_a_handled_signal_does_not_kill_a_process_that_has_meshed():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split() == [
        "2",
        "handled",
        "alive",
    ]
