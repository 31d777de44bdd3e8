"""Units as engineers write them, converted once to N, mm and MPa."""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from postproc.errors import InputError

# By lower-case spelling: nobody here means a millipascal by "mpa", or a pound of mass by "lb".
_LENGTHS = {"mm": "mm", "cm": "cm", "m": "m", "in": "inch", "inch": "inch", "inches": "inch", "ft": "foot"}
_FORCES = {
    **{"n": "N", "kn": "kN", "mn": "MN", "kip": "kip", "kips": "kip"},
    **{"lb": "lbf", "lbs": "lbf", "lbf": "lbf", "kgf": "kgf", "tf": "tf"},
    **{"tonne": "tf", "tonnes": "tf", "tonnef": "tf", "longton": "long_ton_force", "shortton": "ton_force"},
}
_SPELLINGS = {
    **_LENGTHS,
    **_FORCES,
    **{unit.lower(): unit for unit in ("Pa", "kPa", "MPa", "GPa", "psi", "ksi")},
    **{f"{f}{s}": f"({force}*{size})" for f, force in _FORCES.items() for s, size in _LENGTHS.items()},
    **dict.fromkeys(("%", "pct", "percent"), "percent"),
    **{"kgscm": "(kgf/cm**2)", "ksc": "(kgf/cm**2)", "tscm": "(tf/cm**2)"},
}
# Forces only where a unit is expected: in D_t or "2 k" these letters are names.
_SHORT_FORCES = {"k": "kip", "t": "tf", "kg": "kgf"}
_SHORT_COMPOUND = re.compile(r"(k(?=[ *.\-](?:in|ft)$)|(?:t|kg)(?=[ *.\-][cm]?m$|/[cm]?m\^?2$))", re.I)
_RUN_TOGETHER = {
    "tm": "tf m",
    "kgm": "kgf m",
    "kgcm": "kgf cm",
    "tcm": "tf cm",
    "kft": "kip ft",
    "kin": "kip in",
}
_TONS = ("ton", "tons", "tonf", "tsi")
# What else a table of tests holds. pint reads almost any letters as some unit, such as "kt" as knots.
_OTHER_KINDS = (
    "s",
    "1/s",
    "mm/s",
    "mm/s2",
    "N/s",
    "MPa/s",
    "kelvin",
    "kg/m3",
    "kg/m",
    "N/mm3",
    "mm2/N",
    "mm/N",
)
_FACTOR = r"(?:[^\W\d_]+|%)(?:\^?-?[1-4])?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:[ */.\-]{_FACTOR}){{0,3}}")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?![eE][-+]?\d)(.*?)\s*")
_NO_UNIT = ("", "-", "1", "\u2013", "\u2014")
_INTERNAL = ("", "mm", "N", "MPa", "N mm", "mm2", "mm3", "mm4", "N/mm", "N mm2", "1/mm")


def is_common_unit(text: str) -> bool:
    """Whether `text` is built from the usual units of length, force and stress. Does not load pint."""
    unit = _tidy(text)
    words = re.findall(r"[^\W\d_]+|%", unit)
    return bool(_UNIT.fullmatch(unit)) and all(word.lower() in _SPELLINGS for word in words)


def split_quantity(text: str) -> tuple[float, str] | None:
    """(20.0, "in") from "20 in" and (20.0, "") from "20"; None from anything else, such as "2 * t"."""
    found = _QUANTITY.fullmatch(text.replace("\u2212", "-"))
    if not found or (found[2] and not _UNIT.fullmatch(_tidy(found[2]))):
        return None
    return float(found[1]), found[2]


def parse_quantity(text: str, target: str) -> float:
    """A text such as "20 in" in the unit `target` ("" for a ratio). A bare number is already in it."""
    quantity = split_quantity(text)
    if quantity is None or not math.isfinite(quantity[0]):
        raise InputError(f"'{text}' is not a number with a unit, such as '12.5 {target or '%'}'.")
    value, unit = quantity
    return convert(value, unit or target, target)


def convert(value: float, unit: str, target: str) -> float:
    """Rounded to 14 digits, so that 20 in is exactly 508 mm."""
    return value if unit == target else float(f"{value * factor(unit, target):.14g}")


@cache
def factor(unit: str, target: str) -> float:
    """What a number in `unit` is multiplied by to be in `target`."""
    if _tidy(unit).lower() == _tidy(target).lower() and is_common_unit(target):
        return 1.0
    given, wanted = _parse(unit), _parse(target)
    if given.dimensionality != wanted.dimensionality:
        cure = f"a unit that converts to {target}" if target else "a plain number or a percentage"
        raise InputError(f"The unit '{unit}' does not fit here. Give {cure}.")
    return float((given / wanted).to("").magnitude)


def fits(unit: str, target: str) -> bool:
    """Whether a stated unit converts to `target`."""
    try:
        return bool(unit and factor(unit, target))
    except InputError:
        return False


@cache
def internal_unit(unit: str) -> str:
    """The unit of the same kind that is made of N, mm and MPa. A time or a density stands for itself."""
    if unit in _INTERNAL:
        return unit
    kind = _parse(unit).dimensionality
    for own in (*_INTERNAL, *_OTHER_KINDS):
        if _parse(own).dimensionality == kind:
            return own if own in _INTERNAL else unit
    raise _unknown(unit)


def _unknown(text: str) -> InputError:
    return InputError(f"'{text}' is not a known unit. Use one such as mm, in, MPa, ksi, kN, kip or %.")


def _tidy(text: str) -> str:
    unit = unicodedata.normalize("NFKC", text).strip().replace("**", "^").replace("\u2212", "-")
    unit = re.sub("[\u00b7\u22c5\u00d7]", "*", {'"': "in", "in.": "in"}.get(unit, unit))
    unit = re.sub(r"\s+", " ", re.sub(r"\s*([*/^])\s*", r"\1", unit))
    unit = re.sub(r"(?i)^(long|short)[ _-]tons?\b", r"\1ton", re.sub(r"(?i)^metric[ _-]tons?\b", "tf", unit))
    short = _SHORT_COMPOUND.match(unit)
    return _SHORT_FORCES[short[1].lower()] + unit[short.end() :] if short else unit


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parse(text: str) -> Any:
    import pint

    unit = _tidy(text)
    result = _registry().Quantity(1.0)
    if unit in _NO_UNIT:
        return result
    unit = (_SHORT_FORCES | _RUN_TOGETHER).get(unit if unit == "K" else unit.lower(), unit)
    unknown = _unknown(text)
    # pint evaluates what it is given, so it only ever sees single words.
    if not _UNIT.fullmatch(unit):
        raise unknown
    for divide, word, power in re.findall(r"(/?)([^\W\d_]+|%)\^?(-?[1-4])?", unit):
        if word.lower() in _TONS:
            raise InputError(f"'{text}' may mean three tons. Write tonne, longton or shortton in its place.")
        try:
            part = _registry().Quantity(1.0, _SPELLINGS.get(word.lower(), word))
            result = result * part ** (int(power or 1) * (-1 if divide else 1))
        except (pint.PintError, ValueError):
            raise unknown from None
    return result
