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
from fe_driver.study.spec import StudyFile, TableSweep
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
_AXIAL_LOAD = r"axial(load|force|compression)?(ratio|level)?|[np](over)?[np](y|0|o|u|pl)|alr"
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
    "n": _AXIAL_LOAD,
    "P_over_P0": _AXIAL_LOAD,
    "fill_ratio": r"(fill|filling|filled|infill|concrete)+(height|length|depth|level|ratio)+|h[cf](over)?h?",
}
_RATIOS = ("n", "P_over_P0", "fill_ratio")
_EFFECTIVE_LENGTH = r"l(e|eff|k)|kl|effective(height|length)[hl]?e?"
_OTHER_END = r"e(2|b|bot|bottom)|.*bottom"
_RATIO = re.compile(r"/|_over_|ratio\b", re.I)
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
    known = [key for key in (*planner.parameters, "B") if key != "fill_ratio" or member == "pier"]
    alias = alias or next((key for key in known if re.fullmatch(_ALIASES.get(key, "$^"), name)), "")
    # Where the table gives the key itself, the other column is a nominal or converted value beside it.
    if alias in tabled & set(planner.parameters) or (alias in ("fc", "fcu") and tabled & {"fc", "fcu"}):
        alias = "beside"
    lacking = not_in_member(stem, member) if stem in _OTHER_MEMBERS else not_supported(header)
    eccentric = re.fullmatch(_ECCENTRICITY, name)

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
        if number and member == "column" and re.fullmatch(_EFFECTIVE_LENGTH, name):
            return _effective_length(header, number, value("L"))
        if alias and number:
            return None if alias == "beside" else _other_name(header, alias, number, value, given)
        if number is not None and value("e") is not None and re.fullmatch(_OTHER_END, name) and eccentric:
            return _other_end(header, number, value)
        if number and eccentric:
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
    return (
        f"'{header}' is {number:g}, but the model has e = {value('e'):g} mm. {_end_cure('e', header, value)}",
        True,
    )


def _other_end(header: str, number: float, value: Value) -> Finding:
    """Its sign counts, as it tells single curvature from double."""
    scale = (value("D") or value("H")) if _is_ratio(header) else 1
    if math.isclose(number * scale, value("e_bottom"), rel_tol=0.03):
        return None
    cure = _end_cure("e_bottom", header, value)
    return f"'{header}' is {number:g}, but the model has e_bottom = {value('e_bottom'):g} mm. {cure}", True


def _end_cure(key: str, header: str, value: Value) -> str:
    depth = ("D" if value("D") else "H") + " / 2" * split_header(header)[0].lower().endswith("r")
    return _cure(key, header, f'{key} = "{key}_given * {depth}"' if _is_ratio(header) else "")


def _cure(key: str, header: str, formula: str = "") -> str:
    if formula:
        return f'Write columns = {{{key}_given = "{header}"}}, and {formula} under [parameters].'
    return f'Write columns = {{{key} = "{header}"}}.'


def _is_ratio(header: str) -> bool:
    stem, unit = split_header(header)
    return unit == "%" or (not unit and bool(_RATIO.search(stem)))


def _effective_length(header: str, number: float, length: float) -> Finding:
    """End plates and knife edges add a few per cent."""
    if math.isclose(number, length, rel_tol=0.02):
        return None
    return (
        f"'{header}' is {number:g} mm, but the pins are L = {length:g} mm apart. {_cure('L', header)}",
        not math.isclose(number, length, rel_tol=0.1),
    )


def _other_name(header: str, key: str, number: float, value: Value, given: Any) -> Finding:
    if (used := value(key)) is None:
        if key != "B" or not value("D"):
            return None
        return (
            f"'{header}' looks like a box's width, but D makes the tube round. Give a box's depth as H.",
            False,
        )
    unit, formula = split_header(header)[1], ""
    if key in _RATIOS and unit == "%":
        number /= 100
    elif key == "fill_ratio" and (unit or number > 1):
        number, formula = number / value("L"), 'fill_ratio = "fill_ratio_given / L"'
    elif key in _RATIOS and unit:
        if key in given:
            return None
        formula = f"{key} as a formula of it"
    if math.isclose(number, used, rel_tol=0.01):
        return None
    return (
        f"'{header}' looks like {key}, but is not used: the model has {key} = {used:.4g}. "
        + _cure(key, header, formula)
        + (" Convert it first unless it is over the tube's own As fy." if key == "n" and not formula else ""),
        key in ("L", *_RATIOS) and key not in given,
    )


def ratios_as_quantities(spec: StudyFile, planner: Planner) -> Iterator[Doubt]:
    """As when `columns` makes e of e/D, or t of D/t."""
    units = planner.blank.member_class.units()
    tables = (
        each for matrix in (spec, *spec.matrix) for each in matrix.sweep if isinstance(each, TableSweep)
    )
    for key, header in (pair for table in tables for pair in table.columns.items()):
        if key in planner.parameters and units[key] and _is_ratio(header):
            cure = _cure(key, header, f"{key} as a formula of it")
            text = f"'{header}' looks like a ratio, but was taken as {key} in {units[key]}. {cure}"
            rows = [index for index, case in enumerate(planner.cases) if case.given.get(key)]
            yield Doubt(dict.fromkeys(rows, text), flags=True)
