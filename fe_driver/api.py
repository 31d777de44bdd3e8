"""The functions that `fe_driver` exports. Each raises InputError for something the user can mend."""

import errno
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from fe_driver import report
from fe_driver.campaign import driver
from fe_driver.campaign.decks import write_decks
from fe_driver.campaign.reader import Campaign
from fe_driver.campaign.worker.case import NO_ROOM
from fe_driver.study import load_study
from fe_driver.study.inputs import StudyLike
from postproc.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def _disk_faults_explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (*NO_ROOM, errno.EACCES, errno.EROFS):
            raise
        raise InputError(
            f"Cannot write {error.filename or 'in the folder'}: {error.strerror}. "
            "Mend that and run again: no finished case is lost."
        ) from None


def plan(
    study: StudyLike,
    *,
    solver: str | None = None,
    cases: Any = None,
    overrides: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A study's cases, without solving.

    Args:
        study: path of the study file, or a dict with its keys.
        solver: replaces the study's solver.
        cases: a DataFrame, a dict of columns or a table's path: a row a case, as in a table sweep.
        overrides: values that replace the study's, such as {"fc": 40, "solver_options.rate": 0.5}.
    """
    loaded = load_study(study, solver, cases, overrides)
    for doubt in loaded.doubts:
        warnings.warn(doubt, stacklevel=2)
    table = loaded.plan()
    table.attrs["notes"] = list(loaded.notes)
    return table


@_disk_faults_explained()
def run(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    solver: str | None = None,
    workers: int | None = None,
    cluster: PathLike | None = None,
    only: str | Sequence[str] = (),
    rerun: str | Sequence[str] = (),
    quiet: bool = False,
    cases: Any = None,
    overrides: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Solve what is new or changed, write the tables and the report, and return a row a case.

    Args:
        study: path of the study file, or a dict with its keys.
        out: the campaign's folder; by default `<study>.results`.
        solver: replaces the study's solver.
        workers: cases at a time; by default one for each core.
        cluster: path of a site file, to solve on a cluster.
        only: names of the cases to solve, with * and ? as wildcards.
        rerun: names of cases to discard and solve again, or "failed" or "partial".
        quiet: print no progress.
        cases: a DataFrame, a dict of columns or a table's path: a row a case, as in a table sweep.
        overrides: values that replace the study's, such as {"fc": 40, "solver_options.rate": 0.5}.
    """
    campaign = driver.run_study(
        load_study(study, solver, cases, overrides),
        _path(out),
        workers=workers,
        cluster=_path(cluster),
        only=[only] if isinstance(only, str) else only,
        rerun=[rerun] if isinstance(rerun, str) else rerun,
        quiet=quiet,
    )
    return _reported(campaign)


@_disk_faults_explained()
def decks(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    solver: str | None = None,
    workers: int | None = None,
    cluster: PathLike | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Write decks and job scripts, and return each case's folder.

    Args:
        study: path of the study file, or a dict with its keys.
        out: the campaign's folder; by default `<study>.results`.
        solver: replaces the study's solver.
        workers: cases at a time; by default one for each core.
        cluster: path of a site file, to solve on a cluster.
        quiet: print no progress.
    """
    loaded = load_study(study, solver)
    folder, rows = write_decks(loaded, _path(out), workers=workers, cluster=_path(cluster), quiet=quiet)
    return _from_folder(pd.DataFrame(rows), folder)


@_disk_faults_explained()
def collect(folder: PathLike, *, workers: int | None = None, quiet: bool = False) -> pd.DataFrame:
    """Take in the output of decks solved elsewhere, write the tables and the report, and return the table.

    Args:
        folder: a folder that `run` or `decks` wrote.
        workers: cases at a time; by default one for each core.
        quiet: print no progress.
    """
    return _reported(driver.collect(Path(folder).expanduser(), workers=workers, quiet=quiet))


def _reported(campaign: Campaign) -> pd.DataFrame:
    report.write_report(campaign.path)
    return _from_folder(campaign.table, campaign.path)


def _from_folder(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    table.attrs["folder"] = str(folder)
    return table


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path).expanduser()
