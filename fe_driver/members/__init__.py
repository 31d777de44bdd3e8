"""One file per kind of test: a module here, named as in study files, that defines `MEMBER`."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from pydantic import create_model

from fe_driver.members.base import Member, parameter
from fe_driver.members.outputs import Measures
from fe_driver.members.own_deck import DECK, deck_member
from fe_driver.sections import SECTIONS
from postproc.errors import InputError, suggestion

MEMBER_NAMES = (
    "pier",
    "shear_beam",
    "stub_column",
    "push_out",
    "bending_beam",
    "column",
)


@cache
def get_member(name: str) -> type[Member]:
    """Its class, with the dimensions of every section among its keys."""
    if name not in MEMBER_NAMES:
        raise InputError(f"There is no member '{name}'. {suggestion(name, (*MEMBER_NAMES, DECK))}")
    member = import_module(f"{__name__}.{name}").MEMBER
    lacking: dict[str, Any] = {
        key: (float, parameter(meaning, None, "mm", added=True, gt=0))
        for section in SECTIONS.values()
        for key, meaning in section.dimensions.items()
        if key not in member.model_fields
    }
    return create_model(member.__name__, __base__=member, **lacking) if lacking else member


def member_class(name: str, deck: Mapping[str, Any]) -> type[Member]:
    """Also for the user's own deck, which `deck` then describes."""
    return deck_member(deck) if deck else get_member(name)


__all__ = ["DECK", "MEMBER_NAMES", "Measures", "Member", "get_member", "member_class"]
