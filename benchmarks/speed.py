"""The built-in solver against that of an earlier commit, and its dearer members against the cheaper.

    git worktree add BASELINE 4ccdefb
    python benchmarks/speed.py BASELINE

Each solve has a process of its own. Times are the processor's, without compiling.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).parents[1]
# What gives this commit and the baseline the same stroke and, as nearly as can be, the same mesh.
ALIKE: dict[str, tuple[dict[str, float], dict[str, float]]] = {
    "pier": ({"stroke": 115.5}, {}),
    "stub_column": ({}, {}),
    "bending_beam": ({}, {}),
    "push_out": ({}, {}),
    "shear_beam": ({}, {"refinement": 1.5}),
}
SECTION = {"D": 200, "t": 5, "fy": 355, "fc": 40}
SLENDER_PIER = {"D": 200, "t": 6, "L": 3200, "fy": 235, "fc": 32, "fill_ratio": 0.4, "n": 0.2, "stroke": 160}


def solve_here(name: str, changes: dict[str, Any], rate: float, alone: bool) -> dict[str, float]:
    from fe_driver.explicit import solve
    from fe_driver.members import get_member
    from fe_driver.solvers import get_solver

    def create(kind: str, values: dict[str, Any]) -> Any:
        return get_member(kind).create(values, get_solver("builtin").capabilities)

    values = changes if alone else {**get_member(name).example, **changes}
    solve(create(name, {**values, "refinement": 0.4}).build(), rate=8)  # compiles, if need be
    member = create(name, values)
    model, start = member.build(), time.process_time()
    result = solve(model, rate=rate)
    seconds, found = time.process_time() - start, member.measure(model, result).values
    return {
        "seconds": seconds,
        "elements": member.element_count(),
        "peak": next(found[column] for column in member.columns if "peak_" in column),
        "imbalance": found["equilibrium_error"],
    }


def timed(root: Path, name: str, changes: dict[str, Any], rate: float = 1, alone: bool = False) -> Any:
    words = [sys.executable, "-P", __file__, json.dumps([name, changes, rate, alone])]
    variables = os.environ | {"PYTHONPATH": str(root), "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.run(words, env=variables, check=True, stdout=subprocess.PIPE).stdout)


def main(baseline: Path) -> None:
    for name, (ours, theirs) in ALIKE.items():
        new, old, slow = timed(HERE, name, ours), timed(baseline, name, theirs), timed(HERE, name, ours, 0.25)
        print(
            f"{name}: {new['seconds']:.1f} s, {new['seconds'] / old['seconds']:.2f} of the baseline's "
            f"({new['elements']} and {old['elements']} elements); peak {new['peak'] / slow['peak'] - 1:+.2%} "
            f"of a run four times slower; equilibrium_error {new['imbalance']:.2%}"
        )
    pairs = {
        "A column of L/D = 30 over its stub": [
            (HERE, "column", {**SECTION, "L": 6000}, 1, True),
            (HERE, "stub_column", {**SECTION, "L": 600}, 1, True),
        ],
        "A pier of L/D = 16 over the baseline's": [
            (root, "pier", SLENDER_PIER, 1, True) for root in (HERE, baseline)
        ],
        "A cycled pier over a pushed one": [
            (HERE, "pier", {"loading": loading}, 1, False) for loading in ("cyclic", "monotonic")
        ],
    }
    for label, pair in pairs.items():
        first, second = (timed(*each)["seconds"] for each in pair)
        print(f"{label}: {first / second:.2f} ({first:.1f} s and {second:.1f} s)")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1].startswith("["):
        print(json.dumps(solve_here(*json.loads(sys.argv[1]))))
    else:
        main(Path(sys.argv[1]).resolve())
