"""Measured curves over the simulated ones, and what a calibration found."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle

from fe_driver.report.cases import Cases, standing
from fe_driver.report.curves import load_label
from fe_driver.report.exhibits import Exhibit, thinned
from postproc.plotting import journal_figure, line_colours

MOST_PANELS, MOST_NAMED = 12, 6  # in one figure; in one panel's legend
MOST_FIGURES = 10
_ERRORS = ["case", "peak_error", "stiffness_error", "curve_error", "curve_covered"]
_CAPTION = "Errors are shares of the measured value, positive where the simulation is higher."


def measured_overlays(cases: Cases) -> Iterator[Exhibit]:
    """A panel for each test, with all the cases that name it."""
    by_test = defaultdict(list)
    for row in cases.solved_rows:
        if row["case"] in cases.measured_curves and row["case"] in cases.curves:
            by_test[cases.measured_curves[row["case"]].to_numpy().tobytes()].append(row)
    tests = list(by_test.values())
    for number, start in enumerate(range(0, len(tests), MOST_PANELS)[:MOST_FIGURES], 1):
        shown = tests[start : start + MOST_PANELS]
        across = 2 if len(shown) == 4 else min(len(shown), 3)
        with journal_figure(-(-len(shown) // across), across, (3.5, 2.7) if across < 3 else (2.4, 2.1)) as (
            figure,
            axes,
        ):
            for rows, panel in zip(shown, axes, strict=False):
                test = cases.measured_curves[rows[0]["case"]]
                panel.plot(
                    *thinned(test.iloc[:, 0].to_numpy(), test.iloc[:, 1].to_numpy(), 3000).T,
                    color="0.15",
                    linewidth=0.8,
                    label="test",
                    zorder=3,
                )
                for row, colour in zip(rows, cycle(line_colours())):
                    name = (
                        cases.legend(row) if 1 < len(rows) <= MOST_NAMED else "simulation" * (row is rows[0])
                    )
                    line = cases.curves[row["case"]][test.columns].to_numpy().T
                    panel.plot(*line, "-" if standing(row) == "done" else "--", color=colour, label=name)
                panel.set(xlabel=cases.axis(test.columns[0]), ylabel=load_label(cases, test.columns[1]))
                panel.set_title(cases.legend(rows[0]) if len(rows) == 1 < len(tests) else "")
                panel.legend()
            for spare in axes[len(shown) :]:
                spare.remove()
        errors = cases.table[cases.table["case"].isin([row["case"] for rows in shown for row in rows])][
            _ERRORS
        ]
        more = len(tests) - start - MOST_PANELS if number == MOST_FIGURES else 0
        yield Exhibit(
            f"tests-{number}" if number > 1 else "tests",
            "Tests and simulations",
            _CAPTION,
            figure,
            table=errors.head(60),
            notes=[f"{more} more tests are not drawn; results.csv has their errors."] if more > 0 else [],
        )


def calibrated_values(cases: Cases) -> Iterator[Exhibit]:
    if notes := cases.about.calibration_notes:
        yield Exhibit(
            "", "Calibration", equations=notes[:1], table=cases.campaign.calibration, notes=list(notes[1:])
        )
