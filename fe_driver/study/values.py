"""What a value in a study file means: a number, a quantity, a word or a formula."""

import ast
import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fe_driver.members import Member
from fe_driver.members.base import ParameterError
from fe_driver.study.curve_files import READERS
from fe_driver.study.deck import StudyDeck
from fe_driver.study.source import Place
from fe_driver.study.unsupported import not_in_member
from postproc.errors import InputError, suggestion
from postproc.formula import CONSTANTS, Formula
from postproc.tables import Table, split_header
from postproc.units import convert, fits, internal_unit, is_common_unit, parse_quantity, split_quantity


class Vocabulary:
    """The names that a study of one member may use, and how to read a value for each."""

    def __init__(
        self,
        member: type[Member],
        results: Collection[str],
        own: Collection[str],
        dormant: Collection[str],
        deck: StudyDeck | None = None,
        variables: Collection[str] = (),
        member_name: str = "",
    ) -> None:
        self.member_name = member_name
        self.deck, self.variables = deck, variables  # the second as the study declares them
        self.dormant = dormant  # added keys that this study does not set, so that it may use their names
        self.units = {key: unit for key, unit in member.units().items() if key not in dormant}
        self.results = results
        self.own = own  # what the study declares as variables, or uses in the formulas that make its cases
        self._files: dict[tuple[str, Path], Any] = {}
        self._first_units: dict[str, str] = {}  # of a deck's names
        self._forms = {
            key: schema.get("anyOf", [schema])
            for key, schema in member.model_json_schema()["properties"].items()
        }
        self.numeric = [key for key in self.units if self.takes(key, "number") or self.takes(key, "integer")]

    def takes(self, key: str, json_type: str) -> bool:
        return any(form.get("type") == json_type for form in self._forms[key])

    def is_whole(self, key: str) -> bool:
        return key in self.numeric and not self.takes(key, "number")

    def names_a_file(self, key: str, value: Any) -> bool:
        return key in READERS and key in self.units and isinstance(value, str) and not self.deck

    def read(self, key: str, value: Any, place: Place) -> Any:
        """A value of a parameter or a variable, in mm, MPa and N, or else a Formula."""
        with place.blamed():
            if isinstance(value, int | float) and not abs(value) < 1e300:
                raise InputError(f"it should be a finite number, but is {value!s:.20}.")
            if self.names_a_file(key, value):
                path = place.file(value)
                if (key, path) not in self._files:
                    self._files[key, path] = READERS[key](path)
                return self._files[key, path]
            return self._parameter(key, value) if key in self.units else self._variable(key, value)

    def read_number(self, key: str, value: Any, place: Place) -> float:
        number = self.read(key, value, place)
        if isinstance(number, Formula) and not number.names:
            number = number({})
        if not is_number(number):
            raise place.error(f"a number is needed here, with or without a unit, but this is {value!r}.")
        return number

    def read_ends(self, key: str, ends: Sequence[Any], place: Place) -> tuple[float, float]:
        low, high = (self.read_number(key, end, place) for end in ends)
        if low >= high:
            raise place.error(f"the range from {ends[0]} to {ends[1]} is empty. Put the lower end first.")
        return low, high

    def check_known(self, key: str, place: Place) -> None:
        refuse_strays(key, place)
        if key not in self.units and key not in self.own:
            advice = f"{self.nearest_key(key)} A name of your own goes under [variables]."
            raise place.error(f"there is no such parameter. {advice}")

    def unit_for(self, key: str, unit: str) -> str:
        """What one of the user's values that comes in `unit` is converted to."""
        named = split_header(key)[1]  # P_test_kN is in kN
        if is_common_unit(named):
            return named
        return self.deck.request.scale.like(unit) if self.deck else internal_unit(unit)

    def nearest_key(self, key: str) -> str:
        if self.deck:
            return self.deck.unused(key)
        keys = [*self.units, *self.dormant]
        # In another letter case it is a slip, whatever else it could mean.
        slip = key.lower() in map(str.lower, keys)
        return ("" if slip else not_in_member(key, self.member_name)) or suggestion(key, keys)

    def check_free(self, name: str) -> None:
        if name in self.units or name in self.results or name in CONSTANTS:
            what = "a parameter" if name in self.units else "a constant" if name in CONSTANTS else "a result"
            raise InputError(f"this is the name of {what}. Choose another name.")

    def _parameter(self, key: str, value: Any) -> Any:
        if key not in self.numeric or self._is_choice(key, value):
            return value
        if is_number(value):
            return value
        if not isinstance(value, str):
            cure = " To try several values, list them in a [[sweep]]." if isinstance(value, list) else ""
            raise InputError(f"it should be a number, but is {value!r:.60}.{cure}")
        if self.deck:
            return self._deck_value(key, value)
        if quantity := split_quantity(value):
            if quantity[1] in self.units and not is_common_unit(quantity[1]):
                raise InputError(f"write the product in full: '{quantity[0]:g} * {quantity[1]}'.")
            return parse_quantity(value, self.units[key])
        return Formula(value)

    def _deck_value(self, key: str, text: str) -> Any:
        """A deck takes words too, such as a material's name."""
        quantity = split_quantity(text)
        if quantity and (not quantity[1] or is_common_unit(quantity[1])):
            if quantity[1] and not fits(quantity[1], first := self._first_units.setdefault(key, quantity[1])):
                raise InputError(f"{text} is of another kind than its value in {first}. Check the unit.")
            return parse_quantity(text, quantity[1] and self.unit_for(key, quantity[1]))
        if quantity and " " in text.strip():
            raise InputError(
                f"'{quantity[1]}' is not made of force and length. Give a number in the deck's units."
            )
        known = [*self.units, *self.variables]
        with suppress(InputError):
            formula = Formula(text)  # its names may be columns of a table that is still to be read
            if set(formula.names) <= set(known) or re.search(r"[*/^(]| [-+] ", text):
                return formula
        return formula_or_label(text, known)

    def _is_choice(self, key: str, value: Any) -> bool:
        if isinstance(value, bool):
            return self.takes(key, "boolean")
        words = (word for form in self._forms[key] for word in form.get("enum", [form.get("const")]))
        return isinstance(value, str) and value in words

    def _variable(self, key: str, value: Any) -> Any:
        self.check_free(key)
        if not isinstance(value, str | int | float):
            cure = f" To set the parameter, give {key} under [parameters] too." * (key in self.dormant)
            raise InputError(f"a variable holds a number or text, but this is {value!r:.60}.{cure}")
        quantity = split_quantity(value) if isinstance(value, str) else None
        if quantity and is_common_unit(quantity[1]) and math.isfinite(quantity[0]):
            return convert(*quantity, self.unit_for(key, quantity[1]))
        return value


def refuse_strays(key: str, place: Place) -> None:
    """TOML puts a key into whichever table was opened last."""
    if key in ("member", "solver", "templates", "constraints", "case_name"):
        raise place.error("this key belongs above the first [table] of the file. Move it there.")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def formula_or_label(text: str, known: Collection[str]) -> Formula | str:
    """A variable's text is a formula if it does arithmetic on known names; "D" and "A-1" are labels."""
    try:
        formula = Formula(text)
    except InputError:
        return text
    arithmetic = formula.names != (formula.text,) and any(name in known for name in formula.names)
    return formula if arithmetic else text


def parse_formula(
    text: str, known: Collection[str], place: Place, condition: bool = False, headers: bool = False
) -> Formula:
    """If `known` are `headers`, a name may be spelt as for any table: Ntest_kN for `Ntest (kN)`."""
    with place.blamed():
        formula = Formula(text)
        found = Table("", {name: [] for name in known}, []).match(formula.names) if headers else known
    for name in formula.names:
        if name not in found:
            raise place.error(f"'{text}' uses '{name}', which is not defined. {suggestion(name, known)}")
    if condition and not isinstance(formula.tree, ast.Compare | ast.BoolOp | ast.UnaryOp | ast.Name):
        raise place.error(f"'{text}' is not a condition. Compare two things, as in 'D / t <= 100'.")
    return formula


def resolve(row: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The row with each formula replaced by its value. Raises ParameterError.

    `defaults` has every parameter, with None where the default depends on other parameters.
    """
    values = dict(row)

    def settle(key: str, waiting: tuple[str, ...]) -> None:
        formula = values[key]
        if key in waiting:
            circle = " -> ".join((*waiting[waiting.index(key) :], key))
            raise ParameterError(
                key, f"its formula depends on itself ({circle}). Give one of these a number."
            )
        unset = {name: defaults[name] for name in formula.names if name not in values and name in defaults}
        for name in formula.names:
            if isinstance(values.get(name), Formula):
                settle(name, (*waiting, key))
            elif unset.get(name, 0) is None:
                raise ParameterError(key, f"its formula uses {name}, which this case is not given. Give it.")
        try:
            value = formula(values | unset if unset else values)
        except InputError as error:
            raise ParameterError(key, str(error)) from None
        if key in defaults and not is_number(value):
            raise ParameterError(key, f"'{formula.text}' should give a number, but gives {value!r}.")
        values[key] = tidy(value) if isinstance(value, float) else value

    for key, value in row.items():
        if type(value) is Formula and values[key] is value:
            settle(key, ())
    return values


def tidy(number: float) -> float:
    """Without the last bits' noise, so that 3 * 0.1 is 0.3."""
    return float(f"{number:.14g}")
