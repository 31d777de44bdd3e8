"""The user's own deck as a member: its keys are the deck's names, and its columns what the study asks for."""

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Literal, NoReturn

from pydantic import create_model

from fe_driver.members.base import Member, ParameterError, parameter
from fe_driver.members.outputs import Column, Layout
from fe_driver.model import Model
from postproc.errors import InputError
from postproc.request import Request
from postproc.result import Result

DECK = "deck"
_WORD = re.compile(r"[^\x00-\x1f\x7f,*$&<>={}]*")  # no line break, field, keyword, comment or parameter


class OwnDeckMember(Member):
    request: ClassVar[Request]

    revision = 1
    example: ClassVar = {}

    def resolve(self) -> None:
        for key, value in self.values().items():
            check_text(key, value)

    def element_count(self) -> int:
        return 0

    def build(self, title: str = "", mesh_cache: Path | None = None) -> NoReturn:
        raise InputError(
            "fe-driver builds no model for a deck of your own. `fe-driver decks` writes its cases."
        )

    def measure(self, model: Model, result: Result) -> NoReturn:
        raise InputError("A deck of your own is measured from its solver's output, by `fe_driver.measure`.")


def check_text(key: str, value: Any) -> None:
    if isinstance(value, str) and not _WORD.fullmatch(value):
        raise ParameterError(
            key,
            f"{value!r:.60} is neither a formula of known names nor plain text, and would break the deck.",
        )


def deck_member(deck: Mapping[str, Any]) -> type[OwnDeckMember]:
    """`deck` has the `request`, and the `keys` with each one's default and whether it is whole."""
    return _member(json.dumps([deck["request"], deck["keys"]]))


@cache
def _member(description: str) -> type[OwnDeckMember]:
    words, keys = json.loads(description)
    request = Request(**words | {key: tuple(word) for key, word in words.items() if isinstance(word, list)})
    # The user's names are aliases, so that none can hide an attribute.
    fields: dict[str, Any] = {
        f"key{index}": (
            int | None if whole else bool | int | float | str | None,
            parameter("", default, alias=name),
        )
        for index, (name, (default, whole)) in enumerate(keys.items())
    }
    member = create_model("OwnDeck", __base__=OwnDeckMember, **fields)
    member.request = request
    member.columns = {
        name: Column(meaning, _role(name, request)) for name, meaning in request.columns.items()
    }
    member.layout = Layout(shares_of(request, "M" if request.load_is_moment else request.load or "N"))
    return member


def _role(column: str, request: Request) -> Literal["load", "share", "other"]:
    if column == next(iter(request.columns)):
        return "load"
    return (
        "share"
        if column in shares_of(request, "M" if request.load_is_moment else request.load or "N")
        else "other"
    )


def shares_of(request: Request, letter: str) -> tuple[str, ...]:
    """The columns of the tube and the concrete for N, V or M. Any other word stands for N."""
    letter = letter if letter in ("V", "M") else "N"
    roles = [role for role in ("st", "c") if role in request.roles] if request.tube else []
    return tuple(f"{letter}{role}_{'kNm' if letter == 'M' else 'kN'}" for role in roles)
