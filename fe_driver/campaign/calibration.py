"""[calibrate]: the values with which the cases best match their measured curves."""

from dataclasses import replace
from typing import Any

import numpy as np

from fe_driver.campaign.reader import Campaign, as_tested
from fe_driver.campaign.rounds import Rounds
from fe_driver.study import Case, Study
from postproc.errors import InputError
from postproc.fitting.curve_match import misfits, stations
from postproc.fitting.inverse import WIDEST_DETERMINED, Estimate, least_misfit

POOR_MATCH = 0.1  # RMS, of the peak load
LEAST_COVERED = 0.8  # of a test's travel


def calibrate(study: Study, rounds: Rounds) -> None:
    """Afterwards the campaign's cases are the study's, at the values found."""
    assert study.calibration
    trials, manifest = _Trials(study, rounds), rounds.manifest
    manifest.entries = []
    estimate = least_misfit(trials.misfits, len(study.calibration.ranges), study.calibration.solves)
    solves, values = manifest.entries, trials.values(estimate.values)
    rows = _rows(study, estimate, values)
    manifest.entries = []
    campaign = rounds.solve([study.case_with(case, values, case.name) for case in study.cases])
    manifest.entries = [
        replace(entry, warnings=[*entry.warnings, *_doubts(rows, estimate)]) for entry in manifest.entries
    ]
    manifest.calibration = {
        "rows": rows,
        "notes": _notes(study, trials, campaign, rows, estimate),
        "solves": [vars(entry) for entry in solves],
        "errors": trials.errors,
    }
    rounds.dispatcher.folder.save(manifest)


class _Trials:
    def __init__(self, study: Study, rounds: Rounds) -> None:
        assert study.calibration
        self.study, self.rounds, self.ranges = study, rounds, study.calibration.ranges
        self.tests = [case for case in study.cases if case.measured and not case.flags]
        if not self.tests:
            raise InputError(f"{study.path}: every test is flagged, so none can be matched. See `plan`.")
        self.count = self.failed = 0
        self.errors: list[float | None] = []  # of each solve
        self._stations: dict[str, np.ndarray] = {}

    def values(self, shares: np.ndarray) -> dict[str, float]:
        pairs = zip(self.ranges.items(), shares.tolist(), strict=True)
        return {key: float(f"{low + share * (high - low):.8g}") for (key, (low, high)), share in pairs}

    def misfits(self, points: np.ndarray) -> np.ndarray:
        batch = [
            [
                self.study.case_with(test, self.values(point), f"{test.name}_trial{number:03}")
                for test in self.tests
            ]
            for number, point in enumerate(points, self.count + 1)
        ]
        self.count += len(points)
        campaign = self.rounds.solve([case for cases in batch for case in cases])
        curves = [[_curve(campaign, case) for case in cases] for cases in batch]
        for test, own in zip(self.tests, zip(*curves, strict=True), strict=True):
            if test.name not in self._stations:
                self._stations[test.name] = self._widest(test, own)
        return np.array([np.concatenate(list(map(self._misfit, self.tests, own))) for own in curves])

    def _widest(self, test: Case, curves: tuple[np.ndarray | None, ...]) -> np.ndarray:
        """Every trial is judged at the same stations, or one that stops early would look better."""
        measured = np.array(self.study.measured[test.measured])
        found = [at for curve in curves if curve is not None and len(at := stations(curve, measured))]
        if not found:
            raise InputError(
                f"{self.study.path}: no first trial of {test.name} gave a curve that overlaps its test. "
                "See results.csv for failures, and check the units of the measured curve."
            )
        return max(found, key=np.ptp)

    def _misfit(self, test: Case, curve: np.ndarray | None) -> np.ndarray:
        at = self._stations[test.name]
        if curve is None:
            self.failed += 1
            self.errors.append(None)
            return np.ones(len(at))
        found = misfits(curve, np.array(self.study.measured[test.measured]), at)
        self.errors.append(float(np.sqrt(np.mean(found**2))))
        return found


def _curve(campaign: Campaign, case: Case) -> np.ndarray | None:
    try:
        return as_tested(campaign.curve(case.name), case.measured_along).to_numpy().T
    except InputError:
        return None


def _rows(study: Study, estimate: Estimate, values: dict[str, float]) -> list[dict[str, Any]]:
    assert study.calibration
    rows, units = [], study.cases[0].member_class.units()
    for index, (key, (low, high)) in enumerate(study.calibration.ranges.items()):
        problem = ""
        if estimate.own_doubts[index] > WIDEST_DETERMINED:
            problem = (
                "it changes the curves too little, beside the misfit that is left. Fix it, or add a test"
            )
        elif estimate.doubts[index] > WIDEST_DETERMINED:
            problem = "the other parameters can make up for it. Fix one of them, or add another kind of test"
        elif not 0.005 < estimate.values[index] < 0.995:
            problem = "it has reached the end of its range. Widen the range, if such values are real"
        doubt = float(min(estimate.doubts[index], 1) * (high - low))
        rows.append(
            {
                "parameter": key,
                "value": values[key],
                "doubt": doubt,
                "unit": units.get(key, ""),
                "determined": not problem,
                "reason": problem,
            }
        )
    return rows


def _doubts(rows: list[dict[str, Any]], estimate: Estimate) -> list[str]:
    doubts = [
        f"The tests do not determine {row['parameter']}: {row['reason']}." for row in rows if row["reason"]
    ]
    if not estimate.converged:
        doubts.append("The calibration had not converged, so better values may exist. Raise its `solves`.")
    if estimate.misfit > POOR_MATCH:
        doubts.append(
            "Even the calibrated curves match poorly. Check the tests' units and what they measured."
        )
    return doubts


def _notes(
    study: Study, trials: _Trials, campaign: Campaign, rows: list[dict[str, Any]], estimate: Estimate
) -> list[str]:
    found = (
        f"{row['parameter']} = {row['value']:.4g} +/- {row['doubt']:.2g} {row['unit']}".strip()
        + ("" if row["determined"] else " (not determined)")
        for row in rows
    )
    notes = [
        f"Calibrated in {trials.count} solves of each test: {', '.join(found)}. "
        f"The curves differ by {estimate.misfit:.1%} of the peak load (RMS)."
    ]
    if left_out := len(study.cases) - len(trials.tests):
        notes.append(f"Cases that were not matched, being flagged or without a curve: {left_out}.")
    if trials.failed:
        notes.append(
            f"Trials that gave no curve, and may have misled the search and the doubts: {trials.failed}."
        )
    if (covered := campaign.table["curve_covered"].min()) < LEAST_COVERED:
        notes.append(
            f"A simulation covers only {covered:.0%} of its test. To match the rest, raise `stroke`."
        )
    return notes
