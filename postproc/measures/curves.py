"""Measures on a load-displacement curve."""

import numpy as np

# The load must have fallen by more than the ripple of a quasi-static run before the peak counts as passed.
PASSED_DROP = 0.02
# Noise, as shares of the largest load.
LEAST_NOISE, MOST_NOISE = 0.003, 0.1
FEWEST_SAMPLES, FEWEST_SWINGS = 50, 6


def steadied(load: np.ndarray) -> np.ndarray:
    """The load without the noise that could be taken for its peak. A quiet curve stays exactly as it is."""
    if len(load) < FEWEST_SAMPLES or not load.max() > 0:
        return load
    load = _without_spikes(load)
    turns = turning_points(load, LEAST_NOISE * load.max())
    turns = turns[turns <= np.argmax(load)]  # what follows the peak may be a real collapse
    if len(turns) < FEWEST_SWINGS:
        return load
    # No more is taken off than the noise amounts to.
    largest = min(2 * np.median(np.abs(np.diff(load[turns]))), MOST_NOISE * load.max())
    # A window that reached into a collapse would cut the peak before it.
    fallen = (np.arange(len(load)) > np.argmax(load)) & (load < (1 - MOST_NOISE) * load.max())
    end = int(np.argmax(fallen)) if fallen.any() else len(load)
    period = 2 * int(np.median(np.diff(turns)))
    window = min(max(4 * period, 24), max(end // 8, 1) * 2) + 1
    change = np.pad(np.clip(_noise(load[:end], window), -largest, largest), (0, len(load) - end))
    change[: max(turns[0] - period, 1)] = 0
    return np.minimum(load - change, load.max())


def _noise(load: np.ndarray, window: int) -> np.ndarray:
    """What both a running line and a running median take off. The line alone would cut a knee."""
    from scipy.ndimage import median_filter
    from scipy.signal import savgol_filter

    off_line = load - savgol_filter(load, window, 1, mode="interp")
    off_median = load - median_filter(load, window, mode="nearest")
    off_median[-(window // 2) :] = off_line[-(window // 2) :]  # where the median would keep the last swing
    return np.median([off_line, off_median, np.zeros_like(load)], axis=0)


def _without_spikes(load: np.ndarray) -> np.ndarray:
    """A spike is one sample off the straight line that the two on either side of it keep to."""
    far_left, left, middle, right, far_right = np.lib.stride_tricks.sliding_window_view(load, 5).T
    between = (left + right) / 2
    crookedness = np.abs(far_left - 1.5 * left + 0.5 * right) + np.abs(far_right - 1.5 * right + 0.5 * left)
    spikes = np.abs(middle - between) > np.maximum(3 * crookedness, LEAST_NOISE * load.max())
    return np.concatenate([load[:2], np.where(spikes, between, middle), load[-2:]])


def turning_points(load: np.ndarray, least_swing: float) -> np.ndarray:
    """The crests and troughs from which the curve turns back by at least so much."""
    turns, extreme, direction = [], 0, 1
    for index, value in enumerate(load):
        if direction * (value - load[extreme]) >= 0:
            extreme = index
        elif abs(value - load[extreme]) >= least_swing:
            turns.append(extreme)
            extreme, direction = index, -direction
    return np.array(turns, int)


def peak_passed(load: np.ndarray, peak: int) -> bool:
    return bool(load[peak:].min() < (1 - PASSED_DROP) * load[peak])


def first_reaching(x: np.ndarray, y: np.ndarray, level: float) -> float | None:
    """The x at which y first rises to `level`, or None if it never does."""
    reached = np.flatnonzero(y >= level)
    if not len(reached):
        return None
    i = reached[0]
    return float(np.interp(level, y[i - 1 : i + 1], x[i - 1 : i + 1]) if i else x[0])


def fall_point(displacement: np.ndarray, load: np.ndarray, share: float, peak: int) -> float | None:
    """The displacement at which the load has first fallen to `share` of the sample `peak`, or None."""
    return first_reaching(displacement[peak:], -load[peak:], -share * load[peak])


def work_until(displacement: np.ndarray, load: np.ndarray, end: float) -> float:
    """The area under the curve up to a displacement."""
    x = np.append(displacement[displacement < end], end)
    return float(np.trapezoid(np.interp(x, displacement, load), x))
