"""Whether the tests that the model was checked on cover a member."""

import math
from collections.abc import Mapping
from typing import Any

from fe_driver.members.fitted import FITTED
from postproc import accuracy

# Values under these are real in a few tests, but more often in the unit beside them.
DOUBTFUL_KEYS = {
    "D": (40, "mm", "in"),
    "H": (40, "mm", "in"),
    "B": (40, "mm", "in"),
    "fc": (10, "MPa", "ksi"),
}


def unit_doubts(values: Mapping[str, Any]) -> list[str]:
    return [
        f'{key} = {value:.4g} {unit} is very small. If that is in {other}, write "{value:.4g} {other}".'
        for key, (least, unit, other) in DOUBTFUL_KEYS.items()
        if isinstance(value := values.get(key), int | float) and value < least
    ]


def coverage_warnings(member: str, values: Mapping[str, Any]) -> list[str]:
    """`values` are a case's keys, with the defaults filled in."""
    group, warnings = accuracy.group_of(member, [values]), unit_doubts(values)
    if not accuracy.is_validated(group) or values.get("section", "circular") not in (
        "circular",
        "rectangular",
    ):
        return [*warnings, "No test has validated the strength of this kind of member."]
    if values.get("fill_ratio") == 0:
        return [*warnings, "Outside the validated range: no hollow tube is among the tests."]
    if beyond := accuracy.outside(group, values):
        warnings.append(f"Outside the validated range: {', '.join(beyond)}.")
    if values["concrete_law"] != "cdpm2":
        warnings.append("The model's measured accuracy does not hold for this concrete law.")
    elif changed := _changed_constants(values):
        warnings.append(f"The model's accuracy was measured with other values of {', '.join(changed)}.")
    return warnings


def _changed_constants(values: Mapping[str, Any]) -> list[str]:
    size = min(values["H"], values["B"]) if accuracy.is_box(values) else values["D"]
    usual = FITTED.cdpm2_keys(values["fc"], size)
    return [
        key for key, value in usual.items() if not math.isclose(values.get(key) or 0, value, rel_tol=1e-3)
    ]
