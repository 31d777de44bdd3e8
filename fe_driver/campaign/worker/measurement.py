"""From a kept result to a case's record, curve and shares."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fe_driver.campaign.store.attempts import MODEL, RESULT, Attempt, Ending
from fe_driver.campaign.store.folder import RECORD, Entry, Folder
from fe_driver.campaign.store.records import checksum, write_record
from fe_driver.members import Measures, get_member
from fe_driver.members.coverage import coverage_warnings
from fe_driver.model import Model
from fe_driver.resources import source_digest
from fe_driver.solvers import LOG_NAME, get_solver
from postproc.errors import InputError
from postproc.measures.energy import energy_flags, energy_ratios
from postproc.result import Result
from postproc.storage import atomic_path

MEMBER_PACKAGES = (
    "fe_driver.members",
    "fe_driver.mesh",
    "fe_driver.design",
    "fe_driver.sections",
    "fe_driver.model",
    "postproc",
)


def code_digest() -> str:
    """A hash of the code that builds models and measures results. Looking at a case again is cheap, so it
    errs towards too much code: the members, and every package that the import rules let them use."""
    return source_digest(*MEMBER_PACKAGES)


def failure(kind: str, message: str, log: str = "") -> dict[str, Any]:
    """The record of a case that has no measures. Every record has these keys."""
    return {
        "status": "failed",
        "ending": kind,
        "settled": False,  # whether solving again would change nothing
        "message": message,
        "log": log,
        "attempt": "",
        "retries": 0,
        "cautious": False,
        "provenance": {},
        "code": "",
        "values": {},
        "warnings": [],
        "flags": [],
        "buckles": [],
        "tables": {},  # the checksums of the curve and the shares
        "kept": {},  # the sizes of the model and the result
    }


def save_record(folder: Folder, entry: Entry, record: dict[str, Any]) -> None:
    folder.measured(entry).mkdir(parents=True, exist_ok=True)
    write_record(folder.measured(entry) / RECORD, record)


def attempt_record(folder: Folder, attempt: Attempt, ending: Ending) -> dict[str, Any]:
    return failure(ending.kind, ending.message, folder.relative(attempt.path / LOG_NAME)) | {
        "flags": ["the deck was edited, so the parameters may not describe it"] if ending.edited else [],
        "attempt": folder.relative(attempt.path),
        "retries": len(Attempt.all_in(attempt.path.parent)) - 1,
        "cautious": attempt.deck().get("cautious", False),
        "provenance": ending.provenance,
        "code": code_digest(),
    }


def measure(
    folder: Folder, entry: Entry, record: dict[str, Any], model: Model, result: Result
) -> dict[str, Any]:
    """The record with its measures."""
    member = get_member(entry.member).restore(entry.parameters, get_solver(entry.solver).capabilities)
    try:
        measures = member.measure(model, result)
    except InputError as error:
        return with_problem(record, str(error))
    ratios = energy_ratios(result)
    checked = replace(
        measures,
        values=measures.values | ratios,
        warnings=[*result.warnings, *measures.warnings, *coverage_warnings(entry.member, entry.parameters)],
        flags=measures.flags + energy_flags(ratios),
    )
    return measured_record(folder, entry, record, checked)


def with_problem(record: dict[str, Any], problem: str) -> dict[str, Any]:
    return record | {"message": "; ".join(filter(None, (record["message"], problem)))}


def measured_record(
    folder: Folder, entry: Entry, record: dict[str, Any], measures: Measures
) -> dict[str, Any]:
    """Writes the curve, the shares and any further table."""
    tables = {}
    folder.measured(entry).mkdir(exist_ok=True)
    for stem, table in {"curve": measures.curve, "shares": measures.shares, **measures.tables}.items():
        name = f"{stem}.csv"
        text = table.to_csv(index=False, lineterminator="\n").encode()
        with atomic_path(folder.measured(entry) / name) as temporary:
            temporary.write_bytes(text)
        tables[name] = checksum(text)
    return record | {
        "status": "done" if record["ending"] == "finished" else "partial",
        "values": measures.values,
        "warnings": record["warnings"] + measures.warnings,
        "buckles": [vars(buckle) for buckle in measures.buckles],
        "flags": record["flags"] + measures.flags,
        "tables": tables,
    }


def kept_sizes(entry: Entry, attempt_folder: Path) -> dict[str, int]:
    """Of what the case can be measured from again."""
    paths = [attempt_folder / MODEL, attempt_folder / RESULT]
    if entry.deck:
        paths = Attempt(attempt_folder).raw_output(get_solver(entry.solver))
    return {path.name: path.stat().st_size for path in paths if path.exists()}


def can_measure_again(entry: Entry, kept: dict[str, int]) -> bool:
    return bool(kept) if entry.deck else RESULT in kept


def is_current(folder: Folder, entry: Entry, record: dict[str, Any] | None) -> bool:
    """Whether a run has nothing to do for this case."""
    if record is None or not record["settled"]:
        return False
    try:
        tables = {name: checksum((folder.measured(entry) / name).read_bytes()) for name in record["tables"]}
    except FileNotFoundError:
        return False
    kept = kept_sizes(entry, folder.path / record["attempt"])
    if tables != record["tables"] or any(size != record["kept"].get(name) for name, size in kept.items()):
        return False
    # A deleted result is not worth a solve.
    return record["code"] == code_digest() or not can_measure_again(entry, kept)
