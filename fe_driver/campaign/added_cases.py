"""Further cases where the surrogate is least sure, until its tolerance or its budget is reached."""

import math

import numpy as np

from fe_driver.campaign.rounds import Rounds
from fe_driver.study import Case, Study
from postproc.errors import InputError

CANDIDATES = 1024


def add_cases(study: Study, rounds: Rounds) -> None:
    request, say = study.analyses.surrogate, rounds.dispatcher.progress.say
    assert request and request.solves
    campaign, candidates = rounds.solve([]), _candidates(study)
    while (count := len(rounds.manifest.entries)) < request.solves and candidates:
        try:
            model = request.fitted(campaign.table)
        except InputError as error:
            say(f"No cases are added. {error}")
            return
        say(f"With {count} cases, the surrogate's expected error is {model.expected_error:.2%}.")
        if model.expected_error <= (request.tolerance or 0):
            return
        points = np.array([[values[name] for name in request.inputs] for values in candidates])
        chosen = model.most_uncertain(points, min(request.batch, request.solves - count))
        first = count - len(study.cases) + 1
        campaign = rounds.solve(
            [
                _case(study, candidates[index], f"added{number:03}")
                for number, index in enumerate(chosen, first)
            ]
        )
        # One that fails or is flagged leaves the doubt where it was, and must not be chosen again.
        candidates = [values for index, values in enumerate(candidates) if index not in chosen]


def _case(study: Study, values: dict[str, float], name: str) -> Case:
    return study.case_with(study.cases[0], values, name, constrained=True)


def _candidates(study: Study) -> list[dict[str, float]]:
    """Points all over the ranges that give valid cases."""
    from scipy.stats import qmc

    assert study.analyses.surrogate
    ranges, first = study.analyses.surrogate.ranges, study.cases[0]
    whole = {name for name in ranges if type(first.member.values().get(name)) is int}
    found = {}
    for shares in qmc.Sobol(len(ranges), rng=2024).random(CANDIDATES).tolist():
        values: dict[str, float] = {}
        for (name, (low, high)), share in zip(ranges.items(), shares, strict=True):
            value = low + share * (high - low + (name in whole))
            values[name] = math.floor(value) if name in whole else float(f"{value:.6g}")
        try:
            _case(study, values, "candidate")
        except InputError:
            continue
        found[tuple(values.values())] = values
    return list(found.values())
