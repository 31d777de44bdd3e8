"""The time and memory that planning a large study takes: python benchmarks/planning.py [CASES] [BASELINE]"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HEAD = """
member = "pier"
constraints = ["D / t <= 200"]
[parameters]
t = "D / 80"
L = "4 * D"
fy = "50 ksi"
fc = 30
[[sweep]]
"""
SWEEPS = {
    "grid": """kind = "grid"
D = {{from = 400, to = 1200, count = {hundredth}}}
fill_ratio = {{from = 0.1, to = 1, count = 10}}
n = {{from = 0, to = 0.45, count = 10}}""",
    "latin_hypercube": """kind = "latin_hypercube"
samples = {cases}
D = [400, 1200]
fill_ratio = [0.1, 1]
n = [0, 0.45]""",
}


def measure(kind: str, cases: int) -> dict[str, float]:
    """In this process, without the time and memory of the imports."""
    from fe_driver.study import load_study

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        for count in (200, cases):
            path.write_text(HEAD + SWEEPS[kind].format(cases=count, hundredth=count // 100))
            start, held = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            load_study(path).plan()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": time.process_time() - start, "added": (peak - held) / 1e3, "peak": peak / 1e3}


def measure_in(source: Path, kind: str, cases: int) -> dict[str, float]:
    command = [sys.executable, "-P", __file__, str(cases), "--one", kind]
    return json.loads(
        subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(source.resolve())})
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=int, default=100_000)
    parser.add_argument("baseline", nargs="?", type=Path, help="the source of another version")
    parser.add_argument("--one", choices=SWEEPS, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one:
        print(json.dumps(measure(given.one, given.cases)))
        return
    sources = {"this": Path(__file__).parents[1]} | ({"baseline": given.baseline} if given.baseline else {})
    for kind in SWEEPS:
        found = {name: measure_in(source, kind, given.cases) for name, source in sources.items()}
        for name, each in found.items():
            print(
                f"{kind:16}{name:9}{each['seconds']:6.1f} s of CPU, "
                f"{each['added']:4.0f} MB more, {each['peak']:4.0f} MB in all"
            )
        if given.baseline:
            ours, theirs = found.values()
            print(
                f"{kind:16}{theirs['seconds'] / ours['seconds']:.2f} times as fast, "
                f"in {ours['peak'] / theirs['peak']:.2f} of the memory"
            )


if __name__ == "__main__":
    main()
