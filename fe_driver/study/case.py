"""One row of a study's matrix."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fe_driver.members import Member, member_class
from fe_driver.solvers import get_solver
from fe_driver.solvers.decks.includes import Content, digest
from fe_driver.study.deck import StudyDeck


@dataclass(frozen=True)
class Case:
    name: str  # readable, unique in its study; the user's text, so never a path as it stands
    member_name: str
    solver_name: str
    given: Mapping[str, Any]  # the member's parameters as the study gave them, in mm, MPa and N
    variables: Mapping[str, Any] = field(default_factory=dict)  # the user's own columns
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    templates_digest: str = ""  # of the user's template overrides, if there are any
    deck: StudyDeck | None = None  # the user's own, in place of a model
    flags: tuple[str, ...] = ()  # why the model may not be the specimen that the study describes
    warnings: tuple[str, ...] = ()  # what else planning found doubtful
    measured: str = ""  # which of the study's measured curves is its test
    measured_along: str = ""  # the column of its own curve that the test's abscissa is, if not the first

    @property
    def member_class(self) -> type[Member]:
        return member_class(self.member_name, self.deck.description if self.deck else {})

    @cached_property
    def member(self) -> Member:
        return self.member_class.create(self.given, get_solver(self.solver_name).capabilities)

    def deck_files(self) -> dict[str, Content]:
        """The user's deck with this case's values, and all that it includes."""
        return self.deck.files(self.member.values() | dict(self.variables)) if self.deck else {}

    @cached_property
    def deck_digests(self) -> dict[str, str]:
        return {name: digest(content) for name, content in self.deck_files().items()}

    @cached_property
    def key(self) -> str:
        """A hash of everything that decides the solver's result."""
        if self.deck:
            return digest(json.dumps([self.solver_name, self.deck_digests], sort_keys=True))[:16]
        roles, defaults = self.member.roles(), self.member.defaults()
        parameters = {key: value for key, value in self.member.values().items() if roles[key] == "model"}
        for key in self.member.added_keys():  # so that adding one solves no released campaign again
            # A fixed default is judged by the value in force: a box's `imperfection` is 0 only when given.
            if (self.given if defaults[key] is None else parameters).get(key) == defaults[key]:
                parameters.pop(key, None)
        identity = {
            "member": (self.member_name, self.member.revision),
            "solver": (self.solver_name, get_solver(self.solver_name).revision, dict(self.solver_options)),
            "parameters": parameters,
            "templates": (self.templates_digest, dict(self.variables)) if self.templates_digest else None,
        }
        return hashlib.sha256(json.dumps(_rounded(identity), sort_keys=True).encode()).hexdigest()[:16]


def _rounded(value: Any) -> Any:
    """Twelve digits, so that "20 in" and 508 are one case."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_rounded(item) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value + 0.0:.12g}"
    return value
