"""A campaign's folder, read back. It needs no study file and changes nothing."""

import io
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fe_driver.campaign.searches import searched_row
from fe_driver.campaign.store.attempts import DAMAGED, LAST_FRAME, MODEL, RESULT
from fe_driver.campaign.store.folder import CURVES, Entry, Folder
from fe_driver.campaign.store.records import checksum, read_record
from fe_driver.campaign.store.rows import Row, make_row
from fe_driver.campaign.store.tables import make_table
from fe_driver.campaign.worker.measurement import can_measure_again, code_digest, kept_sizes
from fe_driver.members.own_deck import deck_member
from fe_driver.model import Model
from fe_driver.solvers import get_solver
from fe_driver.study import Analyses, Search, add_columns
from fe_driver.study.columns import OURS_PREFIX
from fe_driver.study.measured import error_columns
from postproc.errors import InputError, suggestion
from postproc.fitting.curve_match import curve_errors
from postproc.result import Result

_NO_OVERLAP = "The measured curve does not overlap the simulated one. Check its zero and its units."


class Campaign:
    """A folder that `run` or `decks` wrote, as it was when first read.

    The methods take a case's name, as in the table's first column. Tables are for the whole member, in the
    units of their headers.

    Args:
        path: the campaign's folder.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._folder = Folder(Path(path).expanduser().resolve())
        self._manifest = self._folder.load()

    @property
    def path(self) -> Path:
        """The folder."""
        return self._folder.path

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a case, as in results.csv."""
        if not self._manifest.search:
            return self._with_own_columns(self._solves)
        table = make_table([row for row, _ in self._searched.values()], self._cases)
        return self._with_own_columns(table)

    @cached_property
    def solves(self) -> pd.DataFrame:
        """A row for each solve of a search or a calibration. Otherwise the same as `table`."""
        if found := self._manifest.calibration:
            entries = [Entry(**entry) for entry in found["solves"]]
            table = make_table([make_row(entry, self._folder.record(entry)) for entry in entries], entries)
            return table.assign(curve_error=found["errors"])
        if not self._manifest.search:
            return self.table
        owners = {
            name: each["entry"]["name"] for each in self._manifest.searches for _, name in each["solves"]
        }
        return self._solves.assign(searched_case=self._solves["case"].map(owners))

    def curve(self, case: str) -> pd.DataFrame:
        """The response. Its first two columns are the abscissa and the load."""
        return self._read_table(case, "curve.csv")

    def measured_curve(self, case: str) -> pd.DataFrame:
        """The test curve that the case names, with the headers and units of `curve`."""
        entry = self._measured(case)[0]
        if not entry.measured:
            raise InputError(f"The case '{case}' has no measured curve. Name one under [measured].")
        if entry.measured not in self._test_curves:
            raise InputError(f"{self.path / CURVES} is missing or damaged. Run the study again.")
        headers = as_tested(self.curve(case), entry.measured_along).columns
        return pd.DataFrame(dict(zip(headers, self._test_curves[entry.measured], strict=True)))

    @property
    def calibration(self) -> pd.DataFrame:
        """A row for each calibrated parameter: its value, its doubt, and whether the tests determine it."""
        if not self._manifest.calibration:
            raise InputError(f"{self.path} holds no finished calibration. Run a study with [calibrate].")
        return pd.DataFrame(self._manifest.calibration["rows"])

    def shares(self, case: str) -> pd.DataFrame:
        """The section forces of each part in each frame."""
        return self._read_table(case, "shares.csv")

    def cycles(self, case: str) -> pd.DataFrame:
        """A row for each cycle of a pier: its energy and stiffness, and the forces and bulges at its ends."""
        if "cycles.csv" not in self._measured(case)[1]["tables"]:
            raise InputError(f"The case '{case}' has no cycles. A pier has them with loading = \"cyclic\".")
        return self._read_table(case, "cycles.csv")

    def model(self, case: str) -> Model:
        """What the deck was written from: the half or quarter that was meshed, in N, mm and MPa."""
        if self._measured(case)[0].deck:
            raise InputError(f"The case '{case}' is your own deck, and has no other model.")
        return self._load(case, Model, MODEL)

    def result(self, case: str) -> Result:
        """Displacements and stresses in each frame, for the model as meshed, in mm and MPa."""
        entry, record = self._measured(case)
        if not entry.deck:
            return self._load(case, Result, RESULT)
        from postproc.readers.runs import open_solved
        from postproc.run_fields import all_fields

        solved = open_solved(self.path / record["attempt"] / get_solver(entry.solver).deck_name)
        return all_fields(solved.run(), deck_member(entry.deck).request)

    @cached_property
    def _records(self) -> dict[str, dict[str, Any] | None]:
        records = {entry.name: self._folder.record(entry) for entry in self._manifest.entries}
        for name, record in records.items():
            if record and record["values"] and record["code"] != code_digest():
                entry = self._entries[name]
                kept = can_measure_again(entry, kept_sizes(entry, self.path / record["attempt"]))
                cure = ": `fe-driver collect` measures it again" if kept else ", and its result was not kept"
                record["warnings"].append(f"Measured by another version{cure}.")
        return records

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in self._manifest.entries}

    @cached_property
    def _cases(self) -> list[Entry]:
        return [Entry(**each["entry"]) for each in self._manifest.searches] or self._manifest.entries

    @cached_property
    def _rows(self) -> dict[str, Row]:
        return {name: make_row(entry, self._records[name]) for name, entry in self._entries.items()}

    @cached_property
    def _solves(self) -> pd.DataFrame:
        return make_table(list(self._rows.values()), self._manifest.entries)

    @cached_property
    def _searched(self) -> dict[str, tuple[Row, str | None]]:
        search = self._search
        found = [searched_row(search, each, self._rows) for each in self._manifest.searches] if search else []
        return {row["case"]: (row, shown) for row, shown in found}

    @cached_property
    def _search(self) -> Search | None:
        return Search.model_validate(self._manifest.search) if self._manifest.search else None

    @cached_property
    def _analyses(self) -> Analyses | None:
        return Analyses.model_validate(self._manifest.analyses) if self._manifest.analyses else None

    @cached_property
    def _test_curves(self) -> dict[str, Any]:
        return read_record(self.path / CURVES) or {}

    def _with_errors(self, table: pd.DataFrame) -> pd.DataFrame:
        names = error_columns(self._cases[0].member_class)
        errors = np.full((len(table), len(names)), np.nan)
        for row, case in enumerate(table["case"]):
            with suppress(InputError):  # it is unsolved, or has no test
                test = self.measured_curve(case)
                errors[row] = curve_errors(self.curve(case)[test.columns].to_numpy().T, test.to_numpy().T)
        table = table.assign(**dict(zip(names, errors.T, strict=True)))
        for row in table.index[table["curve_covered"] == 0]:
            table.loc[row, "warnings"] = "; ".join(filter(None, (table.loc[row, "warnings"], _NO_OVERLAP)))
        return table

    def _with_own_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        if any(entry.measured for entry in self._cases):
            table = self._with_errors(table)
        if not self._analyses:
            return table
        own = [*self._analyses.references, *self._analyses.columns]
        return add_columns(self._analyses, table.rename(columns={name: OURS_PREFIX + name for name in own}))

    def _measured(self, case: str) -> tuple[Entry, dict[str, Any]]:
        case = str(case)  # specimens are often numbered
        if case not in self._searched and case not in self._entries:
            names = [entry.name for entry in self._cases]
            cure = suggestion(case, names) if len(names) <= 50 else "The table's first column lists them."
            raise InputError(f"{self.path} has no case '{case}'. {cure}")
        name = self._searched[case][1] if case in self._searched else case
        record = self._records[name] if name else None
        if not (name and record and record["tables"]):
            reason = f"failed: {record['message']}" if record else "is pending"
            raise InputError(f"The case '{case}' has no result: it {reason}.")
        return self._entries[name], record

    def _read_table(self, case: str, name: str) -> pd.DataFrame:
        entry, record = self._measured(case)
        path = self._folder.measured(entry) / name
        text = path.read_bytes() if path.is_file() else b""
        if checksum(text) != record["tables"][name]:
            raise InputError(f"{path} is missing or changed. `fe-driver collect` writes it again.")
        return pd.read_csv(io.BytesIO(text), float_precision="round_trip") if text.strip() else pd.DataFrame()

    def _load(self, case: str, kind: Any, name: str) -> Any:
        path = self.path / self._measured(case)[1]["attempt"] / name
        try:
            return kind.load(path)
        except DAMAGED:
            state = "is damaged" if path.exists() else "was not kept"
            raise InputError(f"{path} {state}. `fe-driver run --rerun` solves the case again.") from None


@dataclass(frozen=True)
class About:
    """What the folder remembers of its study."""

    name: str
    description: str
    members: tuple[str, ...]
    solvers: tuple[str, ...]
    swept: tuple[str, ...]
    own_names: tuple[str, ...]  # its variables and further columns
    search: Search | None
    analyses: Analyses | None
    deck: dict[str, Any]  # describes the user's own, if the study has one
    tested: tuple[str, ...]  # the cases that have a measured curve
    calibration_notes: tuple[str, ...]  # empty without a calibration


def about(campaign: Campaign) -> About:
    manifest, cases = campaign._manifest, campaign._cases
    analyses = campaign._analyses or Analyses()
    return About(
        manifest.name,
        manifest.description,
        tuple(dict.fromkeys(entry.member for entry in cases)),
        tuple(dict.fromkeys(entry.solver for entry in cases)),
        tuple(manifest.swept),
        (*cases[0].variables, *analyses.references, *analyses.columns),
        campaign._search,
        campaign._analyses,
        cases[0].deck,
        tuple(entry.name for entry in cases if entry.measured),
        tuple((manifest.calibration or {}).get("notes", ())),
    )


def as_tested(curve: pd.DataFrame, abscissa: str) -> pd.DataFrame:
    """The two columns of a simulated curve that its test has."""
    return curve[[abscissa or curve.columns[0], curve.columns[1]]]


def buckle_heights(campaign: Campaign, case: str) -> list[float]:
    """Of a solved case, the largest first. Records of the first release have at most the table's."""
    record = campaign._measured(case)[1]
    if "buckles" in record:
        return [buckle["z"] for buckle in record["buckles"]]
    height = record["values"].get("buckling_z_mm")
    return [] if height is None else [height]


def deck_view(campaign: Campaign, case: str) -> tuple[Path, dict[str, Any]]:
    """For a solved case of the user's own deck: the file of its last frame, and how to look at it."""
    entry, record = campaign._measured(case)
    return campaign._folder.measured(entry) / LAST_FRAME, record["view"]


def case_folder(campaign: Campaign, case: str) -> Path | None:
    """Where things derived from a case's result may be kept: it is emptied when the case is solved again."""
    try:
        return campaign._folder.measured(campaign._measured(case)[0])
    except InputError:
        return None
