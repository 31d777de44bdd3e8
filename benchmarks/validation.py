"""Run the papers' studies and renew their tables and plots in docs/validation.

    python benchmarks/validation.py RUNS [STUDY ...]

RUNS is a folder for the campaigns. It is resumed, so what has been solved there is not solved again.
"""

import argparse
import shutil
from pathlib import Path

import pandas as pd

import fe_driver
from fe_driver.campaign.reader import about
from fe_driver.study.columns import BOOKKEEPING
from postproc.tables import write_csv

ROOT = Path(__file__).parents[1]
PUBLISHED = ROOT / "docs" / "validation"
# Each study, and the comparison whose plot the docs show.
STUDIES = {
    "zhao2023_tests": "simulation-against-tests",
    "zhao2023_parameters": "eq-14-against-simulation",
    "lu2015_stubs": "simulation-against-tests",
    "zenzai2022_matrix": "p-pu-against-eqs-7-and-8",
    "zenzai2022_tests": None,
    "wang2015_piers": None,
    "jiao2024_fill": "search-against-eq-6",
    "jiao2024_diaphragms": "simulation-against-eq-7",
    "lee2016_bending": "peak-against-eurocode-4-plastic",
}
KEPT_BOOKKEEPING = ("flags", "cpu_seconds")
ALWAYS_KEPT = ("status", "buckling_position", "buckling_z_mm")


def publish(name: str, folder: Path) -> None:
    campaign = fe_driver.Campaign(folder)
    table, swept = campaign.table, about(campaign).swept
    # What all cases share is in the study file.
    shared = [column for column in table if table[column].nunique(dropna=False) == 1 and column not in swept]
    notes = [column for column in (*BOOKKEEPING, "design_notes") if column not in KEPT_BOOKKEEPING]
    kept = table.drop(columns=[column for column in {*shared, *notes} if column not in ALWAYS_KEPT])
    write_csv(kept.map(five_digits), PUBLISHED / f"{name}.csv")
    if plot := STUDIES[name]:
        shutil.copy(folder / "analyses" / f"compare-{plot}.svg", PUBLISHED / f"{name}.svg")
    hours = campaign.solves.drop_duplicates("key")["cpu_seconds"].sum() / 3600
    print(f"{name}: {len(campaign.solves)} solves, {table['flagged'].sum()} flagged, {hours:.3f} core-hours")


def five_digits(value: object) -> object:
    return float(f"{value:.5g}") if isinstance(value, float) and pd.notna(value) else value


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    arguments = parser.parse_args()
    PUBLISHED.mkdir(exist_ok=True)
    for study in arguments.studies:
        fe_driver.run(ROOT / "studies" / f"{study}.toml", arguments.runs / study)
        publish(study, arguments.runs / study)
