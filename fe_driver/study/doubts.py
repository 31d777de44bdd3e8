"""What a valid study probably does not mean. It still runs, and its rows say so."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fe_driver.members.concrete_keys import CDPM2_KEYS
from fe_driver.study.matrix import Layout
from fe_driver.study.planner import Planner
from fe_driver.study.spec import Axes, StudyFile

LONGEST_STUB = 4.5  # least widths; the stubs among the tests go up to 4
LARGEST_PEAK_STRAIN = 0.15
SMALLEST_LENGTH = 2e-4  # of the depth: a smaller one was meant as a ratio
_HOLLOW = ("fc", "fcu", "Ec", "ft", "Gf", "friction", "td", "wd", "fyd", "Vf", "gap")
# Keys, the key that can make them idle, and the values of it that do.
_IDLE: tuple[tuple[Sequence[str], str, Callable[[Any], bool]], ...] = (
    (_HOLLOW, "fill_ratio", lambda ratio: ratio == 0),
    (("fibre_length", "fibre_diameter"), "Vf", lambda share: share == 0),
    (("fyb",), "rho", lambda share: share == 0),
    (("hardening_ratio",), "steel_law", lambda law: law in ("perfectly_plastic", "combined")),
    ((*CDPM2_KEYS, "efc", "softening"), "concrete_law", lambda law: law != "cdpm2"),
    (("amplitudes", "cycles", "history"), "loading", lambda loading: loading != "cyclic"),
)
_NO_PLATEAU = (("hardening_ratio",), "steel_law", lambda law: law in ("rounded", "ramberg_osgood", "table"))


@dataclass(frozen=True)
class Doubt:
    texts: Mapping[int, str]  # by the index of each case that it concerns
    flags: bool = False  # whether their results are not to be trusted


def of_all_cases(text: str, planner: Planner) -> Doubt:
    return Doubt(dict.fromkeys(range(len(planner.cases)), text))


def study_doubts(
    spec: StudyFile, layouts: Sequence[Layout], planner: Planner, in_formulas: set[str]
) -> Iterator[Doubt]:
    given = {key for layout in layouts for key in layout.keys} | set(planner.starts)
    for text in (
        *_unused_variables(spec, planner, in_formulas),
        *_idle_keys(spec, planner, given, in_formulas),
    ):
        yield of_all_cases(text, planner)
    yield from _odd_values(planner, given & set(planner.parameters))


def attach(doubts: Sequence[Doubt], planner: Planner) -> list[str]:
    """Hand the doubts to their cases, and return a note for each."""
    notes, by_case = [], defaultdict(list)
    for doubt in (doubt for doubt in doubts if doubt.texts):
        names = [planner.cases[index].name for index in doubt.texts]
        scope = f" ({', '.join(names[:3])}{f' and {len(names) - 3:,} more' if len(names) > 3 else ''})"
        kind = "Flagged" if doubt.flags else "Warning"
        notes.append(
            f"{kind}{scope if len(names) < len(planner.cases) else ''}: {next(iter(doubt.texts.values()))}"
        )
        for index, text in doubt.texts.items():
            by_case[index].append((doubt.flags, text))
    for index, found in by_case.items():
        flags, warnings = (tuple(text for flag, text in found if flag is kind) for kind in (True, False))
        planner.cases[index] = replace(planner.cases[index], flags=flags, warnings=warnings)
    return notes


def _swept_by_axes(spec: StudyFile) -> list[str]:
    sweeps = (sweep for matrix in (spec, *spec.matrix) for sweep in matrix.sweep if isinstance(sweep, Axes))
    calibrated = spec.calibrate.parameters if spec.calibrate else ()
    return list(dict.fromkeys([*(key for sweep in sweeps for key in sweep.axes), *calibrated]))


def _unused_variables(spec: StudyFile, planner: Planner, in_formulas: set[str]) -> Iterator[str]:
    if spec.templates:  # which may use any variable
        return
    later = spec.model_dump_json(include={"columns", "references", "compare", "fit", "measured"})
    for name in _swept_by_axes(spec):
        if (
            name in planner.variables
            and name not in in_formulas
            and not re.search(rf"\b{re.escape(name)}\b", later)
        ):
            yield (
                f"Nothing uses {name}, so cases that differ only in it are equal. "
                f"Use it in a parameter's formula, or sweep a parameter."
            )


def _idle_keys(spec: StudyFile, planner: Planner, given: set[str], in_formulas: set[str]) -> Iterator[str]:
    column, swept = planner.rows.column, set(_swept_by_axes(spec)) - in_formulas
    if {"fc", "fcu"} <= given & set(planner.parameters):
        both = [case.given for case in planner.cases if "fc" in case.given and "fcu" in case.given]
        cylinders, cubes = ({each[key] for each in both} for key in ("fc", "fcu"))
        if both and ("fcu" in swept or len(cylinders) == 1 < len(cubes)):
            yield (
                "fc is given too, so fcu sets only ft, and under CDPM2 not even that: the "
                "strength does not follow it. Leave fc out."
            )
    has_plates = {"fyd", "fyb"} & set(planner.parameters)  # which harden so whatever the tube's law
    for keys, switch, is_off in _IDLE if has_plates else (*_IDLE, _NO_PLATEAU):
        counted = given if switch in ("loading", "concrete_law") else swept
        idle = [key for key in keys if key in counted and key in planner.parameters]
        if (
            idle
            and switch in planner.parameters
            and switch not in planner.starts
            and all(map(is_off, column(switch)))
        ):
            yield f"With {switch} = {column(switch)[0]}, {idle[0]} does not change the model. Set {switch}."


def _odd_values(planner: Planner, given: set[str]) -> Iterator[Doubt]:
    def each(key: str, text: Callable[[int, Any], str | bool]) -> Doubt:
        values = enumerate(planner.rows.column(key) if key in given else ())
        return Doubt(
            {index: str(found) for index, value in values if value and (found := text(index, value))}
        )

    sides = [planner.rows.column(key) for key in ("D", "H", "B") if key in planner.parameters]

    def width(index: int) -> float:
        return min((side[index] for side in sides if side[index]), default=0.0)

    if planner.blank.member_name == "stub_column":
        yield each(
            "L",
            lambda index, L: (
                L > LONGEST_STUB * width(index) > 0
                and f"L is {L / width(index):.3g} widths, but a stub cannot buckle as a whole, so "
                'its strength may be too high. Use member = "column".'
            ),
        )
    yield each(
        "peak_strain_limit",
        lambda _, limit: (
            limit > LARGEST_PEAK_STRAIN
            and f'peak_strain_limit = {limit:g} means {limit:.0%}. For {limit:g}% write "{limit:g} %".'
        ),
    )
    for key in ("imperfection", "bow", "e", "stroke"):

        def as_ratio(index: int, value: float, key: str = key) -> str | bool:
            small = abs(value) < SMALLEST_LENGTH * width(index) * (5 if key == "stroke" else 1)
            return (
                small and f'{key} = {value:g} is in mm. For a ratio, write a formula such as "{value:g} * L".'
            )

        yield each(key, as_ratio)
