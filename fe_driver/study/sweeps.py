"""Sweeps, as factors whose product is the matrix of cases."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from fe_driver.study.source import Place
from fe_driver.study.spec import Axes, ListSweep, SampledSweep
from fe_driver.study.values import Vocabulary, tidy

UNUSED = "is not used: a sweep sets it."


class Point(NamedTuple):
    values: dict[str, Any]
    place: Place
    label: str | None = None  # its part of a case's name; None: its keys and their values
    distinct: bool = False  # named outright, so never merged with an equal case


class Factor(NamedTuple):
    keys: tuple[str, ...]
    size: int  # known before any point is made, so that a huge matrix is refused at once
    points: Callable[[], Iterable[Point]]
    place: Place
    caveat: str = ""  # about a value under [parameters] that it replaces
    is_table: bool = False
    carried: tuple[str, ...] = ()  # a table's columns that no parameter or formula takes
    ranges: dict[str, tuple[float, float]] | None = None  # of a sampled sweep


def axis_factors(sweep: ListSweep | SampledSweep, vocabulary: Vocabulary, place: Place) -> list[Factor]:
    if not sweep.axes:
        raise place.error("it is empty. Name a parameter and its values, as in D = [300, 900].")
    for key in sweep.axes:
        vocabulary.check_known(key, place.at(key))
    if isinstance(sweep, SampledSweep):
        return [_sampled(sweep, vocabulary, place)]
    axes = [_axis(key, values, vocabulary, place) for key, values in sweep.axes.items()]
    return axes if sweep.kind == "grid" else [_one_at_a_time(sweep, axes, place)]


def _axis(key: str, given: Any, vocabulary: Vocabulary, sweep: Place) -> Factor:
    place = sweep.at(key)
    if isinstance(given, dict):
        size, value_at = _range(key, given, vocabulary, place)
    elif isinstance(given, list) and given:
        size, value_at = len(given), [vocabulary.read(key, value, place) for value in given].__getitem__
    else:
        problem = "the sweep is empty" if given == [] else f"a sweep takes a list, but this is {given!r}"
        raise place.error(f"{problem}. List the values, as in {key} = [1, 2].")
    return Factor(
        (key,), size, lambda: (Point({key: value_at(i)}, sweep) for i in range(size)), sweep, UNUSED
    )


def _range(
    key: str, given: dict[str, Any], vocabulary: Vocabulary, place: Place
) -> tuple[int, Callable[[int], float]]:
    if set(given) not in ({"from", "to", "step"}, {"from", "to", "count"}):
        raise place.error("write a range as {from = 1, to = 3, step = 0.5} or {from = 1, to = 3, count = 5}.")
    low, high = vocabulary.read_ends(key, [given["from"], given["to"]], place)
    if "count" in given:
        count = given["count"]
        if not isinstance(count, int) or count < 2:
            raise place.error(f"count should be a whole number of 2 or more, but is {count!r}.")
        step = (high - low) / (count - 1)
    else:
        step = vocabulary.read_number(key, given["step"], place)
        if step <= 0:
            raise place.error(f"step should be positive, but is {given['step']!r}.")
        count = math.floor(min((high - low) / step, 1e18) + 1e-9) + 1
    return count, lambda i: tidy(low + i * step)


def _one_at_a_time(sweep: Axes, axes: list[Factor], place: Place) -> Factor:
    def points() -> Iterator[Point]:
        yield Point({}, place, "reference")
        for axis in axes:
            yield from axis.points()

    return Factor(tuple(sweep.axes), 1 + sum(axis.size for axis in axes), points, place)


def _sampled(sweep: SampledSweep, vocabulary: Vocabulary, place: Place) -> Factor:
    ranges = {}
    for key, given in sweep.axes.items():
        if not isinstance(given, list) or len(given) != 2:
            raise place.at(key).error(f"give the two ends of its range, as in {key} = [1, 2].")
        ranges[key] = vocabulary.read_ends(key, given, place.at(key))
    whole = {key for key in ranges if vocabulary.is_whole(key)}

    def scaled(key: str, share: float) -> float:
        low, high = ranges[key]
        if key in whole:
            return math.floor(low + share * (high - low + 1))
        return float(f"{low + share * (high - low):.10g}")

    def points() -> Iterator[Point]:
        from scipy.stats import qmc

        engine = qmc.Sobol if sweep.kind == "sobol" else qmc.LatinHypercube
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # a power of two is best, not needed
            shares = engine(len(ranges), rng=sweep.seed).random(sweep.samples)
        for number, row in enumerate(shares.tolist(), 1):
            # Sorted, so that the order of the keys in the file does not change the cases.
            values = {key: scaled(key, share) for key, share in zip(sorted(ranges), row, strict=True)}
            yield Point(values, place, f"sample{number:0{max(3, len(str(sweep.samples)))}}")

    return Factor(tuple(ranges), sweep.samples, points, place, UNUSED, ranges=ranges)
