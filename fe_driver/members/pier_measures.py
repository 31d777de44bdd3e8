"""What is read from a pier's run: its strength each way, its cycles, and where it buckles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from postproc.measures import hysteresis
from postproc.measures.buckles import BUCKLED, RIVAL, Buckle, WallProfile
from postproc.measures.curves import PASSED_DROP, first_reaching
from postproc.measures.response import Response

ZONES = ("base", "above_fill")
# A bulge has taken over at so many walls. Under cycles one of a whole wall can still be overtaken.
SETTLING_BULGE, CYCLIC_SETTLING_BULGE = 0.5, 2.0


@dataclass(frozen=True)
class Strength:
    values: dict[str, Any]
    sign: int  # of the peak load
    cycles: list[hysteresis.Cycle]
    fell: bool  # whether it fell far enough to give the ductility


def strength(push: Response) -> Strength:
    """A single push is a history with one direction and no cycle."""
    travel, load = push.travel, push.load
    sides = {sign: hysteresis.envelope(travel, load, sign) for sign in (1, -1)}
    sides = {sign: samples for sign, samples in sides.items() if len(samples) > 1}
    peaks = {sign: float((sign * load).max()) for sign in sides}
    sign = max(peaks, key=peaks.__getitem__)
    peak, skeleton = int(np.argmax(sign * load)), sides[sign]
    later = skeleton[skeleton > peak]
    # A leg that starts the other way has no first loading, and so too few points for a yield displacement.
    first = min(sides, key=lambda side: sides[side][1])
    found = hysteresis.ductility(first * travel[sides[first]], first * load[sides[first]])
    cycles = hysteresis.cycles(travel, load)
    at_peak = next((each for each in cycles if each.last >= peak), cycles[-1] if cycles else None)
    values = {
        "peak_load_kN": peaks[sign],
        "displacement_at_peak_mm": float(travel[peak]),
        "peak_passed": bool((sign * load[later] < (1 - PASSED_DROP) * peaks[sign]).any()),
        "peak_forward_kN": peaks.get(1),
        "peak_backward_kN": peaks.get(-1),
        "yield_displacement_mm": found and found[0],
        "ductility": found and found[1],
        "dissipated_energy_kNm": float(hysteresis.dissipated(travel, load)[-1] / 1e3),
        "equivalent_damping": at_peak and float(at_peak.damping),
        "stiffness_ratio": float(cycles[-1].stiffness / cycles[0].stiffness) if cycles else None,
        "cycles_completed": len(cycles) or None,
    }
    return Strength(values, sign, cycles, bool(found and found[2]))


@dataclass(frozen=True)
class Buckling:
    values: dict[str, Any]
    buckles: list[Buckle]  # at the end, the largest first
    growth: dict[str, np.ndarray]  # by column, in each frame


def buckling(profile: WallProfile, fill_top: float, push: Response, found: Strength) -> Buckling:
    """Any bulge below the top of the fill counts as the base."""
    above = profile.heights > fill_top + 1e-6 * np.ptp(profile.heights)
    zones = {zone: rings for zone, rings in zip(ZONES, (~above, above), strict=True) if rings.any()}
    times, growth = (
        push.result.time[push.frames],
        {zone: profile.bulge[:, rings].max(axis=1) for zone, rings in zones.items()},
    )
    largest = np.max(list(growth.values()), axis=0)
    walls = CYCLIC_SETTLING_BULGE if push.reverses else SETTLING_BULGE
    decided = largest >= walls / BUCKLED * profile.threshold
    last = int(np.argmax(decided)) if decided.any() else len(times) - 1
    sizes = {zone: each[: last + 1].max() for zone, each in growth.items()}
    counted = [
        zone for zone, size in sizes.items() if size >= max(profile.threshold, RIVAL * max(sizes.values()))
    ]
    reached = {zone: first_reaching(times, each, profile.threshold) for zone, each in growth.items()}
    onsets = {zone: time for zone, time in reached.items() if time is not None}
    ends = [push.time[each.last] for each in found.cycles[:-1]]
    values = {
        "buckling_position": "both" if len(counted) > 1 else next(iter(counted), "none"),
        "first_buckle": min(onsets, key=onsets.__getitem__, default="none"),
        "buckling_settled": bool(decided.any()),
        **{f"bulge_{zone}_mm": float(growth[zone].max()) if zone in growth else None for zone in ZONES},
        **{
            f"buckling_cycle_{zone}": int(np.searchsorted(ends, onsets[zone])) + 1
            if found.cycles and zone in onsets
            else None
            for zone in ZONES
        },
    }
    furthest = np.maximum.accumulate(np.abs(push.frame_travel))
    until_largest = {zone: np.arange(int(np.argmax(growth[zone])) + 1) for zone in zones}
    buckles = [
        profile.during(frames).largest(zones[zone], furthest[frames])
        for zone, frames in until_largest.items()
    ]
    buckles.sort(key=lambda each: -each.amplitude)
    return Buckling(values, buckles, {f"bulge_{zone}_mm": each for zone, each in growth.items()})


def cycle_table(
    push: Response, cycles: list[hysteresis.Cycle], by_frame: dict[str, np.ndarray]
) -> dict[str, Any]:
    """A row a cycle. `by_frame` is read at its forward and its backward end."""
    table: dict[str, Any] = {
        "cycle": np.arange(1, len(cycles) + 1),
        "energy_kNm": [each.energy / 1e3 for each in cycles],
        "equivalent_damping": [each.damping for each in cycles],
        "stiffness_kN_per_mm": [each.stiffness for each in cycles],
    }
    for way, ends in zip(
        ("forward", "backward"), np.array([each.reversals for each in cycles]).T, strict=True
    ):
        table |= {f"{way}_displacement_mm": push.travel[ends], f"{way}_load_kN": push.load[ends]}
        times = push.result.time[push.frames]
        table |= {f"{way}_{name}": np.interp(push.time[ends], times, each) for name, each in by_frame.items()}
    return table
