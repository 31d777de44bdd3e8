"""The text of a study file: reading it, and saying where in it a fault lies."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fe_driver.study.spec import StudyFile
from postproc.errors import InputError, suggestion
from postproc.tables import read_text

Keys = tuple[str | int, ...]  # the way to a value, such as ("sweep", 0, "D")

HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w.]*)\s*\]\]?\s*(#.*)?$")
ASSIGNMENT = re.compile(r"""\s*["']?([\w-]+)["']?\s*[=.]""")
_PATH_KEYS = ("file", "files", "templates", "steel_table", "history", "style")
_BACKSLASH = "A backslash is an escape in TOML. Write paths with forward slashes."
TYPE_NAMES = {
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "list_type": "a list",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
}


@dataclass(frozen=True)
class Place:
    """A value in a study file, or a line of a table that it reads."""

    path: Path
    text: str = ""
    keys: Keys = ()
    line: int | None = None

    def file(self, name: str) -> Path:
        """A file that is named here, with either kind of slash."""
        return self.path.parent / Path(name.replace("\\", "/")).expanduser()

    def at(self, *keys: str | int) -> "Place":
        return Place(self.path, self.text, (*self.keys, *keys), self.line)

    def __str__(self) -> str:
        lines = _line_numbers(self.text)
        known = (self.keys[:size] for size in range(len(self.keys), 0, -1))
        line = next((lines[keys] for keys in known if keys in lines), self.line)
        return f"{self.path}, line {line}" if line else str(self.path)

    def error(self, problem: str) -> InputError:
        names = [key for key in self.keys if isinstance(key, str)]
        return InputError(f"{self}: {names[-1]}: {problem}" if names else f"{self}: {problem}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this place before any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None


def read_toml(path: Path, notes: list[str]) -> tuple[dict[str, Any], Place]:
    top = Place(path, re.sub(r"\r\n?", "\n", read_text(path, notes)))
    try:
        return tomllib.loads(top.text), top
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_toml_hint(top.text, str(error))}") from None


def validated(data: dict[str, Any], top: Place) -> StudyFile:
    _refuse_escaped_paths(data, top)
    try:
        return StudyFile.model_validate(data)
    except ValidationError as error:
        raise _explain(error.errors()[0], top) from None


def _refuse_escaped_paths(value: Any, place: Place) -> None:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, str | dict | list):
                _refuse_escaped_paths(item, place.at(key))
    elif re.search(r"[\b\t\n\f\r]", value):
        key = next(key for key in reversed(place.keys) if isinstance(key, str))
        if key in _PATH_KEYS or (key != "description" and re.search(r"\.(csv|xlsx|txt)$", value)):
            raise place.error(f"the path has become {value!r}. {_BACKSLASH}")


def _toml_hint(text: str, message: str) -> str:
    number = re.search(r"line (\d+)", message)
    lines = text.split("\n")
    line = lines[int(number[1]) - 1] if number else lines[-1]
    hints = {
        "[\u2018\u2019\u201c\u201d]": 'Use straight quotes (").',
        "[\u00a0\u200b\u202f\u2212]": "The line holds a special space or minus sign: type it again.",
        r'"[^"]*\\': _BACKSLASH,
        r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
        r"[=\[,]\s*-?\.\d": "Write a digit before the decimal point, as in 0.5.",
        r"""=\s*[^\s"'\[{][^#"]*[A-Za-z%]""": 'Put words, formulas and units in quotes, as in "12 mm".',
    }
    return next((f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _explain(error: Any, top: Place) -> InputError:
    kind, context, keys = error["type"], error.get("ctx", {}), error["loc"]
    if keys[:1] == ("calibrate",):
        keys = keys[:3]
    if keys[:1] in (("deck",), ("figures",)) and keys[1:2] != ("histories",):
        keys = keys[:2]  # pydantic adds which of a key's types it tried
    # After a sweep's index pydantic inserts its kind, which is no key of the file.
    place = top.at(*(key for i, key in enumerate(keys) if i < 2 or keys[i - 2] != "sweep"))
    if kind == "unknown_key":
        return place.at(context["key"]).error(context["problem"])
    if kind == "missing":
        return place.error("it is missing. Add it.")
    if kind == "union_tag_not_found":
        return place.at("kind").error('it is missing. Add, for instance, kind = "grid".')
    if kind == "union_tag_invalid":
        advice = suggestion(context["tag"], re.findall(r"\w+", context["expected_tags"]))
        return place.at("kind").error(f"there is no sweep '{context['tag']}'. {advice}")
    if kind == "list_type" and isinstance(error["input"], dict):
        return place.error(f"write it with double brackets: [[{keys[-1]}]].")
    wanted = f"it should be {TYPE_NAMES[kind]}" if kind in TYPE_NAMES else error["msg"].replace("Input", "it")
    return place.error(f"{wanted}, but is {error['input']!r:.80}.")


def _line_numbers(text: str) -> dict[Keys, int]:
    """Where each table and key starts. tomllib keeps no positions."""
    lines: dict[Keys, int] = {}
    last_index: dict[Keys, int] = {}
    table: Keys = ()
    latest: Keys = ()
    row = 0
    for number, line in enumerate(text.split("\n"), 1):
        if header := HEADER.match(line):
            table = ()
            names = header[2].split(".")
            for depth, name in enumerate(names, 1):
                table = (*table, name)
                lines.setdefault(table, number)
                if header[1] == "[[" and depth == len(names):
                    last_index[table] = last_index.get(table, -1) + 1
                if table in last_index:
                    table = (*table, last_index[table])
            lines.setdefault(table, number)
        elif assignment := ASSIGNMENT.match(line):
            latest, row = (*table, assignment[1]), line.count("{")
            lines.setdefault(latest, number)
        elif line.lstrip().startswith("{"):
            lines.setdefault((*latest, row), number)
            row += line.count("{")
    return lines
