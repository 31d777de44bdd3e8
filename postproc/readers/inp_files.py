"""CalculiX's and Abaqus's files for `fe-driver read`. Both write .dat and .sta files, so content decides."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from postproc.readers import abaqus, abaqus_fil, calculix
from postproc.readers.block_tables import Tables, block_tables, table_of
from postproc.readers.fortran import mapped
from postproc.readers.registry import Output

_HEAD = 4000
_LOGS = (".log", ".out")
_CALCULIX_TABLES = ("nodes", "elements", "totals", "sections", "contacts", "modes")
_CALCULIX = re.compile(rb"CalculiX Version|STEP      INC     ATT|[a-z)A-Z\d] (?:and|for) time  ?[-\d]")
_ABAQUS = re.compile(rb"(?i:abaqus)|THE FOLLOWING TABLE IS PRINTED|SUMMARY OF JOB INFORMATION:")
_CALCULIX_BANNERS = re.compile(rb"E I G E N V A L U E|B U C K L I N G|S T E P       1")  # Abaqus's too


def recognise(path: Path) -> Output | None:
    if path.is_dir():
        return _folder(path)
    if path.suffix in (".fil", ".fin"):
        names = ("nodes", "elements", "energies")
        return Output("Abaqus", block_tables(partial(abaqus_fil.blocks, path), names, shared=False))
    if path.suffix == ".frd":
        return Output("CalculiX", block_tables(partial(calculix.field_blocks, path), ["nodes"], shared=True))
    writer = writer_of(path) if path.suffix in (".dat", ".sta", ".msg", *_LOGS) else ""
    return _abaqus(path) if writer == "Abaqus" else _calculix(path) if writer else None


def writer_of(path: Path) -> str:
    """CalculiX, Abaqus, or empty."""
    with mapped(path) as text:
        head = text[:_HEAD]
    if _ABAQUS.search(head) and not _CALCULIX.search(head):
        return "Abaqus"
    return "CalculiX" if _CALCULIX.search(head) or _CALCULIX_BANNERS.search(head) else ""


def _folder(folder: Path) -> Output | None:
    """Of several jobs, one that did not finish speaks for the folder."""
    jobs: dict[str, Output] = {}
    for suffixes in ((".sta", ".dat"), _LOGS):  # a log may have another name than its job
        for file in (file for suffix in suffixes for file in sorted(folder.glob(f"*{suffix}"))):
            if file.stem not in jobs and file.is_file() and (output := recognise(file)):
                jobs[file.stem] = replace(output, tables={})
        if jobs:
            break
    if len(jobs) < 2:
        return next(iter(jobs.values()), None)
    endings = {name: output.outcome for name, output in jobs.items() if output.outcome}
    name = min(endings, key=lambda name: endings[name].ending == "finished")
    message = f"the job {name}, of {', '.join(jobs)}; {endings[name].message or 'so did the others'}"
    return replace(jobs[name], outcome=replace(endings[name], message=message))


def _abaqus(path: Path) -> Output:
    tables: Tables = {}
    if path.suffix == ".sta":
        tables = {"increments": lambda: table_of(*abaqus.increments(path))}
    elif path.suffix == ".dat":
        tables = block_tables(
            partial(abaqus.printed_blocks, path), ("nodes", "elements", "totals"), shared=False
        )
    job = sibling(path, ".sta") or path
    return Output("Abaqus", tables, abaqus.outcome(job, log_of(path)), abaqus.version(job))


def _calculix(path: Path) -> Output:
    tables: Tables = {}
    if path.suffix == ".sta":
        tables = {"increments": lambda: table_of(calculix.INCREMENT_COLUMNS, calculix.increments(path))}
    elif path.suffix == ".dat":
        tables = block_tables(partial(calculix.printed_blocks, path), _CALCULIX_TABLES, shared=True)
    log = log_of(path)
    deck = (sibling(path, ".sta") or path).with_suffix(".inp")
    return Output("CalculiX", tables, calculix.outcome(log, deck), calculix.version(log))


def log_of(path: Path) -> Path:
    """The console's text of the job that a file belongs to. It may not exist."""
    if path.suffix in _LOGS:
        return path
    return next(filter(None, (sibling(path, suffix) for suffix in _LOGS)), path.with_suffix(".log"))


def sibling(path: Path, suffix: str) -> Path | None:
    """The job's file of that kind. In a folder of one job, the console log may have another name."""
    if path.with_suffix(suffix).is_file():
        return path.with_suffix(suffix)
    jobs = {file.stem for end in ("sta", "dat") for file in path.parent.glob(f"*.{end}")}
    others = [file for file in path.parent.glob(f"*{suffix}") if file.name != "spooles.out"]
    return others[0] if len(jobs) == len(others) == 1 and {suffix, path.suffix} & set(_LOGS) else None
