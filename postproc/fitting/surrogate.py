"""A Gaussian process through a campaign's results: predictions, Sobol indices, and where to solve next."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from postproc.errors import InputError
from postproc.fitting.sample import Sample, term, usable_rows
from postproc.tables import Table, as_table, split_header
from postproc.tables.cells import as_text, is_missing

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS, MOST_TUNED = 1500, 300  # time grows with the cube of the rows
FOLDS = 5
POOR_FIT = 0.8  # the cross-validated R2 below which the indices mean little
_Z95 = 1.96


class Surrogate:
    """One result as a smooth function of some inputs, with its uncertainty. `fitting.surrogate` makes one.

    Attributes:
        response: the result's name.
        inputs: the inputs' names.
        ranges: each input's least and greatest value.
        notes: the rows that were left out, and reasons for doubt.
    """

    def __init__(
        self,
        response: str,
        columns: Mapping[str, np.ndarray],
        observed: np.ndarray,
        ranges: Mapping[str, Sequence[float]],
        notes: list[str],
    ) -> None:
        self.response, self.inputs, self.observed, self.notes = response, list(columns), observed, notes
        self.ranges = {
            name: tuple(ranges.get(name) or (own.min(), own.max())) for name, own in columns.items()
        }
        self._low, self._high = np.array(list(self.ranges.values()), float).T
        self._x = self._scaled(np.column_stack(list(columns.values())))
        # Strengths are products of their causes more than sums.
        self._logarithmic = bool(observed.min() > 0 and observed.max() < 1e3 * observed.min())
        values = np.log(observed) if self._logarithmic else observed
        self._centre, self._spread = values.mean(), values.std()
        self._y = (values - self._centre) / self._spread
        self._process = _fitted(self._x, self._y)
        self._fixed: dict[str, str] = {}  # what all the rows share

    def __repr__(self) -> str:
        return f"Surrogate of {self.response} in {', '.join(self.inputs)}, from {len(self.observed)} rows"

    @cached_property
    def held_out(self) -> np.ndarray:
        """Each row's prediction by a surrogate that was tuned and fitted without its fifth of the rows."""
        return self._unscaled(self._folds[0])

    @property
    def cv_error(self) -> float:
        """The cross-validated RMS error, over the mean size of the response."""
        return float(np.sqrt(np.mean((self.held_out - self.observed) ** 2)) / np.abs(self.observed).mean())

    @property
    def cv_r_squared(self) -> float:
        """The share of the variance that the cross-validated predictions explain."""
        return float(1 - np.mean((self.held_out - self.observed) ** 2) / self.observed.var())

    @cached_property
    def expected_error(self) -> float:
        """The RMS uncertainty of predictions all over the ranges, over the mean size of the response."""
        found = self._predicted(_spread_points(len(self.inputs), 512))
        return float(np.sqrt(np.mean(found["deviation"] ** 2)) / np.abs(found[self.response]).mean())

    def predict(self, points: Any) -> "pd.DataFrame":
        """The inputs, the response, its standard `deviation`, the 95% interval `low` to `high`, and
        `extrapolated`.

        Args:
            points: a DataFrame, a mapping of columns or a table's path, with every input. Bare numbers are
                mm, MPa and N.
        """
        import pandas as pd

        table = as_table(points)
        given = np.column_stack([table.numbers(name) for name in self.inputs])
        for row, column in np.argwhere(np.isnan(given))[:1]:
            raise InputError(f"{table.place(row)}: {self.inputs[column]} is empty. Give every input.")
        x = self._scaled(given)
        beyond = (np.abs(x - 0.5) > 0.5 + 1e-9).any(axis=1) | self._other_specimens(table)
        return pd.DataFrame(
            {**dict(zip(self.inputs, given.T, strict=True)), **self._predicted(x), "extrapolated": beyond}
        )

    def _other_specimens(self, table: Table) -> np.ndarray:
        """The points that change something that never varied, and so cannot show in the prediction."""
        found = np.zeros(len(table), bool)
        for header in table.cells:
            name = header if header in self._fixed else split_header(header)[0]
            if (own := self._fixed.get(name)) is None:
                continue
            given = np.array([not is_missing(cell) for cell in table.cells[header]], bool)
            try:
                differs = given & ~np.isclose(table.numbers(name), float(own), rtol=1e-6, atol=0)
            except (ValueError, InputError):
                differs = given & (np.array(table.texts(header), str) != own)
            note = (
                f"Some points have another {name} than every case. It is not used, and they are extrapolated."
            )
            self.notes += [note] * bool(differs.any() and note not in self.notes)
            found |= differs
        return found

    def sobol(self) -> "pd.DataFrame":
        """A row an input: its `first_order` and `total_order` index, each with the ends of a 95% interval.

        The inputs are taken as independent and uniform in their ranges. The intervals hold the uncertainty
        of the surrogate and of the sampling, and how far the indices move without a fifth of the rows.
        """
        import pandas as pd
        from scipy import stats

        count, kernel = len(self.inputs), self._process.kernel_.k1
        nodes = np.vstack([self._x, _spread_points(count, 256)])
        # Possible responses are drawn at the nodes, and carried to other points by the same kernel.
        across, prior = (
            kernel(nodes, self._x),
            kernel(nodes) + 1e-8 * kernel.k1.constant_value * np.eye(len(nodes)),
        )
        posterior = prior - across @ np.linalg.solve(self._covariance, across.T)
        random = np.random.default_rng(0)
        deviations = random.multivariate_normal(
            np.zeros(len(nodes)), posterior, 120, check_valid="ignore", method="eigh"
        )
        weights = np.linalg.solve(prior, self._folds[1] * deviations.T)
        means = np.column_stack([self._process.alpha_, *map(self._weights_of, self._kept_rows)])
        found = []
        for own in np.split(weights, 6, axis=1):

            def responses(x: np.ndarray, own: np.ndarray = own) -> np.ndarray:
                near = kernel(x.T, nodes)
                mean = near[:, : len(self._x)] @ means
                return self._unscaled(np.hstack([mean, mean[:, :1] + near @ own]).T)

            result = stats.sobol_indices(func=responses, n=1024, dists=[stats.uniform()] * count, rng=random)
            found.append(np.reshape([result.first_order, result.total_order], (2, -1, count)))
        table: dict[str, Any] = {"input": self.inputs}
        for kind, values in zip(("first", "total"), np.swapaxes(np.clip(found, 0, 1), 0, 1), strict=True):
            whole, partial, drawn = np.split(values, [1, means.shape[1]], axis=1)
            best = whole.mean(axis=(0, 1))
            # About the estimate, because rougher possible responses all have larger interactions.
            spread = np.mean((drawn - best) ** 2, axis=(0, 1))
            # The draws alone are too sure where the kernel does not suit the response.
            drift = np.mean((partial - whole).mean(axis=0) ** 2, axis=0)
            reach = _Z95 * np.sqrt(spread + drift)
            table[f"{kind}_order"] = best
            table[f"{kind}_low"], table[f"{kind}_high"] = np.clip([best - reach, best + reach], 0, 1)
        return pd.DataFrame(table)

    def most_uncertain(self, candidates: np.ndarray, count: int) -> list[int]:
        """The rows of `candidates` (points, inputs) whose solves would remove the most uncertainty.

        Each is chosen as if the earlier ones were solved, so that they do not crowd together.
        """
        x, kernel = self._scaled(candidates), self._process.kernel_
        across = kernel.k1(x, self._x)
        covariance = kernel.k1(x) - across @ np.linalg.solve(self._covariance, across.T)
        chosen: list[int] = []
        for _ in range(min(count, len(x))):
            variance = covariance.diagonal() + kernel.k2.noise_level
            gain = (covariance**2).sum(axis=0) / variance
            gain[chosen] = -1
            chosen.append(best := int(gain.argmax()))
            covariance = covariance - np.outer(covariance[best], covariance[best]) / variance[best]
        return chosen

    @cached_property
    def _covariance(self) -> np.ndarray:
        return self._process.L_ @ self._process.L_.T

    @cached_property
    def _kept_rows(self) -> list[np.ndarray]:
        from sklearn.model_selection import KFold

        folds = KFold(min(FOLDS, len(self._y)), shuffle=True, random_state=0)
        return [kept for kept, _ in folds.split(self._x)]

    def _weights_of(self, rows: np.ndarray) -> np.ndarray:
        """The kernel's weight at each row, in a surrogate of `rows` alone."""
        weights = np.zeros(len(self._y))
        weights[rows] = np.linalg.solve(self._covariance[np.ix_(rows, rows)], self._y[rows])
        return weights

    @cached_property
    def _folds(self) -> tuple[np.ndarray, float]:
        """The held-out predictions, and how many times larger their errors are than the process expects."""
        mean, deviation = np.zeros((2, len(self._y)))
        for kept in self._kept_rows:
            left = np.setdiff1d(np.arange(len(mean)), kept)
            process = _fitted(self._x[kept], self._y[kept], self._process.kernel_)
            mean[left], deviation[left] = process.predict(self._x[left], return_std=True)
        return mean, max(1.0, float(np.sqrt(np.mean(((mean - self._y) / deviation) ** 2))))

    def _predicted(self, x: np.ndarray) -> dict[str, np.ndarray]:
        mean, deviation = self._process.predict(x, return_std=True)
        deviation = deviation * self._folds[1]
        value = self._unscaled(mean)
        return {
            self.response: value,
            "deviation": deviation * self._spread * (value if self._logarithmic else 1),
            "low": self._unscaled(mean - _Z95 * deviation),
            "high": self._unscaled(mean + _Z95 * deviation),
        }

    def _scaled(self, points: np.ndarray) -> np.ndarray:
        return (points - self._low) / (self._high - self._low)

    def _unscaled(self, y: np.ndarray) -> np.ndarray:
        values = self._centre + self._spread * y
        return np.exp(values) if self._logarithmic else values


def surrogate(
    data: Any,
    response: str,
    inputs: Sequence[str],
    *,
    ranges: Mapping[str, Sequence[float]] | None = None,
    where: str | None = None,
    include_all: bool = False,
) -> Surrogate:
    """A Gaussian process of `response`, which predicts between the rows and gives Sobol indices.

    Args:
        data: a path, a campaign's folder, a DataFrame or a mapping of columns.
        response: a column or formula.
        inputs: the numeric columns that it depends on.
        ranges: the least and greatest value of some inputs; by default those of the rows.
        where: a condition that picks the rows.
        include_all: also use partial and flagged rows.
    """
    table = usable_rows(data, where, include_all)
    sample = Sample(table, [term(table, text) for text in (response, *inputs)])
    observed, *values = map(sample.numbers, sample.formulas)
    if not inputs or len(observed) < len(inputs) + 3:
        raise InputError(
            f"A surrogate in {len(inputs)} inputs needs at least one input and {len(inputs) + 3} rows, and "
            f"has {len(observed)}. Solve more cases. {' '.join(sample.notes)}".strip()
        )
    for name, column in zip((response, *inputs), (observed, *values), strict=True):
        if not np.ptp(column):
            raise InputError(f"{name} is the same in every row. A surrogate takes only what varies.")
    notes, rows = [*sample.notes, *_dependence(inputs, values)], np.arange(len(observed))
    if len(rows) > MOST_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, MOST_ROWS, replace=False))
        notes.append(f"{MOST_ROWS:,} of the {len(observed):,} rows were drawn at random and used.")
    columns = {name: column[rows] for name, column in zip(inputs, values, strict=True)}
    model = Surrogate(response, columns, observed[rows], ranges or {}, notes)
    texts = {header: set(map(as_text, cells)) for header, cells in sample.table.cells.items()}
    model._fixed = {header: own.pop() for header, own in texts.items() if len(own) == 1}
    if model.cv_r_squared < POOR_FIT:
        notes.append(
            "The surrogate predicts poorly, so do not rely on it or its indices. Add cases or inputs."
        )
    return model


def _dependence(names: Sequence[str], columns: Sequence[np.ndarray]) -> list[str]:
    links = np.abs(np.triu(np.atleast_2d(np.corrcoef(columns)), 1))
    return [
        f"{names[a]} and {names[b]} vary together in these rows, but the indices take them as independent."
        for a, b in np.argwhere(links > min(0.9, max(0.4, 2.5 / np.sqrt(len(columns[0])))))
    ]


def _spread_points(dimensions: int, count: int) -> np.ndarray:
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=12345).random(count)


def _fitted(x: np.ndarray, y: np.ndarray, start: Any = None) -> Any:
    """Matern 5/2 with a length for each input, plus the noise of meshes and of explicit solves."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    smooth = kernels.ConstantKernel(1, (1e-2, 1e4)) * kernels.Matern(np.ones(x.shape[1]), (0.05, 100), nu=2.5)
    kernel = smooth + kernels.WhiteKernel(1e-3, (1e-6, 1)) if start is None else start
    some = np.random.default_rng(0).permutation(len(y))[:MOST_TUNED]
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", ConvergenceWarning
        )  # an input without effect has a length at its bound
        tuner = GaussianProcessRegressor(
            kernel, n_restarts_optimizer=2 * (start is None and len(y) < 100), random_state=0
        )
        tuned = tuner.fit(x[some], y[some]).kernel_
    return GaussianProcessRegressor(tuned, optimizer=None).fit(x, y)
