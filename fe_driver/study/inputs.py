"""A study as Python gives it: a file or a dict, with overrides and a table of cases."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fe_driver.study.source import Place, read_toml, validated
from fe_driver.study.spec import StudyFile, TableSweep
from postproc.errors import InputError
from postproc.tables import as_table, csv_text

StudyLike = str | os.PathLike[str] | Mapping[str, Any]
CASES_FILE = "cases.csv"


@dataclass(frozen=True)
class Source:
    spec: StudyFile
    top: Place
    files: dict[str, str]  # the texts that stand for it in the campaign's folder, unless its own file does


def read_source(study: StudyLike, cases: Any, overrides: Mapping[str, Any], notes: list[str]) -> Source:
    if isinstance(study, Mapping):
        stem = re.sub(r"[^\w-]+", "_", str(study.get("name") or "study"))  # it names the campaign's folder
        data, top = _plain(study), Place(Path(stem))
    elif isinstance(study, str | os.PathLike):
        data, top = read_toml(Path(study), notes)
    else:
        raise InputError(
            f"A study is a path or a dict, not a {type(study).__name__}. A table goes in `cases`."
        )
    spec = validated(data, top) if top.text else None
    if spec and cases is None and not overrides:
        return Source(spec, top, {})
    if not isinstance(overrides, Mapping):
        raise InputError('`overrides` is a dict, such as {"fc": 40}.')
    for key, value in _plain(overrides).items():
        _override(data, key, value)
    if cases is not None and isinstance(data.setdefault("sweep", []), list):
        data["sweep"].append({"kind": "table", "file": CASES_FILE})
    top = Place(top.path)  # the file's lines no longer tell where a value came from
    spec, files = validated(data, top), {}
    if cases is not None:
        sweep = spec.sweep[-1]
        assert isinstance(sweep, TableSweep)
        if not isinstance(cases, str | os.PathLike) and not hasattr(cases, "items"):
            raise InputError("`cases` is a DataFrame, a dict of columns or the path of a table.")
        if any(getattr(getattr(cases, "index", None), "names", ())):
            cases = cases.reset_index()
        table = sweep._table = as_table(cases)
        if {"steel_table", "refinement", "mesh_size"} <= set(table.cells):
            raise InputError(
                "`cases` holds every default, as a plan or the results do, and some exclude each other. "
                'Keep only the columns that you set, as in table[["D", "t"]].'
            )
        rows = zip(*table.cells.values(), strict=True)
        files[CASES_FILE] = csv_text(dict(zip(table.cells, row, strict=True)) for row in rows)
    import tomli_w

    try:
        return Source(spec, top, files | {"study.toml": tomli_w.dumps(data)})
    except TypeError as error:
        raise InputError(f"{top.path}: {error}. Give numbers, text, lists and dicts.") from None


def _plain(value: Any) -> Any:
    """A copy in TOML's own types."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _override(data: dict[str, Any], key: str, value: Any) -> None:
    """`key` is a parameter, a variable or a key of the study, which may be dotted."""
    head, _, rest = key.partition(".")
    value = {rest: value} if rest else value
    if head not in StudyFile.model_fields:
        _set_value(data, key, value)
    elif head in ("parameters", "variables") and isinstance(value, dict):
        for name, item in value.items():
            data.setdefault(head, {}).setdefault(name, item)
            _set_value(data, name, item)
    elif isinstance(value, dict) and isinstance(data.get(head), dict):
        data[head] |= value
    else:
        data[head] = value


def _set_value(data: dict[str, Any], name: str, value: Any) -> None:
    """It replaces the name wherever the study sets it. A list replaces a sweep's values."""
    swept = False
    for matrix in (data, *data.get("matrix", [])):
        for sweep in [
            each for each in matrix.get("sweep", []) if name in each and each.get("kind") != "table"
        ]:
            if isinstance(value, list | dict):
                sweep[name], swept = value, True
            elif len(sweep.keys() - {"kind", "samples", "seed"}) > 1:
                del sweep[name]
            else:
                matrix["sweep"].remove(sweep)
        for table in ("parameters", "variables"):
            if matrix is not data:
                matrix.get(table, {}).pop(name, None)
    table = "variables" if name in data.get("variables", {}) else "parameters"
    if not swept:
        data.setdefault(table, {})[name] = value
    elif table == "parameters" and data.get(table, {}).get(name) == value:
        del data[table][name]
