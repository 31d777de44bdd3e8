"""One pier from the command to its report, on both free solvers: python benchmarks/command_to_report.py

Times are by the clock, so the machine must be idle. Each solver may use all its cores.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomli_w

from fe_driver.members import get_member


def seconds(solver: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        study = {"member": "pier", "solver": solver, "parameters": get_member("pier").example}
        (path := Path(folder, "pier.toml")).write_text(tomli_w.dumps(study))
        command = [sys.executable, "-m", "fe_driver", "run", str(path)]
        start = time.monotonic()
        subprocess.run(command, check=True, capture_output=True)
        return time.monotonic() - start


if __name__ == "__main__":
    seconds("builtin")  # compiles, if need be
    times = [seconds(solver) for solver in (*["builtin"] * 3, "calculix", *["builtin"] * 3)]
    calculix, builtin = times.pop(3), sum(times) / 6
    print(f"Built-in: {builtin:.1f} s. CalculiX: {calculix:.1f} s, {calculix / builtin:.1f} times as long.")
