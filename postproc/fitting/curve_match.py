"""How far a simulated curve lies from a measured one. Each is (2, points): the abscissa and the load."""

import numpy as np

STATIONS = 100
CHORD = (0.1, 0.5)  # shares of the peak between which the stiffness is taken, clear of a rig's slack
_REVERSAL = 0.2  # of the reach: a curve that goes further back than this is cyclic


def outline(curve: np.ndarray) -> np.ndarray:
    """Its points of first arrival, in order of the abscissa: without unloading, or the envelope of loops."""
    x = curve[0]
    further = np.r_[True, x[1:] > np.maximum.accumulate(x)[:-1]]
    if x.min() < -_REVERSAL * x.max():
        further |= np.r_[True, x[1:] < np.minimum.accumulate(x)[:-1]]
    return curve[:, further][:, np.argsort(x[further], kind="stable")]


def stations(simulated: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Evenly spaced over what both curves cover, and so independent of how a test was logged."""
    ours, theirs = outline(simulated)[0], outline(measured)[0]
    start, end = max(ours[0], theirs[0]), min(ours[-1], theirs[-1])
    return np.linspace(start, end, STATIONS if end > start else 0)


def misfits(simulated: np.ndarray, measured: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Simulated less measured load, over the measured peak."""
    return (np.interp(at, *outline(simulated)) - np.interp(at, *outline(measured))) / np.abs(
        measured[1]
    ).max()


def curve_errors(simulated: np.ndarray, measured: np.ndarray) -> list[float]:
    """The measured peak, the errors in peak, stiffness and curve, and the share of the test compared."""
    peak, at = float(np.abs(measured[1]).max()), stations(simulated, measured)
    if not len(at):
        return [peak, np.nan, np.nan, np.nan, 0.0]
    # What the model does beyond the end of the test, the test cannot judge.
    tested = (simulated[0] >= measured[0].min()) & (simulated[0] <= measured[0].max())
    ours = np.abs(np.r_[simulated[1, tested], np.interp(at, *outline(simulated))]).max()
    return [
        peak,
        float(ours / peak - 1),
        _stiffness(simulated, min(ours, peak)) / _stiffness(measured, min(ours, peak)) - 1,
        float(np.sqrt(np.mean(misfits(simulated, measured, at) ** 2))),
        float(np.ptp(at) / np.ptp(outline(measured)[0])),
    ]


def _stiffness(curve: np.ndarray, peak: float) -> float:
    x, y = outline(curve)
    x, y = x[x >= 0], y[x >= 0]
    if not len(x) or y[0] > CHORD[0] * peak:  # a digitised curve often lacks the origin
        x, y = np.r_[0, x], np.r_[0, y]
    reached = []
    for level in (share * peak for share in CHORD):
        if not (first := int(np.argmax(y > level))):
            return np.nan
        reached.append(np.interp(level, y[first - 1 : first + 1], x[first - 1 : first + 1]))
    return (
        float((CHORD[1] - CHORD[0]) * peak / (reached[1] - reached[0])) if reached[1] > reached[0] else np.nan
    )
