"""Measure the model against published tests, and renew postproc/accuracy.json and its plot in the docs.

    python benchmarks/accuracy.py TESTS RUNS

TESTS and RUNS are those of benchmarks/calibration.py, and TESTS has the other four tables too. Only
statistics are written, no single test.
"""

import argparse
import json
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from specimens import Specimen, later_specimens, results, specimens

from fe_driver.design.predictions import evaluate
from fe_driver.members import MEMBER_NAMES, get_member
from postproc import accuracy
from postproc.plotting import save_figure

PLOT = Path(__file__).parents[1] / "docs" / "validation" / "accuracy.svg"
DATABASE = "the composite column database of Denavit, Zhou and Jenkins"
SECTION = ("D", "D / t", "fy", "fc", "xi")
BOX = ("H", "H / B", "H / t", "fy", "fc", "xi")
COLUMN = ("L / depth", "e / depth")
ENDLESS = 1e9
COLUMN_BANDS = {"fc": (0, 50, ENDLESS), "L / depth": (0, 10, 20, ENDLESS)}
AXIAL_CODES = {"Eurocode 4": "ec4_N_kN", "AISC 360-22": "aisc_N_kN", "GB 50936": "gb_N_kN"}
BENDING_CODES = {"Eurocode 4": "ec4_plastic_M_kNm", "AISC 360-22": "aisc_M_kNm", "GB 50936": "gb_M_kNm"}
# Their beams that are listed as wider than deep carry twice Eurocode 4's moment: H and B seem exchanged.
TURNED_SERIES = ("Han 2004", "Wang et al. 2022")
GROUPS: dict[str, dict[str, Any]] = {
    "stubs": {
        "tests": "round stubs",
        "credit": DATABASE,
        "ranges": (*SECTION, "L / D", "Vf"),
        "bands": {"fc": (0, 40, 80, ENDLESS), "xi": (0, 0.5, 1.5, ENDLESS)},
        "codes": AXIAL_CODES,
    },
    "beams": {
        "tests": "round beams",
        "credit": DATABASE,
        "ranges": SECTION,
        "bands": {},
        "codes": BENDING_CODES,
    },
    "shear": {
        "tests": "shear tests",
        "credit": "Zhao, Lehman, Zhang and Roeder 2023",
        "ranges": (*SECTION[:-1], "a / D", "rho", "P_over_P0", "rib"),
        "bands": {},
        "codes": {"Eurocode 4": "ec4_V_kN", "AISC 360-22": "aisc_V_kN", "Zhao's Eq. 14": "zhao_V_kN"},
    },
    "columns": {
        "tests": "round columns",
        "credit": DATABASE,
        "ranges": (*SECTION, *COLUMN),
        "bands": COLUMN_BANDS,
        "codes": AXIAL_CODES,
    },
    "rectangular stubs": {
        "tests": "rectangular stubs",
        "credit": DATABASE,
        "ranges": (*BOX, "L / depth"),
        "bands": {"fc": (0, 40, 80, ENDLESS), "xi": (0, 1.5, ENDLESS)},
        "codes": AXIAL_CODES,
    },
    "rectangular columns": {
        "tests": "rectangular columns",
        "credit": DATABASE,
        "ranges": (*BOX, *COLUMN),
        "bands": COLUMN_BANDS,
        "codes": AXIAL_CODES,
    },
    "rectangular beams": {
        "tests": "rectangular beams",
        "credit": DATABASE,
        "ranges": BOX,
        "bands": {},
        "codes": BENDING_CODES,
    },
}


def table_of(tests: list[Specimen], runs: Path) -> pd.DataFrame:
    """Each test's keys, results and the codes' predictions, with `ratio`, simulated over tested."""
    keys = pd.DataFrame([one.case.member.values() for one in tests]).dropna(axis=1, how="all")
    solved = pd.DataFrame(results([one.case for one in tests], runs))
    table = pd.concat([keys, solved, pd.DataFrame(evaluate(tests[0].case.member.equations, keys))], axis=1)
    table = table.assign(tested=[one.tested for one in tests], series=[one.series for one in tests])
    table["ratio"] = table[tests[0].column] / table["tested"]
    return table


def upright(beam: Specimen) -> Specimen:
    given = beam.case.given
    if beam.series not in TURNED_SERIES or given["H"] >= given["B"]:
        return beam
    return replace(beam, case=replace(beam.case, given={**given, "H": given["B"], "B": given["H"]}))


def column(table: pd.DataFrame, name: str) -> np.ndarray:
    return np.array([accuracy.quantity(name, row) for row in table.to_dict("records")])


def statistics(ratios: pd.Series) -> dict[str, float]:
    ratios = ratios.dropna()
    cov = ratios.std() / ratios.mean() if len(ratios) > 1 else 0.0
    return {"count": len(ratios), "mean": round(ratios.mean(), 4), "cov": round(cov, 4)}


def figures(table: pd.DataFrame, group: dict[str, Any]) -> dict[str, Any]:
    bands = []
    for limits in product(*map(pairwise, group["bands"].values())) if group["bands"] else ():
        ranges = dict(zip(group["bands"], limits, strict=True))
        inside = [
            (column(table, name) >= low) & (column(table, name) < high)
            for name, (low, high) in ranges.items()
        ]
        if (chosen := np.all(inside, axis=0)).any():
            bands.append({"ranges": ranges, **statistics(table["ratio"][chosen])})
    ends = {name: (column(table, name).min(), column(table, name).max()) for name in group["ranges"]}
    return {
        "tests": group["tests"],
        "credit": group["credit"],
        **statistics(table["ratio"]),
        "slopes": {
            name: round(np.polyfit(np.log(column(table, name)), np.log(table["ratio"]), 1)[0], 4)
            for name in group["bands"]
        },
        "codes": {name: statistics(table[key] / table["tested"]) for name, key in group["codes"].items()},
        "ranges": {name: [float(f"{end:.4g}") for end in pair] for name, pair in ends.items()},
        "bands": bands,
    }


def plot(stubs: pd.DataFrame) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    labels = {"fc": "fc (MPa)", "xi": "As fy / (Ac fc)", "D": "D (mm)"}
    for axes, (name, label) in zip(figure.subplots(1, 3, sharey=True), labels.items(), strict=True):
        axes.axhline(1, color="0.4", linewidth=0.8)
        axes.plot(column(stubs, name), stubs["ratio"], "o", markersize=3, alpha=0.55, markeredgewidth=0)
        axes.set(xscale="log", xlabel=label)
        ticks = {"fc": (20, 50, 100), "xi": (0.1, 1, 10), "D": (100, 200, 500)}[name]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.tick_params(which="minor", labelbottom=False)
    figure.axes[0].set_ylabel("Simulated over tested")
    save_figure(figure, PLOT)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", type=Path)
    parser.add_argument("runs", type=Path)
    arguments = parser.parse_args()
    everything = specimens(arguments.tests) + later_specimens(arguments.tests)
    found: dict[str, Any] = {name: {"columns": list(get_member(name).columns)} for name in MEMBER_NAMES}
    for name, group in GROUPS.items():
        tests = [one for one in everything if one.group == name]
        if name == "rectangular beams":
            listed = figures(table_of(tests, arguments.runs), group)
            print(name, "as listed", {key: listed[key] for key in ("mean", "cov", "codes")})
            tests = [upright(one) for one in tests]
        solved = table_of(tests, arguments.runs)
        table = solved[~solved["flags"].map(bool)]
        own = {"column": tests[0].column, **figures(table, group)}
        key = tests[0].case.member_name + (accuracy.BOXES if name.startswith("rectangular") else "")
        found[key] = found.get(key, {}) | own
        print(name, {key: own[key] for key in ("count", "mean", "cov", "slopes", "codes")})
        print(f"  {table['series'].nunique()} series; {len(solved) - len(table)} flagged, and left out")
        print(f"  {solved['seconds'].sum() / 3600:.3f} core-hours")
        if "e" in table:
            slope = np.polyfit(column(table, "e / depth"), np.log(table["ratio"]), 1)[0]
            print(f"  slope in e / depth {slope:+.3f}")
        if name == "stubs":
            thin = table[column(table, "xi") < 0.3]
            print(f"  {thin['DI'].notna().sum()} of the {len(thin)} with xi < 0.3 fall to 85% of their peak")
            plot(table)
    accuracy.FILE.write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")
