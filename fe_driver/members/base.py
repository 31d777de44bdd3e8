"""What the driver asks of a member."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fe_driver.design.predictions import NO_EQUATIONS, Equations
from fe_driver.members.outputs import Column, Layout, Measures
from fe_driver.model import Capabilities, Model
from postproc.errors import suggestion
from postproc.result import Result

MISSING = "it is missing. Give it under [parameters] or in a sweep."


class ParameterError(Exception):
    """A value that no model can be built from. The study adds the file and the place."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


def parameter(
    description: str,
    default: Any = ...,
    unit: str = "",
    role: str = "model",
    added: bool = False,
    **limits: Any,
) -> Any:
    """A study key. `role` is "model" if the solver sees it, "input" if it is only another way to give such
    a key, and "measure" if it steers post-processing alone.

    A key that is `added` after the member's first release gives way to a study's own name, and is part of a
    case's identity only where it is set.
    """
    extra: dict[str, Any] = {"unit": unit, "role": role, "added": added}
    return Field(default, description=description, json_schema_extra=extra, **limits)


class Member(BaseModel):
    """One specimen. Its fields are the study's parameters, in mm, MPa and N."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    revision: ClassVar[int]  # part of every case's identity: tests/released says when to raise it
    example: ClassVar[Mapping[str, Any]]  # a published specimen, for `fe-driver new`
    columns: ClassVar[Mapping[str, Column]]  # its result columns, the main load first
    equations: ClassVar[Equations] = NO_EQUATIONS  # what the results table carries beside them
    tested_column: ClassVar[str] = ""  # what test reports give, if that is not the main load
    layout: ClassVar[Layout] = Layout()

    if TYPE_CHECKING:  # kept beside the fields, as pydantic's private attributes are slow
        _solver: Capabilities

    @classmethod
    def create(cls, values: Mapping[str, Any], capabilities: Capabilities) -> Self:
        """Check the values and fill in every default. Raises ParameterError."""
        try:
            member = cls.model_validate(values)
        except ValidationError as error:
            raise cls._explain(error) from None
        member.complete(capabilities)
        return member

    def complete(self, capabilities: Capabilities) -> None:
        """The second half of `create`, once each value is valid by itself."""
        self._solver = capabilities
        self.resolve()

    @classmethod
    def restore(cls, values: Mapping[str, Any], capabilities: Capabilities) -> Self:
        """From the `values` of a solved case, to measure it: today's defaults and limits do not apply."""
        member = cls.model_construct(**values)
        member._solver = capabilities
        return member

    @classmethod
    def units(cls) -> dict[str, str]:
        """Every study key, with the unit of a bare number; empty for ratios and words."""
        return {key: extra["unit"] for key, extra in cls._extras().items()}

    @classmethod
    def roles(cls) -> dict[str, str]:
        return {key: extra["role"] for key, extra in cls._extras().items()}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Every study key, with None where it has no fixed default."""
        fields = cls.model_fields.items()
        return {info.alias or name: None if info.is_required() else info.default for name, info in fields}

    @classmethod
    def added_keys(cls) -> list[str]:
        return [key for key, extra in cls._extras().items() if extra["added"]]

    @classmethod
    def _extras(cls) -> dict[str, Any]:
        return {info.alias or name: info.json_schema_extra for name, info in cls.model_fields.items()}

    @classmethod
    def _explain(cls, error: ValidationError) -> ParameterError:
        # A misspelt key also makes the right one go missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        key = str(first["loc"][0])
        if first["type"] == "extra_forbidden":
            return ParameterError(key, f"there is no such parameter. {suggestion(key, cls.units())}")
        if first["type"] == "missing":
            return ParameterError(key, MISSING)
        if first["type"] == "float_parsing" and len(first["loc"]) > 1:
            meaning = cls.model_fields[key].description
            return ParameterError(key, f"it takes bare numbers, not {first['input']!r}. They are: {meaning}.")
        problem = f"{first['msg'].replace('Input', 'it', 1)}, but is {first['input']!r}"
        return ParameterError(
            key, problem + (", which is not supported." if first["type"] == "literal_error" else ".")
        )

    def values(self) -> dict[str, Any]:
        """Every study key with its resolved value."""
        keys, read = _field_reader(type(self))
        return dict(zip(keys, read(self.__dict__), strict=True))

    def ordered_values(self) -> tuple[Any, ...]:
        """The same without their keys, in the order of `defaults`."""
        return _field_reader(type(self))[1](self.__dict__)

    # Pydantic's own checks nothing here, and is slow: planning sets dozens of keys in each of many cases.
    # So `model_fields_set` holds only what was given.
    __setattr__ = object.__setattr__

    @abstractmethod
    def resolve(self) -> None:
        """Fill in the defaults that depend on other values or on the solver, and check the combination."""

    @abstractmethod
    def element_count(self) -> int:
        """The size of the mesh, found without building it."""

    @abstractmethod
    def build(self, title: str = "", mesh_cache: Path | None = None) -> Model:
        """The neutral model. Members of one geometry share a file in `mesh_cache`."""

    @abstractmethod
    def measure(self, model: Model, result: Result) -> Measures:
        """The result columns, for the whole member. Raises InputError if the load stage never began."""


@cache
def _field_reader(
    member: type[Member],
) -> tuple[tuple[str, ...], Callable[[dict[str, Any]], tuple[Any, ...]]]:
    names = tuple(member.model_fields)
    read = itemgetter(*names) if len(names) > 1 else lambda values: tuple(values[name] for name in names)
    return tuple(member.defaults()), read
