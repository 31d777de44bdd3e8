"""Added cases against Sobol sampling alone, on real piers: python benchmarks/added_cases.py FOLDER [WORKERS]

Both start from the same 12 cases. Errors are against 48 other solves, as the RMS over their mean.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from fe_driver.campaign.driver import run_study
from fe_driver.study import load_study
from postproc import fitting

PIER = {"D": 900, "L": 2500, "fy": 308, "stroke": 80, "refinement": 0.3}
RANGES = {"t": [8, 24], "fill_ratio": [0.1, 0.7], "n": [0, 0.5], "fc": [20, 60]}
START, BUDGET, BATCH, CHECKS = 12, 40, 4, 48
RESPONSE = "peak_load_kN"


def solve(folder: Path, workers: int, samples: int, seed: int, **more: object) -> pd.DataFrame:
    sweep = {"kind": "sobol", "samples": samples, "seed": seed, **RANGES}
    study = load_study({"member": "pier", "parameters": PIER, "sweep": [sweep], **more})
    return run_study(study, folder, workers=workers, quiet=True).table


def main(folder: Path, workers: int) -> None:
    checks = solve(folder, workers, CHECKS, 1).query("status == 'done' and not flagged")
    designs = {
        "Sobol alone": solve(folder, workers, BUDGET, 0),
        "added": solve(folder, workers, START, 0, surrogate={"solves": BUDGET, "batch": BATCH}),
    }
    print(f"{len(checks)} sound checks. The true error, and in brackets the expected one:")
    for count in range(START, BUDGET + 1, BATCH):
        line = f"{count} solves"
        for name, table in designs.items():
            model = fitting.surrogate(table[:count], RESPONSE, list(RANGES), ranges=RANGES)
            misses = model.predict(checks)[RESPONSE].to_numpy() - checks[RESPONSE].to_numpy()
            error = np.sqrt(np.mean(misses**2)) / checks[RESPONSE].mean()
            line += f"   {name} {error:.2%} ({model.expected_error:.2%})"
        print(line)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
