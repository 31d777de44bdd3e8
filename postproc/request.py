"""What a user asks to have measured on a run of their own, checked before any file is read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from postproc.errors import InputError
from postproc.tables import split_header
from postproc.units import factor, internal_unit, is_common_unit, parse_quantity, split_quantity

TOTALS = ("N", "V", "M")  # of the cut, any of which can be the load
_NUMBER = r"\d+\.?\d*(?:[eE][-+]?\d+)?"
_HISTORY = re.compile(
    rf"\s*(?P<minus>-)?\s*(?:(?P<factor>{_NUMBER})\s*\*\s*)?"
    r"(?:(?P<nodal>(?i:UR|U|RF|RM))(?P<axis>[123])|(?P<table>[\w/]+)\.(?P<column>\w+))"
    r"(?:\s+of\s+(?P<place>.+?))?\s*"
)
# Powers of force and length, by unit inside fe-driver.
_POWERS = {"": (0, 0), "mm": (0, 1), "N": (1, 0), "MPa": (1, -2), "N mm": (1, 1), "N/mm": (1, -1)}
_POWERS |= {"mm2": (0, 2), "mm3": (0, 3), "mm4": (0, 4), "N mm2": (1, 2), "1/mm": (0, -1)}
_NODAL_UNITS = {"U": "mm", "UR": "", "RF": "N", "RM": "N mm"}
_COLUMN_UNITS = {
    r"moment|energy|work|^m[xyz]$": "N mm",
    r"^r[xyz]_displacement|rotation": "",
    r"force|^[xyz]_(total|resultant)$|^f[xyz]$": "N",
    r"displacement": "mm",
}


@dataclass(frozen=True)
class Units:
    """A deck's units of force and length, in N and mm."""

    force: float = 1.0
    length: float = 1.0
    names: tuple[str, str] = ("N", "mm")

    @classmethod
    def parse(cls, text: str) -> "Units":
        words = re.findall(r"[^\s,;*/-]+", text)
        kinds = {internal_unit(word): word for word in words if is_common_unit(word)}
        if len(words) != 2 or kinds.keys() != {"N", "mm"}:
            raise InputError(f"'{text}' is not a unit of force and one of length, such as 'N m' or 'kip in'.")
        return cls(factor(kinds["N"], "N"), factor(kinds["mm"], "mm"), (kinds["N"], kinds["mm"]))

    @property
    def in_kilonewtons(self) -> np.ndarray:
        """(6,): from a force and a moment to kN and kN m."""
        return np.repeat([self.force / 1e3, self.force * self.length / 1e6], 3)

    def like(self, unit: str) -> str:
        """The deck's unit of the same kind."""
        own = internal_unit(unit)
        if own not in _POWERS:
            raise InputError(f"'{unit}' is not made of force and length. Give a number in the deck's units.")
        return "*".join(
            f"{name}^{power}" for name, power in zip(self.names, _POWERS[own], strict=True) if power
        )

    def size_in(self, unit: str) -> float:
        """What a number of the deck's is multiplied by to be in `unit`."""
        self.like(unit)  # refuses other kinds
        force, length = _POWERS[own := internal_unit(unit)]
        return self.force**force * self.length**length * factor(own, unit)


@dataclass(frozen=True)
class History:
    """A quantity through time: "RF3 of FOOT", "-2 * U1 of 17" or "secforc.z_force of 4"."""

    text: str
    factor: float
    nodal: str  # U, UR, RF or RM; empty for a column of a table that `read` gives
    axis: int
    table: str
    column: str
    place: str

    @classmethod
    def parse(cls, text: str) -> "History":
        found = _HISTORY.fullmatch(text)
        if not found or (found["nodal"] and not found["place"]):
            raise InputError(
                f"'{text}' names no history. Write it as in 'RF3 of FOOT', 'U1 of 17' or "
                "'secforc.z_force of 4'."
            )
        words = found.groupdict("")
        scale = float(words["factor"] or 1) * (-1 if words["minus"] else 1)
        nodal, axis = words["nodal"].upper(), int(words["axis"] or 1) - 1
        return cls(text, scale, nodal, axis, words["table"], words["column"], words["place"])

    @property
    def unit(self) -> str | None:
        """The unit of its kind among N and mm; None where its name does not tell."""
        if self.nodal:
            return _NODAL_UNITS[self.nodal]
        return next((unit for words, unit in _COLUMN_UNITS.items() if re.search(words, self.column)), None)


class RequestError(InputError):
    """A fault in one of a request's words, so that a study can point at its line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key, self.problem = key, problem


@dataclass(frozen=True)
class Request:
    """The words of `fe-driver measure` and of a study's [deck]. docs/own-results.md describes them."""

    tube: tuple[str, ...] = ()
    concrete: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    axis: str | None = None
    at: float | str | None = None
    to: float | str | None = None
    units: str | None = None
    mirror: bool = True
    load: str | None = None
    displacement: str | None = None
    histories: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in ("load", "displacement"):  # either may be one of the histories, by its name
            if (name := getattr(self, key)) in self.histories and name not in TOTALS:
                object.__setattr__(self, key, self.histories[name])

    def check(self) -> None:
        """Raises RequestError."""
        checks = {
            "units": lambda: self.scale,
            "axis": lambda: self.direction,
            "at": lambda: self.coordinate(self.at),
            "to": self._check_stretch,
            "load": lambda: self.load_is_moment,
            "displacement": self._check_displacement,
            "histories": lambda: [self.history_scale(name) for name in self.histories],
            "parts": self._check_names,
        }
        for key, check in checks.items():
            try:
                check()
            except InputError as error:
                raise RequestError(key, str(error)) from None

    @cached_property
    def scale(self) -> Units:
        return Units() if self.units is None else Units.parse(self.units)

    @property
    def direction(self) -> np.ndarray | None:
        if self.axis is None:
            return None
        if (letter := self.axis.strip().lower()) in ("x", "y", "z"):
            return np.eye(3)["xyz".index(letter)]
        if re.fullmatch(r"(\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?\s*(,|$)){3}", self.axis):
            vector = np.array(self.axis.split(",")[:3], float)
            if vector.any():
                return vector / np.linalg.norm(vector)
        raise InputError(f"'{self.axis}' is no direction. Give x, y, z, or three numbers as in '1,1,0'.")

    def coordinate(self, value: float | str | None) -> float | None:
        """In the deck's unit, which a bare number has already."""
        if value is None:
            return None
        number = parse_quantity(str(value), "mm")
        return number / self.scale.length if (split_quantity(str(value)) or (0, ""))[1] else number

    @property
    def roles(self) -> dict[str, tuple[str, ...]]:
        """The names that make up each part, by the suffix of its columns."""
        roles = {"st": self.tube, "c": self.concrete}
        roles |= {"_" + re.sub(r"\W", "_", name): (name,) for name in self.parts}
        return {suffix: names for suffix, names in roles.items() if names}

    @property
    def is_empty(self) -> bool:
        return not (self.roles or self.load or self.histories)

    @property
    def load_history(self) -> History | None:
        return None if self.load in (None, *TOTALS) else History.parse(str(self.load))

    @property
    def load_is_moment(self) -> bool:
        if self.load in TOTALS and not self.roles:
            raise InputError(f"{self.load} is a total of the cut. Name the parts to cut, or a history.")
        history = self.load_history
        if history and history.unit not in ("N", "N mm"):
            raise InputError(f"'{history.text}' is neither a force nor a moment. Put it among the histories.")
        return history.unit == "N mm" if history else self.load == "M"

    def history_scale(self, name: str) -> float:
        """From the deck's unit to the one that the name ends in. With none, the deck's unit stays."""
        history, unit = History.parse(self.histories[name]), split_header(name)[1]
        if not name.isidentifier():
            raise InputError(f"'{name}' cannot name a column. Use letters, digits and underscores.")
        if not unit:
            return 1.0
        if history.unit not in (None, internal_unit(unit)):
            raise InputError(f"'{history.text}' cannot be given in {unit}. Rename {name}.")
        return self.scale.size_in(unit)

    @property
    def load_column(self) -> str | None:
        """None where the first history stands for the load."""
        if not (self.roles or self.load):
            return None
        return "peak_moment_kNm" if self.load_is_moment else "peak_load_kN"

    @property
    def columns(self) -> dict[str, str]:
        """What is given for the peak, with its meaning. The main column comes first."""
        return dict(self._columns())

    def _columns(self) -> list[tuple[str, str]]:
        if self.is_empty:
            return [("last_time", "the solver's time when it ended, where it lists its increments")]
        found = []
        if self.load_column:
            source = f"'{self.load}'" if self.load else "the cut's total force"
            found.append((self.load_column, f"the largest size of {source}"))
        if self.displacement:
            found.append(("displacement_at_peak_mm", f"'{self.displacement}' at the peak"))
        owners = {"st": "the tube's", "c": "the concrete's", "": "the parts' total"}
        for letter, unit, what in (
            ("N", "kN", "axial force at the cut, compression positive"),
            ("V", "kN", "shear at the cut, along the total shear at the peak"),
            ("M", "kNm", "moment about the centre of the cut, along the total moment at the peak"),
        ):
            for suffix in (*self.roles, "") if self.roles else ():
                owner = owners.get(suffix) or f"the part {suffix[1:]}'s"
                found.append((f"{letter}{suffix}_{unit}", f"{owner} {what}"))
        areas = {"st": "As_mm2", "c": "Ac_mm2"}
        found += [(areas[own], f"{owners[own]} area at the cut") for own in areas if own in self.roles]
        if self.tube:
            found.append(("buckling_z_mm", "where the largest buckle of the last frame lies along the axis"))
            found.append(("buckling_amplitude_mm", "how far the wall's largest bulge stands out"))
        for name, text in self.histories.items():
            found.append((name, f"'{text}' at the peak, for the mesh as it is"))
            words = {"max": "greatest", "min": "least", "last": "last"}
            found += [(f"{prefix}_{name}", f"the {word} value of {name}") for prefix, word in words.items()]
        found.append(("time_at_peak", "the solver's time at the peak"))
        return [*found, ("peak_passed", "whether the load fell by 2% after its peak")]

    def _check_stretch(self) -> None:
        start, end = self.coordinate(self.at), self.coordinate(self.to)
        if end is not None and (start is None or end <= start):
            raise InputError("a stretch runs from `at` up to `to`. Give both, with `to` the greater.")

    def _check_displacement(self) -> None:
        if self.displacement is not None and History.parse(self.displacement).unit != "mm":
            raise InputError(f"'{self.displacement}' is not a displacement. Put it among the histories.")

    def _check_names(self) -> None:
        names = [name for name, _ in self._columns()] + ["time", "load_kN", "moment_kNm", "displacement_mm"]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two columns would be named {twice[0]}. Rename a history or a part.")
