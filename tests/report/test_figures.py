"""What the figures draw, read back from their axes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fe_driver import Campaign
from fe_driver.report.bars import share_bars
from fe_driver.report.cards import sketch
from fe_driver.report.cases import Cases
from fe_driver.report.comparisons import code_comparisons, own_analyses
from fe_driver.report.curves import response_curves, search_solves, share_curves
from fe_driver.report.effects import parameter_effects
from fe_driver.report.exhibits import thinned
from fe_driver.report.modes import mode_map
from tests.report.campaigns import GRID, PIER, made_up, position

FATES = {1: "failed", 4: "partial", 6: "flagged", 11: "pending"}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    compare = '[[compare]]\npredicted = "Vst_kN"\nobserved = "peak_load_kN"\ninclude_all = true\n'
    return Cases(Campaign(made_up(tmp_path_factory.mktemp("grid"), GRID + compare, FATES)))


def study(folder, text, fates=None):
    return Cases(Campaign(made_up(folder, text, fates)))


def points(axes, marker, hollow=False):
    lines = [line for line in axes.lines if line.get_marker() == marker]
    own = [line for line in lines if (line.get_markerfacecolor() == "white") == hollow]
    return sorted(tuple(point) for line in own for point in line.get_xydata())


@pytest.mark.parametrize("levels", [4, 6])
def test_only_sound_cases_get_solid_curves(tmp_path, levels):
    cases = study(tmp_path, GRID.replace("0.3, 0.4]", "0.3, 0.4" + ", 0.45, 0.5" * (levels > 4) + "]"), FATES)
    (exhibit,) = response_curves(cases)
    lines, loads = exhibit.figure.axes[0].lines, cases.solved.groupby("flagged")["peak_load_kN"]
    for style, flagged in (("-", False), ("--", True)):
        peaks = [line.get_ydata().max() for line in lines if line.get_linestyle() == style]
        assert peaks == pytest.approx(list(loads.get_group(flagged)))
    assert exhibit.figure.axes[0].get_ylabel() == "load (kN)"


def test_the_marker_stands_at_the_peak_of_the_table(tmp_path):
    cases = study(tmp_path, PIER)
    cases.table.loc[0, "displacement_at_peak_mm"] = 30.0  # as a stub's, whose load rises on beyond it
    for exhibit in (*response_curves(cases), *share_curves(cases)):
        (line,) = exhibit.figure.axes[0].lines
        assert list(line.get_xdata()[line.get_markevery()]) == [30]


def test_shares_are_stacked_and_normalised(grid):
    (bars,) = share_bars(grid)
    tube, doubtful_tube, concrete, _ = bars.figure.axes[0].collections
    sound = grid.solved[~grid.solved["flagged"]]
    ends = np.array([path.vertices[:2, 0] for path in concrete.get_paths()])
    assert ends == pytest.approx(sound[["Vst_kN", "peak_load_kN"]].to_numpy())
    assert (tube.get_hatch(), len(doubtful_tube.get_paths())) == (None, 2)
    assert doubtful_tube.get_hatch()
    (curves,) = share_curves(grid)
    assert [axes.lines[0].get_ydata().max() for axes in curves.figure.axes] == pytest.approx([0.7, 0.3])


def test_a_negative_share_does_not_hide_behind_the_other(tmp_path):
    cases = study(tmp_path, PIER)
    cases.table.loc[0, ["Vst_kN", "Vc_kN"]] = 120.0, -20.0
    (bars,) = share_bars(cases)
    ends = [
        tuple(path.vertices[:2, 0]) for each in bars.figure.axes[0].collections for path in each.get_paths()
    ]
    assert ends == [(0, 120), (0, -20)]


def test_the_map_puts_each_position_under_its_parameters(tmp_path):
    cases = study(tmp_path, GRID + "fu = [500, 400]\n", {0: "flagged", 1: "failed"})
    (exhibit,) = mode_map(cases)
    axes = exhibit.figure.axes[0]
    assert (axes.get_ylabel(), axes.child_axes[0].get_xlabel()) == ("fill ratio", "$n$")
    fills = [float(tick.get_text()) for tick in axes.get_yticklabels()]
    loads = [float(tick.get_text()) for tick in axes.child_axes[0].get_xticklabels()]
    marked = {"base": points(axes, "o"), "above_fill": points(axes, "s")}
    assert sum(map(len, marked.values())) == 22
    for name, spots in marked.items():
        assert {position({"fill_ratio": fills[int(y)], "n": loads[int(x) // 2]}) for x, y in spots} == {name}
    assert (points(axes, "s", hollow=True), points(axes, "x")) == ([(1, 0)], [(0, 0)])


def test_a_random_sample_is_mapped_over_the_parameters_that_decide(tmp_path):
    sweep = (
        'kind = "sobol"\nsamples = 64\nseed = 1\nfriction = [0.1, 0.6]\nfill_ratio = [0.1, 0.7]\nn = [0, 0.5]'
    )
    cases = study(tmp_path, f"{PIER}[[sweep]]\n{sweep}\n")
    axes = next(mode_map(cases)).figure.axes[0]
    assert {axes.get_xlabel(), axes.get_ylabel()} == {"fill ratio", "$n$"}
    panels, ranking = parameter_effects(cases)
    assert len(panels.figure.axes) == 3
    assert [tick.get_text() for tick in ranking.figure.axes[0].get_yticklabels()][:2] == [
        "unexplained",
        "friction",
    ]


def test_effects_mark_doubtful_cases_and_join_only_sound_ones(grid):
    axes = next(parameter_effects(grid)).figure.axes[0]
    doubtful = grid.solved[grid.solved["flagged"]]
    assert points(axes, "x") == sorted(zip(doubtful["fill_ratio"], doubtful["peak_load_kN"], strict=True))
    dots, *_ = (line for line in axes.lines if line.get_linestyle() == "None")
    joined = {tuple(xy) for line in axes.lines if line.get_linestyle() == "-" for xy in line.get_xydata()}
    assert len(dots.get_xydata()) == 8
    assert joined and not joined & set(points(axes, "x"))


@pytest.mark.parametrize(
    ("sweep", "drawn"),
    [
        ('kind = "grid"\nD = [800, 900]\nslender = [50, 60, 80]', {"$D$ (mm)", "slender"}),
        ('kind = "grid"\nD = [800, 900, 1000]\nslender = [50]', {"$D$ (mm)"}),
    ],
)
def test_a_derived_parameter_gets_no_effect_of_its_own(tmp_path, sweep, drawn):
    text = PIER.replace("D = 900\nt = 12", 't = "D / slender"')
    panels = next(parameter_effects(study(tmp_path, f"{text}[[sweep]]\n{sweep}\n")))
    assert {axes.get_xlabel() for axes in panels.figure.axes} == drawn
    assert panels.notes[0].endswith(": t.")


def test_statistics_against_the_equations_leave_doubtful_cases_out(grid):
    (exhibit,) = code_comparisons(grid)
    sound = grid.table.drop(list(FATES))
    ratios = sound["peak_load_kN"] / sound["zenzai_P_kN"]
    expected = [8, ratios.mean(), ratios.std() / ratios.mean(), ratios.min(), ratios.max()]
    assert list(exhibit.table.iloc[0, 1:]) == pytest.approx(expected)
    assert "Left out as flagged or partial: 2 cases." in exhibit.notes
    assert "Flagged or partial rows (2) count here" in next(own_analyses(grid)).notes[0]


def test_a_search_marks_the_value_found(tmp_path):
    search = 'parameter = "fill_ratio"\nbetween = [0, 1]\ntolerance = 0.05\nuntil = "peak_load_kN >= 1100"'
    cases = study(tmp_path, f'{PIER}[[sweep]]\nkind = "grid"\nn = [0.1, 0.3, 0.7]\n[search]\n{search}\n')
    lines = [
        line for line in next(search_solves(cases)).figure.axes[0].lines if line.get_linestyle() != "None"
    ]
    # 1000 (1 + fill) (1 - n) reaches 1100 at fills of 0.222, 0.571 and never.
    assert [list(line.get_xdata()[line.get_markevery()]) for line in lines] == [[0.25], [0.6], []]
    assert next(parameter_effects(cases)).figure.axes[0].get_ylabel() == "least fill ratio"


def test_a_sketch_is_true_to_its_ticks(grid):
    curve = grid.curves[grid.rows[0]["case"]]
    drawn = sketch(curve)
    top = min(float(point.split(",")[1]) for point in drawn.points.split())
    pixels, values = np.array([(pixel, float(text)) for pixel, text in drawn.y_ticks])[::-1].T
    assert np.interp(top, pixels, values) == pytest.approx(curve["load_kN"].max(), rel=0.005)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=200), st.integers(4, 40))
def test_thinning_keeps_the_ends_and_the_extremes(values, most):
    kept = thinned(np.arange(len(values)), np.array(values), most)
    assert len(kept) <= most + 3
    assert (kept[0, 1], kept[-1, 1]) == (values[0], values[-1])
    assert (kept[:, 1].min(), kept[:, 1].max()) == (min(values), max(values))
    assert (np.diff(kept[:, 0]) > 0).all()
