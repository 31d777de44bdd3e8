"""Values and users' words as they are shown."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fe_driver.study.case_names import Names
from postproc.labels import axis_label

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)  # no file on Windows may be so named


def is_blank(value: Any) -> bool:
    return value == "" if isinstance(value, str) else bool(pd.isna(value))


def cell(value: Any, digits: int = 4) -> str:
    """A number keeps `digits` significant digits, or all its whole ones."""
    if is_blank(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        number = float(value) + 0.0  # without the sign of a negative zero
        return f"{number:.0f}" if 10**digits - 0.5 <= abs(number) < 1e12 else f"{number:.{digits}g}"
    return printable(str(value))


def printable(text: str) -> str:
    """Control characters would break an SVG, and those that turn the writing would disguise a row."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "\ufffd" for each in text)


def short(value: Any, width: int = 36) -> str:
    """For a legend or a tick. Names of cases differ at either end, so the middle goes."""
    text = cell(value, 6)
    return text if len(text) <= width else f"{text[: width // 2]}\u2026{text[1 - width // 2 :]}"


def label(column: str, unit: str = "") -> str:
    return axis_label(column, unit)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A file name for each, safe and distinct on any system."""
    taken, stems = Names(), {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9=+.-]+", "_", name)[:100].strip("._-") or "case"
        stems[name] = taken.claim(f"_{stem}" if _DEVICES.match(stem) else stem)
    return stems
