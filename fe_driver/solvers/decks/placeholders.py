"""A file of the user's deck with its jinja2 placeholders filled in, each value fitted to its field."""

import math
import re
import traceback
from collections.abc import Mapping
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta

from fe_driver.solvers.decks.templates import number, plain_line
from postproc.errors import InputError

_ENVIRONMENT = jinja2.Environment(
    undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
)
_ENVIRONMENT.filters.update(number=number, plain_line=plain_line)
_ENVIRONMENT.globals.update(
    {name: getattr(math, name) for name in ("pi", "sqrt", "sin", "cos", "tan", "exp", "log")}
)

_PLACEHOLDER = re.compile(r"\{\{(?!-)(?:(?!\}\}).)*(?<!-)\}\}")
# What a placeholder gave, after its line and its own width. Macros' output holds marks of its own.
_MARK = re.compile(r"\x02(\d+):(\d+)\x03([^\x02\x04\n]*)\x04")
_STRAY_MARKS = re.compile(r"\x02\d+:\d+\x03|\x04")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_FREE_WIDTH = 20  # characters of a number that CalculiX and Abaqus read
_ROUNDING = 1e-5  # the relative change by which a real number may be made to fit
_TEXT_KEYWORDS = re.compile(r"KEYWORD|TITLE|COMMENT|INCLUDE|PARAMETER_EXPRESSION|DEFINE_(CURVE_)?FUNCTION")


class Template:
    def __init__(self, path: Path, text: str, lsdyna: bool) -> None:
        self.path, self.lsdyna = path, lsdyna
        self._comment = r"\$" if lsdyna else r"\*\*"
        lines = text.split("\n")
        for index in (index for index, line in enumerate(lines) if "{{" in line):
            lines[index] = _PLACEHOLDER.sub(
                lambda found, line=index + 1: f"\x02{line}:{len(found[0])}\x03{found[0]}\x04",  # type: ignore[misc]
                lines[index],
            )
        try:
            self.names = _names(text)
            self._template = _ENVIRONMENT.from_string("\n".join(lines))
        except jinja2.TemplateSyntaxError as error:
            raise InputError(f"{path}, line {error.lineno}: {error.message} Mend the placeholder.") from None
        uncommented, count = re.subn(
            rf"(?m)^{self._comment}(?!.*(?:\{{[%#]|[%#]\}})).*\{{\{{.*\}}\}}.*$", "", text
        )
        self.effective = _names(uncommented) if count else self.names  # those outside comments

    def filled(self, values: Mapping[str, Any], long: bool) -> str:
        """`long` says that LS-DYNA's fields have 20 characters throughout."""
        try:
            text = self._template.render({name: _plain(value) for name, value in values.items()})
        except Exception as error:
            frames = [
                frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"
            ]
            problem = f"{error}. Mend the placeholder."
            if missing := re.fullmatch(r"'(\w+)' is undefined", str(error)):
                problem = f"{missing[1]} has no value. Give it under [parameters] or in a sweep."
            elif "no loader" in str(error):
                problem = "jinja2 cannot include files here. Use the solver's *INCLUDE."
            raise InputError(
                f"{self.path}{f', line {frames[-1].lineno}' if frames else ''}: {problem}"
            ) from None
        blocks = re.split(r"(?<=\n)(?=\*(?!\*))", text)
        return "".join(
            self._block(block, long) if "\x02" in block or "\x04" in block else block for block in blocks
        )

    def _block(self, block: str, long: bool) -> str:
        """A keyword's line and its cards."""
        lines, card = block.split("\n"), -1
        keyword = _unmarked(lines[0]).upper().lstrip("*").strip()
        for index, line in enumerate(lines):
            is_card = not re.match(rf"\*|{self._comment}", _unmarked(line))
            card += is_card
            if is_card and (mark := _MARK.search(line)):
                try:
                    if not self.lsdyna:
                        line = _with_commas(
                            line, [_FREE_WIDTH] * (line.count(",") + 1), keyword.startswith("HEADING")
                        )
                    elif widths := field_widths(keyword, card, long):
                        line = _with_commas(line, widths, False) if "," in line else _in_columns(line, widths)
                except InputError as error:
                    raise InputError(f"{self.path}, line {mark[1]}: {error}") from None
            lines[index] = _unmarked(line)
        return "\n".join(lines)


def _names(text: str) -> set[str]:
    return meta.find_undeclared_variables(_ENVIRONMENT.parse(text))


def _plain(value: Any) -> Any:
    """Written without a point, a whole number suits both kinds of field."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _unmarked(text: str) -> str:
    return _STRAY_MARKS.sub("", text)


def field_widths(keyword: str, card: int, long: bool) -> list[int] | None:
    """Of an LS-DYNA card, counted from 0; None for a title or other free text."""
    name = re.sub(r"[^\w].*", "", keyword)
    titled = name.endswith(("_TITLE", "_ID")) or name.startswith("PART")
    if _TEXT_KEYWORDS.match(name) or (titled and card == 0) or (name == "PART" and card % 2 == 0):
        return None
    if (long and not keyword.endswith("-")) or keyword.endswith("+"):
        return [20] * 10
    if name.startswith(("DEFINE_CURVE", "DEFINE_TABLE")) and card > titled:
        return [20] * 4
    whole = 10 if keyword.endswith("%") else 8
    if name == "NODE":
        return [whole, 16, 16, 16, 8, 8]
    if name == "ELEMENT_MASS":
        return [whole, whole, 16, whole]
    if name == "ELEMENT_DISCRETE":
        return [whole] * 5 + [16, whole, 16]
    if re.fullmatch("ELEMENT_(SHELL|BEAM)_THICKNESS|ELEMENT_SHELL_BETA", name) and card % 2:
        return [16] * 5
    return [whole] * 10 if re.match("ELEMENT_(SHELL|SOLID|BEAM|TSHELL)", name) else [10] * 8


def fitted(text: str, width: int) -> str:
    """A real number may lose digits beyond its fifth. Anything else must fit as it is."""
    if text.lower() in ("nan", "inf", "-inf", "none"):
        raise InputError(f"{text} cannot be written in a deck. Mend the formula.")
    if len(text) <= width:
        return text
    if (
        _NUMBER.fullmatch(text)
        and math.isfinite(value := float(text.lower().replace("d", "e")))
        and width >= 6
    ):
        short = number(value, width) if width > 6 or 1e-3 < abs(value) < 1e4 else text
        allowed = 0 if value.is_integer() else _ROUNDING * abs(value)
        if len(short) <= width and abs(float(short) - value) <= allowed:
            return short
    raise InputError(
        f"{text} overflows its field of {width} characters, and the solver would read only part of it. "
        "Round it or shorten it."
    )


def _with_commas(line: str, widths: list[int], is_text: bool) -> str:
    fields = line.split(",")
    for index, (field, width) in enumerate(zip(fields, widths, strict=False)):
        text = _unmarked(field).strip()
        if (
            _MARK.search(field)
            and not is_text
            and re.fullmatch(r"[-+]*\.?\d[-+.\deEdD]*|nan|-?inf|None", text)
        ):
            if not _NUMBER.fullmatch(text) and text[-1] not in "nfe":
                raise InputError(
                    f"this gives '{text}', which is no number. Let the placeholder be the whole field."
                )
            fields[index] = _unmarked(field).replace(text, fitted(text, width))
    return ",".join(fields)


def _in_columns(line: str, widths: list[int]) -> str:
    """A placeholder stands for the rest of the field that it starts in. The blanks after it may be meant to
    fill that field or to begin the next, so both readings are tried."""
    edges = [0, *accumulate(widths)]
    readings, faults = {}, []
    for padded in (False, True):
        try:
            text = _laid_out(line, edges, padded)
        except InputError as error:
            faults.append(error)
            continue
        ends = [word.span() for word in re.finditer(r"\S+", text)]
        if all(end in edges or not any(start < edge < end for edge in edges) for start, end in ends):
            fields = tuple(text[start:end].strip() for start, end in pairwise(edges))
            readings[fields] = (all(end in edges for _, end in ends), text)
    if faults and not readings:
        raise faults[0]
    aligned = [text for is_aligned, text in readings.values() if is_aligned or len(readings) == 1]
    if len(aligned) != 1 or len(aligned[0].rstrip()) > edges[-1]:
        raise InputError(
            "it is not plain which fields the values after a placeholder are in. Part the fields with commas."
        )
    return aligned[0]


def _laid_out(line: str, edges: list[int], padded: bool) -> str:
    text, *pieces = _MARK.split(line)
    text = _unmarked(text)
    for width, given, after in zip(pieces[1::4], pieces[2::4], map(_unmarked, pieces[3::4]), strict=True):
        if not given or len(given.split()) > 1 or (given != given.strip() and len(text + given) in edges):
            text += given + after  # the user has laid it out
            continue
        if len(text) >= edges[-1] or re.match(r"[.eE]", after):
            raise InputError(
                "a placeholder must be a whole field, within the card. Part the fields with commas."
            )
        start, end = next(field for field in pairwise(edges) if len(text) < field[1])
        spare = end - len(text) - int(width)
        if padded and spare > 0 and not after[:spare].strip():
            after = after[spare:]
        text = (
            text[:start]
            + fitted(text[start:].lstrip() + given.strip(), end - start).rjust(end - start)
            + after
        )
    return text
