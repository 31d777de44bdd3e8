"""A table's columns that seem to describe the specimen, though the model does not take them."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

from fe_driver.study.doubts import Doubt
from fe_driver.study.matrix import Layout
from fe_driver.study.planner import Planner
from fe_driver.study.unsupported import not_in_member, not_supported
from fe_driver.study.values import is_number
from postproc.errors import InputError
from postproc.tables import split_header
from postproc.units import convert, split_quantity

# The patterns match a header without its unit, in lower case and without signs or spaces.
_SHAPE = r"(tube|section|crosssection)?(shape|type|form|profile|geometry)|(cross)?section|shapeofsection"
_ECCENTRICITY = (
    r"e(0|o|1|2|x|y|t|b|top|bot|bottom|(over)?[dhr])?|(load|end|initial)?ecc(en\w*)?(top|bottom|ratio)?"
)
_BOXES = r"squ|rect|box|\b[rs]hs|\b[rs]cf(s)?t|^(s|r|sq)$"
_ROUNDS = r"circ|round$|\bchs|\bccf(s)?t|pipe|^c$"
_ALIASES = {
    "L": r"h|l(0|e|eff|k|c)|kl|(specimen|column|tube|effective|clear|total)?(height|length)[hl]?",
    "fcu": r"f(c|ck|cm)?(cube|cu)\d*|(concrete)?cube(compressive)?(strength)?\w*",
    "fc": r"f(c|ck|cm)?(cyl|cylinder)\d*|fc[kmo0]|fc28|fpc|(concrete|cylinder|compressive)+strength\w*",
    "fy": r"fys|fsy|fyt|sigmay|(steel)?yield(strength|stress)\w*",
    "fu": r"fus|fsu|sigmau|(steel)?(ultimate|tensile)+(strength|stress)",
    "Es": r"esteel|(steel|elastic|youngs)+modulus",
    "t": r"ts|tw|(wall|tube)?thick(ness)?|wall",
    "D": r"do|dout|od|(outer|outside|external)?dia(meter)?",
    "B": r"b|width|breadth",
    "n": r"axial(load|force|compression)?(ratio|level)|n(over)?n[y0u]",
    "P_over_P0": r"axial(load|force|compression)?(ratio|level)",
}
_OTHER_MEMBERS = ("rho", "Vf", "fill_ratio", "n", "P_over_P0")
_NOTHING = ("", "0", "no", "n", "none", "false", "-", "ambient")

Value = Callable[[str], Any]  # a parameter of the case's model
Finding = tuple[str, bool] | None  # the text, and whether it is a flag


def specimen_doubts(layouts: Sequence[Layout], planner: Planner) -> Iterator[Doubt]:
    column = cache(lambda key: planner.rows.column(key) if key in planner.parameters else None)
    tabled = {key for layout in layouts for factor in layout.factors for key in factor.keys}
    for header in dict.fromkeys(
        name for layout in layouts for factor in layout.factors for name in factor.carried
    ):
        judge = _judge_of(header, planner, tabled)
        texts: tuple[dict[int, str], ...] = ({}, {})
        for index, case in enumerate(planner.cases):
            if (cell := case.variables.get(header)) is not None:
                found = judge(cell, partial(_value, column, index), case.given)
                if found:
                    texts[found[1]][index] = f'{found[0]} If it does not matter, add ignore = ["{header}"].'
        yield from (Doubt(texts[0]), Doubt(texts[1], flags=True))


def _value(column: Callable[[str], Any], index: int, key: str) -> Any:
    return column(key)[index] if column(key) else None


def _judge_of(header: str, planner: Planner, tabled: set[str]) -> Callable[[Any, Value, Any], Finding]:
    stem, unit = split_header(header)
    name, member = re.sub(r"[\W_]", "", stem.lower()), planner.blank.member_name
    alias = "Es" if stem == "E" else "fcu" if name == "fc" and "cub" in unit else ""
    known = [*planner.parameters, "B"]
    alias = alias or next((key for key in known if re.fullmatch(_ALIASES.get(key, "$^"), name)), "")
    # Where the table gives the key itself, the other column is a nominal or converted value beside it.
    if alias in tabled & set(planner.parameters) or (alias in ("fc", "fcu") and tabled & {"fc", "fcu"}):
        alias = "beside"
    lacking = not_in_member(stem, member) if stem in _OTHER_MEMBERS else not_supported(header)

    def judge(cell: Any, value: Value, given: Any) -> Finding:
        number = _number(cell, unit)
        if isinstance(cell, str) and number is None:
            if re.fullmatch(_SHAPE, name) and (found := _shape(header, cell, value)):
                return found
            if (
                re.match(r"\W*(\d+ ?(mm)? ?)?(cub|prism)", cell.lower())
                and "fc" in given
                and "fcu" not in given
            ):
                return (
                    f"'{header}' says {cell}, and fc was taken as a cylinder strength. Give a cube's as fcu.",
                    False,
                )
        if alias and number:
            return None if alias == "beside" else _other_name(header, alias, number, value, given)
        if number and re.fullmatch(_ECCENTRICITY, name):
            return _eccentricity(header, number, value)
        if lacking and number != 0 and str(cell).lower() not in _NOTHING:
            return f"The column '{header}' does not reach the model. {lacking}", False
        return None

    return judge


def _number(cell: Any, unit: str) -> float | None:
    """In mm or MPa, as far as its unit is known."""
    number, own = (cell, "") if is_number(cell) else split_quantity(str(cell)) or (None, "")
    if not number or not (own or unit):
        return number
    for target in ("mm", "MPa"):
        with suppress(InputError):
            return convert(number, own or unit, target)
    return number


def _shape(header: str, cell: str, value: Value) -> Finding:
    said = f"'{header}' is {cell}, but the tube was modelled as {'round' if value('D') else 'rectangular'}."
    if lacking := not_supported(cell):
        return f"{said} {lacking} Leave the row out with `where`.", True
    if re.search(_BOXES, cell.lower()) and value("D"):
        return (
            f"{said} Give its sides in columns H and B and leave D empty, or leave the row out with `where`.",
            True,
        )
    if re.search(_ROUNDS, cell.lower()) and not value("D"):
        return f"{said} Give its diameter in a column D, and leave H and B empty.", True
    return None


def _eccentricity(header: str, number: float, value: Value) -> Finding:
    if value("e") is None:
        return (
            f"'{header}' is {number:g}, but this member's load has no eccentricity. "
            'Use member = "column", or leave the row out with `where`.',
            True,
        )
    depth = value("D") or value("H")
    used = [abs(value(key)) / scale for key in ("e", "e_bottom") for scale in (1, depth, depth / 2)]
    if any(math.isclose(abs(number), each, rel_tol=0.03) for each in used):
        return None
    cure = f'Write columns = {{e = "{header}"}}, or likewise e_bottom.'
    return f"'{header}' is {number:g}, but the model has e = {value('e'):g} mm. {cure}", True


def _other_name(header: str, key: str, number: float, value: Value, given: Any) -> Finding:
    if (used := value(key)) is None:
        if key != "B" or not value("D"):
            return None
        return (
            f"'{header}' looks like a box's width, but D makes the tube round. Give a box's depth as H.",
            False,
        )
    if math.isclose(number, used, rel_tol=0.01):
        return None
    return (
        f"'{header}' looks like {key}, but is not used: the model has {key} = {used:.4g}. "
        f'Write columns = {{{key} = "{header}"}}.',
        key == "L" and key not in given,
    )
