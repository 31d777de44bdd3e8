"""Names as a journal prints them: symbols with subscripts, and units. Users' words stay plain text."""

import re
from collections.abc import Mapping
from contextvars import ContextVar

from postproc.errors import InputError
from postproc.tables import split_header

OWN_LABELS: ContextVar[Mapping[str, str]] = ContextVar("labels")
_UNITS = {"kNm": "kN m", "kNmm": "kN mm", "pct": "%", "mm2": "mm\u00b2"}
_GREEK = "alpha|beta|gamma|delta|lambda|nu|rho|xi|theta|mu|phi"
_SUBSCRIPTED = re.compile(
    rf"(f)(y|u|c|cu|t|yd|yb)|(E)(s|c)|(G)(f)|([tw])(d)|([VNMP])(f|st|c|b|u|0)|([A-Za-z]|{_GREEK})(?:_([A-Za-z0-9]+))?"
)


class Math(str):
    """Text of ours that holds matplotlib's mathematics. All other text is drawn letter for letter."""

    def __str__(self) -> str:
        return self  # matplotlib calls str() on every text, and must keep the mark


def typeset(*parts: str) -> str:
    """Join plain text and Math."""
    if not any(isinstance(part, Math) for part in parts):
        return "".join(parts)
    plain = str.maketrans({"$": r"\$", "\\": "\u2216"})
    return Math("".join(part if isinstance(part, Math) else part.translate(plain) for part in parts))


def axis_label(column: str, unit: str = "") -> str:
    """Gives "peak load (kN)" for `peak_load_kN`; `unit` serves for a name that carries none."""
    name, unit = _name_and_unit(column, unit)
    return f"{_words(name)} ({unit})" if unit else _words(name)


def figure_label(column: str, unit: str = "") -> str:
    """The same with symbols, or else the user's own label."""
    if own := OWN_LABELS.get({}).get(column):
        return _own(own)
    name, unit = _name_and_unit(column, unit)
    return typeset(_symbol(name), f" ({unit})" if unit else "")


def figure_name(column: str) -> str:
    """Without its unit."""
    if own := OWN_LABELS.get({}).get(column):
        return _own(re.sub(r" \([^()$]*\)$", "", own))
    return _symbol(_name_and_unit(column, "")[0])


def setting(column: str, value: str, unit: str = "") -> str:
    """Such as "fc = 30 MPa"."""
    unit = _name_and_unit(column, unit)[1]
    return typeset(figure_name(column), f" = {value}", f" {unit}" if unit else "")


def printed_length(text: str) -> int:
    """About how many letters wide it is."""
    return len(re.sub(r"\\mathrm|[${}_]|(?<=\\\w)\w+", "", text) if isinstance(text, Math) else text)


def check_label(text: str) -> None:
    from matplotlib.mathtext import MathTextParser

    try:
        if "$" in text:
            MathTextParser("path").parse(text)
    except ValueError:
        raise InputError(
            f"the mathematics in '{text}' cannot be drawn. Pair the dollar signs, and put a label with "
            "backslashes in single quotes."
        ) from None


def _own(label: str) -> str:
    return Math(label) if "$" in label else label


def _name_and_unit(column: str, unit: str) -> tuple[str, str]:
    if column.endswith("_per_m"):
        return column.removesuffix("_per_m"), "1/m"
    name, own = split_header(column) if column.isidentifier() else (column, "")
    return name, _UNITS.get(own or unit, own or unit)


def _words(name: str) -> str:
    name = "".join(each if each.isprintable() else " " if each.isspace() else "\ufffd" for each in name)
    return name.replace("_over_", "/").replace("_", " ") if name.isidentifier() else name


def _symbol(name: str) -> str:
    symbols = []
    for part in name.split("_over_"):
        if not (found := _SUBSCRIPTED.fullmatch(part)):
            return _words(name)
        letter, *subscript = filter(None, found.groups())
        letter = letter if len(letter) == 1 else f"\\{letter}"
        symbols.append(letter + "".join(rf"_\mathrm{{{each}}}" for each in subscript))
    return Math(f"${'/'.join(symbols)}$")
