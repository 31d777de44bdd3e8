"""The equations' inputs, taken from a table and checked, and the remarks that each row earns."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fe_driver.design.axial import CYLINDER_TO_CUBE
from fe_driver.design.section import Values
from fe_driver.design.shapes import FABRICATIONS, Shape, usual_corner_radius
from postproc.errors import InputError
from postproc.tables import Table, split_header
from postproc.tables.cells import is_missing

# Name: unit, and the limits beyond which a value can only be a mistake.
INPUTS = {
    **dict.fromkeys(("D", "H", "B", "t", "L", "a"), ("mm", 1e-3, 1e7)),
    **dict.fromkeys(("e", "e_bottom"), ("mm", -1e7, 1e7)),
    **dict.fromkeys(("td", "wd", "corner_radius"), ("mm", 0, 1e7)),
    **dict.fromkeys(("fy", "fu", "fyd", "fyb"), ("MPa", 10, 5000)),
    **dict.fromkeys(("fc", "fcu"), ("MPa", 1, 500)),
    "Es": ("MPa", 10_000, 1e6),
    "Nu": ("N", 1, 1e12),
    **dict.fromkeys(("fill_ratio", "P_over_P0"), ("", 0, 1)),
    "n": ("", -1, 10),
    **dict.fromkeys(("rho", "Vf"), ("", 0, 0.15)),
}
BOX_INPUTS = ("H", "B", "corner_radius")
STEEL_MODULUS = 206_000  # where none is given, as in the finite-element models
_LOW_FOR_MPA = {"fy": 150, "fyd": 150, "fyb": 150, "fc": 12, "fcu": 15, "Es": 50_000}
_ROUNDING = 0.02  # the papers round the limits of their ranges


class Inputs:
    """Columns in N, mm and MPa by name, with NaN where a value is not given."""

    def __init__(self, table: Table, names: tuple[str, ...]) -> None:
        self.table = table
        self._remarks: list[dict[str, list[str]]] = [{} for _ in range(len(table))]
        headers = table.match_keys(name for name in names if name not in BOX_INPUTS)
        self._columns = {name: self._read(headers, name) for name in names}
        # Tables of round tubes may have an H or a B of their own.
        if "H" in names and np.isnan(self._columns["D"]).any():
            headers = table.match_keys(names)
            for name in BOX_INPUTS:
                self._columns[name] = np.where(
                    np.isnan(self._columns["D"]), self._read(headers, name), np.nan
                )
        for header in (each for each in table.cells if split_header(each)[0] in ("H", "B", "b")):
            stated = np.array([not is_missing(cell) for cell in table.cells[header]], bool)
            self.remark(stated & ~np.isnan(self._columns["D"]), "not used, as D makes the tube round", header)
        for name in ("D", "t"):
            if name not in headers and (name == "t" or "H" not in headers):
                where = f"{table.source}: there is no column for" if table.source else "Give"
                columns = f" Its columns are {', '.join(table.cells)}; map one." if table.source else ""
                other = " A rectangular tube has H in its place." if name == "D" and "H" in names else ""
                raise InputError(f"{where} {name}, which every equation needs.{other}{columns}")
        self.is_box = ~np.isnan(self._columns["H"]) if "H" in names else np.zeros(len(table), bool)
        self._check()

    def _read(self, headers: Mapping[str, str], name: str) -> np.ndarray:
        if name not in headers:
            return np.full(len(self.table), np.nan)
        return self.table.numbers(headers[name], INPUTS[name][0])

    @cached_property
    def shape(self) -> Shape:
        """Round where there is a D, and rectangular where there is an H."""
        D, t, box = self.needed("D"), self.needed("t"), self.is_box
        H = self._columns["H"]
        B = self.assumed("B", H, "H")
        made = np.full(len(self.table), "")
        if box.any() and self.table.match(["fabrication"]):
            made = np.array(
                [text.lower().replace("-", "_").replace(" ", "_") for text in self.table.texts("fabrication")]
            )
        known = np.isin(made, FABRICATIONS)
        usual = usual_corner_radius(made, t, np.minimum(H, B))
        self.remark(box & ~known & np.isnan(self._columns["corner_radius"]), "assumed", "cold-formed corners")
        r = self.assumed("corner_radius", usual, "usual", where=False)
        return Shape(np.where(box, H, D), np.where(box, B, D), t, np.where(box, r, D / 2))

    def cube_strength(self) -> np.ndarray:
        return np.where(np.isnan(fcu := self._columns["fcu"]), self._columns["fc"] / CYLINDER_TO_CUBE, fcu)

    def round_only(self, *sources: str) -> None:
        for source in sources:
            self.remark(self.is_box, "only for round tubes", source)

    def check_scope(self, code: str, limits: Mapping[str, Values], where: Values = True) -> None:
        for text, passed in limits.items():
            self.remark(passed & where, code, text)

    def needed(self, name: str, where: Values = True) -> np.ndarray:
        """A column whose gaps leave gaps in the predictions."""
        values = self._columns[name]
        if name == "fc":
            values = self.assumed(name, CYLINDER_TO_CUBE * self._columns["fcu"], f"{CYLINDER_TO_CUBE} fcu")
        where = where & ~self.is_box if name == "D" else where
        self.remark(np.isnan(values) & where, "not given", name)
        return values

    def assumed(self, name: str, default: Values, words: str = "", where: Values = True) -> np.ndarray:
        """A column whose gaps are filled with `default`, aloud."""
        gaps = np.isnan(self._columns[name]) & ~np.isnan(default)
        self.remark(gaps & where, "assumed", f"{name} = {words or format(default, 'g')}")
        self._columns[name] = np.where(gaps, default, self._columns[name])
        return self._columns[name]

    def remark(self, where: Values, topic: str, text: str) -> None:
        for row in np.flatnonzero(np.broadcast_to(where, len(self.table))):
            self._remarks[row].setdefault(topic, []).append(text)

    def check_range(
        self, source: str, limits: Mapping[str, tuple[float, float]], where: Values = True
    ) -> None:
        """Remark on what lies outside `limits`, whose keys are inputs, their ratios or derived values.

        The papers' ranges are of round tubes.
        """
        for name, (low, high) in limits.items():
            top, _, bottom = name.partition("/")
            values = self._columns[top] / (self._columns[bottom] if bottom else 1)
            outside = (values < low * (1 - _ROUNDING)) | (values > high * (1 + _ROUNDING))
            span = f"{low:g} to {high:g}" if low < high else f"only {low:g}"
            for row in np.flatnonzero(outside & where & ~self.is_box):
                remarks = self._remarks[row].setdefault(f"outside the range of {source}", [])
                remarks.append(f"{name} {values[row]:.4g} ({span})")

    def derived(self, values: Mapping[str, np.ndarray]) -> None:
        """Make values known to `check_range`."""
        self._columns.update(values)

    def notes(self) -> list[str]:
        return [
            "; ".join(f"{topic}: {', '.join(dict.fromkeys(texts))}" for topic, texts in row.items())
            for row in self._remarks
        ]

    def _check(self) -> None:
        columns = self._columns
        for name, values in columns.items():
            unit, low, high = INPUTS[name]
            cure = (
                f"Bare numbers are {unit}: state any other unit." if unit else "Give a fraction, or state %."
            )
            self._refuse((values < low) | (values > high), name, f"is not from {low:g} to {high:g}. {cure}")
        self._refuse(2 * columns["t"] >= columns["D"], "t", "leaves no core. It must be less than D / 2.")
        if "H" in columns:
            side = np.fmin(columns["H"], columns["B"])
            self._refuse(2 * columns["t"] >= side, "t", "leaves no core. It must be less than half a side.")
            self._refuse(
                2 * columns["corner_radius"] >= side, "corner_radius", "must be less than half a side."
            )
        if "fu" in columns:
            self._refuse(columns["fu"] < columns["fy"], "fu", "is below fy. Check both.")
        for name, least in _LOW_FOR_MPA.items():
            if name in columns:
                self.remark(columns[name] < least, "very low for MPa (is it in ksi?)", name)

    def _refuse(self, wrong: np.ndarray, name: str, problem: str) -> None:
        for row in np.flatnonzero(wrong):
            place = f"{self.table.place(row)}: " if self.table.source or len(self.table) > 1 else ""
            raise InputError(f"{place}{name} = {self._columns[name][row]:g} {problem}")
