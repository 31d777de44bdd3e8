"""Readable, unique names for cases."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

from fe_driver.study.source import Place
from fe_driver.study.sweeps import Point
from postproc.errors import suggestion

FIELD = re.compile(r"\{([^{}:]+)(?::([^{}]*))?\}")
NUMBER_FORMAT = re.compile(r"0?\d?(\.\d)?[dfg]?")


def shown(value: Any, digits: int = 6) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else "" if value is None else str(value)


def default_name(points: Sequence[Point], values: Mapping[str, Any]) -> str:
    """Such as "C-009-030_fill_ratio=0.4_n=0.1": a part for each sweep."""
    labels, settings = [], []
    for point in points:
        if point.label:
            labels.append(point.label)
        elif point.label is None:
            for key in point.values:
                if not isinstance(value := values[key], list):
                    settings.append(_setting(key, value) if type(value) is float else f"{key}={shown(value)}")
    return "_".join(labels + settings)


@lru_cache(maxsize=4096)
def _setting(key: str, value: float) -> str:
    return f"{key}={shown(value)}"


class NamePattern:
    """A study's `case_name`: text with fields such as {n} or {D:.0f}, or else one column's name."""

    def __init__(self, text: str, known: Collection[str], place: Place) -> None:
        self.text, self.place = f"{{{text}}}" if text in known else text, place
        if re.search("[{}]", FIELD.sub("", self.text)):
            raise place.error("its braces do not pair. Write fields as in {n} or {D:.0f}.")
        for key, form in FIELD.findall(self.text):
            if key not in known:
                raise place.error(f"'{key}' is not defined. {suggestion(key, known)}")
            if not NUMBER_FORMAT.fullmatch(form):
                raise place.error(f"'{form}' is not a number format such as .2f or 03d.")

    def name(self, values: Mapping[str, Any]) -> str:
        return FIELD.sub(lambda field: self._field(values.get(field[1]), field[2]), self.text)

    def _field(self, value: Any, form: str | None) -> str:
        if not form or value is None:
            return shown(value)
        if isinstance(value, str):
            raise self.place.error(f"the text '{value}' cannot take the number format '{form}'.")
        return format(value, re.sub(r"(\.\d)?d", ".0f", form))


class Names:
    """The names given so far. Letter case does not tell two apart, as on macOS and Windows."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def is_free(self, name: str) -> bool:
        return name.casefold() not in self._uses

    def claim(self, wanted: str) -> str:
        name = wanted
        while not self.is_free(name):
            self._uses[wanted.casefold()] += 1
            name = f"{wanted}_{self._uses[wanted.casefold()]}"
        self._uses[name.casefold()] = 1
        return name
