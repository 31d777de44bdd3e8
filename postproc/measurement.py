"""What `fe-driver measure` finds in a run: the tables, and the values at the peak."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from postproc.measures.curves import peak_passed, steadied
from postproc.measures.energy import energy_flags, energy_ratios
from postproc.measures.member_forces import MemberForces, member_forces
from postproc.measures.specimen import Specimen
from postproc.readers.runs import Solved
from postproc.request import TOTALS, History, Request
from postproc.result import Result, Series
from postproc.run import Run

_NEGLIGIBLE = (
    0.02  # a force whose moment over the depth is this share of the moment has no peak worth finding
)
_SMALLEST_DEPTH = 10  # mm: a smaller tube is in other units
_SHOWN = 0.95  # of the peak load, which the nearest frame should reach
_REACHED = 0.01  # of the run's time, by which its output may end early: a .sta has three digits


@dataclass(frozen=True)
class Measurement:
    """Forces are for the whole member, in the units of their names. Times are the solver's.

    Attributes:
        parts: what can be named, with the types and number of its elements.
        frames: a row a frame, with the section forces at the cut and the histories.
        peak: the values at the peak, and the buckles, as `--json` prints them.
        along: a row for each frame and each of 21 cuts along the member.
        components: each part's force and moment at the cut in the deck's axes, in each frame.
        curve: the displacement, or else the time, and the load, as often as they were written.
        warnings: limits on these numbers.
        flags: reasons to distrust them all, such as output that is missing.
    """

    parts: pd.DataFrame
    frames: pd.DataFrame = field(default_factory=pd.DataFrame)
    peak: dict[str, Any] = field(default_factory=dict)
    along: pd.DataFrame = field(default_factory=pd.DataFrame)
    components: pd.DataFrame = field(default_factory=pd.DataFrame)
    curve: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class View:
    """How to look at a member, so that it stands along z with its buckle towards +x. In mm."""

    axes: list[list[float]] = field(default_factory=lambda: np.eye(3).tolist())
    origin: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    mirrors: list[int] = field(default_factory=list)


def _view(specimen: Specimen, buckles: list[dict[str, Any]]) -> View:
    axes = specimen.frame.copy()
    if buckles and not specimen.mirrors:
        axes[0], axes[1] = buckles[0]["side"], np.cross(axes[2], buckles[0]["side"])
    elif buckles and specimen.mirrors == (1,) and axes[0] @ buckles[0]["side"] < 0:
        axes[0] *= -1  # half a turn, since the member is its own image in y
    return View(axes.tolist(), list(specimen.origin), list(specimen.mirrors))


def list_parts(run: Run) -> pd.DataFrame:
    rows = [
        {
            "name": part.name,
            "kind": part.kind,
            "also": ", ".join(part.aliases),
            "elements": len(part.elements),
            "types": " ".join(run.groups[index].type for index, _ in run.by_group(part.elements)),
        }
        for part in run.parts
        if len(part.elements)
    ]
    return pd.DataFrame(rows, columns=["name", "kind", "also", "elements", "types"])


def measure_run(solved: Solved, request: Request) -> tuple[Measurement, View]:
    solved.require_output()
    scale = request.scale
    series = {
        name: _scaled(solved.history(History.parse(text)), request.history_scale(name))
        for name, text in request.histories.items()
    }
    travel = None
    if request.displacement:
        travel = solved.history(History.parse(request.displacement))
        travel = _scaled(travel, scale.length * _sign(travel.values))
    given = solved.history(request.load_history) if request.load_history else None
    run = solved.run() if request.roles or solved.nodal_history else None
    member = member_forces(run, request) if run and request.roles else None
    warnings = [*(member.warnings if member else ()), *(run.notes if run else ())]
    load, guide = _load(request, member, given, series, warnings)
    peak = int(np.abs(guide.values).argmax())
    time, instant = member.time if member else load.time, guide.time[peak]

    warnings += _history_warnings(request, member, {**series, "displacement": travel, "load": given})

    values: dict[str, Any] = {"time_at_peak": instant, "peak_passed": peak_passed(np.abs(guide.values), peak)}
    for name, own in series.items():
        values |= {name: _at(instant, own), f"last_{name}": own.values[-1]}
        values |= {f"max_{name}": own.values.max(), f"min_{name}": own.values.min()}
    load_name = next(iter(series), "")
    if request.load_column:
        load_name = "moment_kNm" if request.load_is_moment else "load_kN"
        values[request.load_column], series = abs(load.values[peak]), {load_name: load} | series
    abscissa = {"time": load.time}
    if travel:
        values["displacement_at_peak_mm"], series = _at(instant, travel), {"displacement_mm": travel} | series
        abscissa = {"displacement_mm": _at(load.time, travel)}
    columns = {"time": time} | {name: _at(time, own) for name, own in series.items()}

    tables, facts, view = {}, {}, View()
    if member:
        shares, directions = _shares(member, _peak_frame(time, guide, warnings), values)
        columns |= {name: own[:, 0] for name, own in shares.items()}
        facts = _facts(member, directions, values, warnings)
        if request.tube and request.units is None and member.depth < _SMALLEST_DEPTH:
            warnings.append(
                f"The tube is {member.depth:.3g} across, taken as mm. If it is not, give `units`."
            )
        tables = {"along": _along(member, shares), "components": _components(member, request)}
        view = _view(member.specimen, facts["buckles"] or [])
    warnings, flags = list(dict.fromkeys(warnings)), _flags(run, time[-1]) if run else []
    found = {name: _plain(values[name]) for name in request.columns} | facts
    measurement = Measurement(
        list_parts(run) if run else pd.DataFrame(),
        pd.DataFrame(columns),
        found | {"warnings": warnings, "flags": flags},
        curve=pd.DataFrame(abscissa | {load_name: load.values}),
        warnings=warnings,
        flags=flags,
        **tables,
    )
    return measurement, view


def _load(
    request: Request,
    member: MemberForces | None,
    given: Series | None,
    series: dict[str, Series],
    warnings: list[str],
) -> tuple[Series, Series]:
    """The load, and what the peak is sought in: the same, unless the cut carries only a moment."""
    if given:
        size = request.scale.in_kilonewtons[3 * request.load_is_moment] * (member.copies if member else 1)
        load = Series(given.time, steadied(given.values * size * _sign(given.values)))
        return load, load
    if member is None:
        return (first := next(iter(series.values()))), first
    total = np.sum(list(member.forces.values()), axis=0)[:, 0]
    parts = {"N": total[:, 2:3], "V": total[:, :2], "M": total[:, 3:5]}
    if request.load in TOTALS:
        vectors = parts[str(request.load)]
        largest = vectors[np.linalg.norm(vectors, axis=1).argmax()]
        load = Series(member.time, vectors @ largest / max(np.linalg.norm(largest), 1e-300))
        return load, load
    force, moment = (Series(member.time, np.linalg.norm(own, axis=1)) for own in (total[:, :3], parts["M"]))
    if force.values.max() * member.depth / 1e3 < _NEGLIGIBLE * moment.values.max():
        warnings.append(
            "The cut carries next to no force, so the peak is that of its moment. Set `load` to M."
        )
        return force, moment
    return force, force


def _history_warnings(
    request: Request, member: MemberForces | None, histories: dict[str, Series | None]
) -> list[str]:
    ends = {name: own.time[-1] for name, own in histories.items() if own}
    end = max([*ends.values(), *(member.time[-1:] if member else ())], default=0)
    warnings = [
        f"'{name}' ends at time {time:g}, and other output at {end:g}. Ask for it in every step."
        for name, time in ends.items()
        if time < (1 - _REACHED) * end
    ]
    if member and (load := request.load_history) and 1 < member.copies == abs(load.factor):
        warnings.append(
            f"The load is multiplied by {member.copies} for symmetry, and again by its factor. Drop that."
        )
    return warnings


def _peak_frame(time: np.ndarray, guide: Series, warnings: list[str]) -> int:
    sizes, largest = np.nan_to_num(np.abs(_at(time, guide))), np.abs(guide.values).max()
    if sizes.max() < _SHOWN * largest:
        warnings.append(
            f"The shares are those of a frame at {sizes.max() / largest:.0%} of the peak load. "
            "Write stresses more often."
        )
    return int(sizes.argmax())


def _facts(
    member: MemberForces, directions: list[np.ndarray], values: dict[str, Any], warnings: list[str]
) -> dict[str, Any]:
    """What says how the columns were found. The areas and the largest buckle join the `values`."""
    buckles, ratios, axes = _buckles(member), _energy_ratios(member), member.specimen.frame
    values |= {f"A{role[0]}_mm2": area for role, area in member.areas.items()}
    values["buckling_z_mm"] = buckles[0]["z_mm"] if buckles else None
    values["buckling_amplitude_mm"] = member.wall and member.wall.bulge[-1].max()
    warnings += [f"The {text}." for text in energy_flags(ratios)]
    return {
        **{name: ratio for name, ratio in ratios.items() if ratio is not None},
        "buckles": buckles if member.wall else None,
        "at_mm": member.at,
        "axis": _vector(axes[2]),
        "centre_mm": _vector(member.specimen.origin + member.at * axes[2]),
        "shear_direction": _vector(directions[0] @ axes[:2]),
        "moment_axis": _vector(directions[1] @ axes[:2]),
        "copies": member.copies,
    }


def _scaled(series: Series, factor: float) -> Series:
    return Series(series.time, series.values * factor)


def _sign(values: np.ndarray) -> float:
    return -1.0 if values[np.abs(values).argmax()] < 0 else 1.0


def _at(time: Any, series: Series) -> Any:
    """NaN beyond the times that it was written for, to within their round-off."""
    slack = 1e-4 * np.abs(series.time).max()
    within = (time >= series.time[0] - slack) & (time <= series.time[-1] + slack)
    return np.where(within, np.interp(time, series.time, series.values), np.nan)[()]


def _plain(value: Any) -> Any:
    """As JSON has it."""
    if value is None or isinstance(value, bool):
        return value
    return float(value) + 0.0 if np.isfinite(value) else None


def _vector(values: np.ndarray) -> list[float]:
    return (np.round(values, 6) + 0.0).tolist()


def _shares(
    member: MemberForces, frame: int, values: dict[str, Any]
) -> tuple[dict[str, np.ndarray], list[np.ndarray]]:
    """(frames, cuts) by column, and the directions of the shear and the moment in the frame of the peak.
    That frame's shares at the cut join the `values`."""
    every = member.forces | {"": np.sum(list(member.forces.values()), axis=0)}
    shares, directions = {f"N{role}_kN": -own[..., 2] for role, own in every.items()}, []
    for letter, unit, across in (("V", "kN", slice(0, 2)), ("M", "kNm", slice(3, 5))):
        # Where the cut has none, the direction is that of the largest along the member.
        totals = np.nan_to_num(every[""][frame, :, across])
        sizes = np.linalg.norm(totals, axis=1)
        chosen = 0 if sizes[0] > 1e-3 * sizes.max() else int(sizes.argmax())
        directions.append(totals[chosen] / sizes[chosen] if sizes[chosen] else np.array([1.0, 0]))
        shares |= {f"{letter}{role}_{unit}": own[..., across] @ directions[-1] for role, own in every.items()}
    values |= {name: own[frame, 0] for name, own in shares.items()}
    return {name: own + 0.0 for name, own in shares.items()}, directions


def _buckles(member: MemberForces) -> list[dict[str, Any]]:
    return [
        {
            "z_mm": buckle.z,
            "amplitude_mm": buckle.amplitude,
            "onset_time": buckle.onset,
            "side": _vector(np.array([np.cos(angle), np.sin(angle)]) @ member.specimen.frame[:2]),
        }
        for buckle in (member.wall.buckles(member.time) if member.wall else ())
        for angle in [np.radians(buckle.angle)]
    ]


def _energy_ratios(member: MemberForces) -> dict[str, float | None]:
    names = set.intersection(*(set(each) for each in member.energies))
    energies = {
        name: Series(member.time, np.array([each[name] for each in member.energies])) for name in names
    }
    return energy_ratios(Result(np.empty(0), member.time, np.empty(0), {}, {}, energies))


def _along(member: MemberForces, shares: dict[str, np.ndarray]) -> pd.DataFrame:
    time, heights = np.meshgrid(member.time, member.stations, indexing="ij")
    columns = {"time": time, "z_mm": heights} | {name: own[:, 1:] for name, own in shares.items()}
    return pd.DataFrame({name: own.ravel() for name, own in columns.items()})


def _components(member: MemberForces, request: Request) -> pd.DataFrame:
    names = [f"F{axis}_kN" for axis in "xyz"] + [f"M{axis}_kNm" for axis in "xyz"]
    tables = []
    for role, own in member.forces.items():
        table = pd.DataFrame((own[:, 0].reshape(-1, 3) @ member.specimen.frame).reshape(-1, 6), columns=names)
        tables.append(table.assign(time=member.time, part=" ".join(request.roles[role])))
    return pd.concat(tables, ignore_index=True)[["time", "part", *names]]


def _flags(run: Run, time: float) -> list[str]:
    flags = [f"The output is not whole: left out is {gap}." for gap in dict.fromkeys(run.gaps)]
    if run.end_time and time < (1 - _REACHED) * run.end_time:
        flags.append(f"The frames end at time {time:g}, but the run reached {run.end_time:g}.")
    return flags
