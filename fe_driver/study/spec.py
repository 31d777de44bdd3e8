"""The keys of a study file. Their descriptions reach editors through the JSON Schema."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_validator
from pydantic_core import PydanticCustomError

from fe_driver.study.unsupported import not_supported
from postproc.errors import suggestion
from postproc.tables import Table


class Section(BaseModel):
    """A TOML table with fixed keys."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    advice = not_supported(key) or suggestion(key, cls.model_fields)
                    problem = f"there is no such key here. {advice}"
                    raise PydanticCustomError("unknown_key", "{problem}", {"key": key, "problem": problem})
        return data


class Axes(Section):
    """A sweep whose further keys are the parameters that it varies."""

    model_config = ConfigDict(extra="allow")

    @property
    def axes(self) -> dict[str, Any]:
        return self.model_extra or {}


class ListSweep(Axes):
    """Each further key lists its values: `n = [0.1, 0.3]` or `n = {from = 0.1, to = 0.5, step = 0.1}`."""

    kind: Literal["grid", "one_at_a_time"]
    """Every combination, or one key at a time about the values under [parameters]."""


class SampledSweep(Axes):
    """Each further key gives its range: `D = [300, 900]`."""

    kind: Literal["latin_hypercube", "sobol"]
    samples: int = Field(gt=0)
    """How many cases to draw."""
    seed: int = Field(default=0, ge=0)
    """The same seed draws the same cases."""


class TableSweep(Section):
    """A row a case, from a file or written out."""

    kind: Literal["table"]
    file: str | None = None
    """A CSV or xlsx file, relative to the study file."""
    rows: list[dict[str, Any]] | None = None
    """The rows themselves, in place of a file."""
    columns: dict[str, str] = {}
    """Names for the file's columns: `{t = "wall (in)"}`."""
    ignore: list[str] = []
    """Columns of the file to leave out."""
    where: str | None = None
    """A condition on the columns that picks the rows."""
    sheet: str | None = None
    """The workbook's sheet; the first if left out."""
    encoding: str | None = None
    """Of a CSV file that is not Unicode, such as "gbk"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers do not tell."""

    _table: Table | None = PrivateAttr(None)  # given from Python, in place of the file


Sweep = Annotated[ListSweep | SampledSweep | TableSweep, Field(discriminator="kind")]


class Matrix(Section):
    """A set of cases."""

    parameters: dict[str, Any] = {}
    """The member's parameters: numbers in mm, MPa and N, numbers with units, or formulas."""
    variables: dict[str, Any] = {}
    """Your own names, for formulas, templates and the results table."""
    sweep: list[Sweep] = []
    """Several sweeps multiply."""
    constraints: list[str] = []
    """Conditions that a case must meet to be kept."""
    case_name: str | None = None
    """A pattern such as "{specimen}-n{n}"."""


class Limits(Section):
    """Guards against a slip of the finger."""

    cases: int = Field(default=1_000_000, gt=0)
    """The most cases, before constraints."""
    elements: int = Field(default=5_000_000, gt=0)
    """The most elements in one mesh."""


class SearchSpec(Section):
    """For each case, the least value of one parameter at which a result meets a condition."""

    parameter: str
    between: list[float | str] = Field(min_length=2, max_length=2)
    """The lower and the upper end of the bracket."""
    until: str
    """The condition. `upper_` before a column's name means its value at the upper end."""
    tolerance: float | str | None = None
    """The step between the values tried; a hundredth of the bracket if left out."""
    noise: float = Field(default=0.02, ge=0)
    """The relative fall in the response that still counts as monotonic."""


class Reference(Section):
    """A value of another case, to measure each case against."""

    column: str
    """The column to take from that case."""
    where: str
    """The condition that makes a case a reference."""
    same: list[str] = []
    """The columns in which a case and its reference agree."""


class Selection(Section):
    name: str = ""
    """Names the files written."""
    where: str | None = None
    """A condition that picks the rows."""
    by: str | None = None
    """A column or formula whose values split the rows into groups."""
    include_all: bool = False
    """Also use partial and flagged cases."""


class Compare(Selection):
    """Two columns or formulas, side by side."""

    predicted: str = ""
    """If left out, the member's strength and then each equation for it."""
    observed: str
    tolerance: float = Field(default=0.1, gt=0)
    """The relative difference that counts as agreement."""


Bound = Annotated[float, Field(allow_inf_nan=True)]


class Fit(Selection):
    """An equation fitted to the results."""

    kind: Literal["least_squares", "conservative", "discriminant"] = "least_squares"
    model: str | None = None
    """The equation, such as "V_kN = a * fc**b"."""
    coefficients: dict[str, float] = {}
    """Each coefficient's starting value."""
    bounds: dict[str, Annotated[list[Bound], Field(min_length=2, max_length=2)]] = {}
    """The least and the greatest value of a coefficient; either may be inf."""
    error: Literal["absolute", "relative"] = "absolute"
    """Which error is made least."""
    safe_share: float = Field(default=0.95, gt=0, le=1)
    """For a conservative fit: the share of cases that it must not overestimate."""
    target: str | None = None
    """For a discriminant: the condition to predict, such as "buckling_position == 'base'"."""
    variables: list[str] = []
    """For a discriminant: the columns or formulas that predict it."""


class MeasuredSpec(Section):
    """The test curves of the cases."""

    file: str
    """A CSV or xlsx file, a pattern such as "tests/{specimen}.csv", or a column of files' names."""
    sheet: str | None = None
    """The workbook's sheet, or a pattern."""
    x: str | None = None
    """The header of the displacement, where the names do not tell; or a pattern."""
    y: str | None = None
    """The header of the load, likewise."""
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class CalibrateSpec(Section):
    """The values of some parameters with which the cases best match their measured curves."""

    parameters: dict[str, Annotated[list[float | str], Field(min_length=2, max_length=2)]] = Field(
        min_length=1
    )
    """The range of each parameter or variable: `{fc = [20, 60]}`."""
    solves: int = Field(default=40, gt=0)
    """The most solves for each test."""


class SurrogateSpec(Section):
    """A model of one result between the cases, and its Sobol indices."""

    response: str = ""
    """A column or formula; the member's strength if left out."""
    inputs: list[str] = []
    """What it depends on; the swept numbers if left out."""
    where: str | None = None
    """A condition that picks the rows."""
    solves: int | None = Field(default=None, gt=0)
    """Add cases where it is least sure, up to this many cases in all."""
    tolerance: float | None = Field(default=None, gt=0, lt=1)
    """Stop adding them at this relative error."""
    batch: int = Field(default=4, gt=0)
    """How many are added at a time."""


class Figures(Section):
    """How figures look."""

    labels: dict[str, str] = {}
    """By column, with its unit. Mathematics goes between dollar signs."""
    style: str | dict[str, Any] = {}
    """The name or file of a matplotlib style, or its settings: `{"font.size" = 9}`."""


Names = str | int | list[str | int]


class DeckSpec(Section):
    """Your own deck, and what to measure in its output."""

    file: str
    """Relative to the study file. It holds {{ placeholders }}, or the solver's own parameters."""
    files: list[str] = []
    """Further files that the solver needs, relative to the deck. Included ones are found without this."""
    tube: Names = []
    """The tube's sets, part titles or ids."""
    concrete: Names = []
    """The concrete's."""
    parts: Names = []
    """Further parts, each with columns of its own."""
    axis: str | None = None
    """One of x, y and z, or a direction such as "1,1,0"; by default the tube's longest."""
    at: float | str | None = None
    """The cut's coordinate along the axis; by default the middle."""
    to: float | str | None = None
    """Gives the mean of all cuts from `at` up to here."""
    units: str | None = None
    """The deck's force and length, such as "kip in"; by default N and mm."""
    mirror: bool = True
    """Whether a half or quarter model is made up to the whole member."""
    load: str | None = None
    """What the peak is sought in: "N", "V" or "M" of the cut, or a history such as "RF3 of FOOT"."""
    displacement: str | None = None
    """The history that the load is plotted against, such as "U3 of TOP"."""
    histories: dict[str, str] = {}
    """Further columns: `{tip_mm = "U1 of TIP"}`."""


class StudyFile(Matrix):
    """A parametric study for fe-driver."""

    member: str
    """The kind of test, or "deck" for your own."""
    deck: DeckSpec | None = None
    solver: str = "builtin"
    name: str | None = None
    """The study's title; the file's name if left out."""
    description: str = ""
    templates: str | None = None
    """A folder of your own deck templates, relative to the study file."""
    solver_options: dict[str, Any] = {}
    limits: Limits = Limits()
    matrix: list[Matrix] = []
    """The study is the union of these, each multiplied by the sweeps above."""
    search: SearchSpec | None = None
    references: dict[str, Reference] = {}
    """Further result columns, taken from other cases."""
    columns: dict[str, str] = {}
    """Further result columns, as formulas."""
    compare: list[Compare] = []
    fit: list[Fit] = []
    measured: MeasuredSpec | None = None
    calibrate: CalibrateSpec | None = None
    surrogate: SurrogateSpec | None = None
    figures: Figures = Figures()
