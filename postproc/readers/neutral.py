"""fe-driver's own result files, which the built-in solver writes and every solver's output is turned into."""

import json
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from postproc.errors import InputError
from postproc.readers.registry import Output
from postproc.result import Outcome, Result, Series
from postproc.run import Frame, Group, Part, Run, State
from postproc.shapes import Shape

_REPORT = "builtin-outcome.json"  # how the built-in solver ended
_STRESSES = [f"sig_{component}" for component in ("xx", "yy", "zz", "xy", "yz", "zx")]


def recognise(path: Path) -> Output | None:
    report = path / _REPORT if path.is_dir() else path
    if report.name == _REPORT and report.is_file():
        return _ending(report)
    if path.suffix != ".npz" or not path.is_file() or _is_other_archive(path):
        return None
    makers = {"bodies": _bodies, "energies": _energies, "sections": _sections, "nodes": _nodes}
    tables = makers | {"elements": _elements}
    return Output(
        "fe-driver", {name: partial(lambda make: make(_load(path)), make) for name, make in tables.items()}
    )


def _is_other_archive(path: Path) -> bool:
    """Such as a model. A file that was cut short is let through, so that the message can say so."""
    try:
        with zipfile.ZipFile(path) as archive:
            return b'{"class": "Result"' not in archive.read("layout.npy")
    except (KeyError, zipfile.BadZipFile) as error:
        return isinstance(error, KeyError)


def _ending(path: Path) -> Output:
    try:
        report = json.loads(path.read_bytes())
        outcome = Outcome(report["ending"], report.get("message", ""))
    except (ValueError, KeyError, TypeError):
        return Output("fe-driver", outcome=Outcome("unfinished", f"{path.name} was cut short"))
    return Output("fe-driver", outcome=outcome, version=report.get("version", ""))


def _load(path: Path) -> Result:
    try:
        return Result.load(path)
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError):
        raise InputError(f"{path} is not a whole result file of fe-driver. Copy it again.") from None


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _vector(kind: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{axis}_{kind}": values[..., i].ravel() for i, axis in enumerate("xyz")}


def _bodies(result: Result) -> pd.DataFrame:
    return _stacked(
        [
            pd.DataFrame(
                {"time": body.time, "body": name}
                | _vector("displacement", body.displacement)
                | _vector("rotation", body.displacement[:, 3:])
                | _vector("force", body.force)
                | _vector("moment", body.force[:, 3:])
            )
            for name, body in result.bodies.items()
        ]
    )


def _energies(result: Result) -> pd.DataFrame:
    def column(series: Series) -> pd.Series:
        return pd.Series(series.values, series.time).groupby(level=0).last()

    table = pd.DataFrame({f"{name}_energy": column(series) for name, series in result.energies.items()})
    return table.reset_index(names="time")


def _sections(result: Result) -> pd.DataFrame:
    return _stacked(
        [
            pd.DataFrame({"time": series.time, "cut": cut, "part": part} | _vector("force", series.values))
            for cut, parts in result.sections.items()
            for part, series in parts.items()
        ]
    )


def _rows(result: Result, count: int) -> dict[str, np.ndarray]:
    return {"time": np.repeat(result.time, count), "index": np.tile(np.arange(count), len(result.time))}


def _nodes(result: Result) -> pd.DataFrame:
    start = np.broadcast_to(result.points, result.displacement.shape)
    columns = _vector("start", start) | _vector("displacement", result.displacement)
    return pd.DataFrame(_rows(result, len(result.points)) | columns)


def _elements(result: Result) -> pd.DataFrame:
    return _stacked(
        [
            pd.DataFrame(
                {**_rows(result, len(part.cells)), "part": name}
                | dict(zip(_STRESSES, part.stress.reshape(-1, 6).T, strict=True))
                | {scalar: values.ravel() for scalar, values in part.scalars.items()}
            )
            for name, part in result.parts.items()
        ]
    )


def neutral_run(path: Path) -> Run:
    result = _load(path)
    fields = list(result.parts.values())
    families = {"solid": "hex", "shell": "quad", "bar": "bar"}
    sections = [np.broadcast_to(1.0 if f.kind == "solid" else f.section, f.stress.shape[:2]) for f in fields]
    groups = [
        Group(f.kind, Shape(families[f.kind]), f.cells, s[0]) for f, s in zip(fields, sections, strict=True)
    ]
    starts = np.cumsum([0, *(len(field.cells) for field in fields)])
    parts = [Part(name, "part", np.arange(*starts[i : i + 2])) for i, name in enumerate(result.parts)]

    def state(frame: int, number: int, chosen: np.ndarray) -> State:
        stress = fields[number].stress[frame, chosen] * sections[number][frame, chosen, None]
        strain = fields[number].scalars.get("plastic_strain")
        return State(stress[:, None], plastic_strain=None if strain is None else strain[frame, chosen])

    def alive(number: int) -> np.ndarray:
        return np.ones(len(fields[number].cells), bool)

    def frames() -> Iterator[Frame]:
        for frame, time in enumerate(result.time.tolist()):
            yield Frame(time, result.displacement[frame], True, partial(state, frame), alive)

    return Run(path, result.points, groups, parts, frames, "displacements")
