"""The P-M diagram and the loops of real coarse solves, and the conventions that all figures share."""

import numpy as np
import pytest

import fe_driver
from fe_driver.campaign.driver import run_study
from fe_driver.report import pictures
from fe_driver.report.cases import Cases
from fe_driver.report.hysteresis import hysteresis_loops
from fe_driver.report.interaction import interaction_diagram
from fe_driver.study import load_study
from postproc.labels import figure_label, setting, typeset
from postproc.plotting import figure_bytes, journal_figure
from tests.report.campaigns import GRID, made_up


def solve(folder, member, sweep=(), **parameters):
    study = load_study(
        {"member": member, "parameters": {"refinement": 0.3, "fy": 300, **parameters}, "sweep": sweep}
    )
    return fe_driver.Campaign(run_study(study, folder, workers=1, quiet=True).path)


def test_the_diagram_has_each_columns_load_and_end_moment(tmp_path):
    campaign = solve(tmp_path, "column", [{"kind": "grid", "e": [10, 80]}], D=165, t=5, L=700, fc=40)
    (exhibit,) = interaction_diagram(Cases(campaign))
    lines = {line.get_label(): line.get_xydata() for line in exhibit.figure.axes[0].lines}
    moment, load = lines["Simulated: end moment"].T
    assert list(load) == list(campaign.table.peak_load_kN) and moment == pytest.approx(load * [0.01, 0.08])
    assert (lines["Simulated: with second order"][:, 0] > moment).all() and len(lines) >= 4
    with pytest.raises(fe_driver.InputError, match="no cycles"):
        campaign.cycles("e=10")


def test_the_loops_and_their_cycles(tmp_path):
    campaign = solve(tmp_path, "pier", D=500, t=15, L=1500, fill_ratio=0, amplitudes=[2, 3])
    cycles, curve = campaign.cycles("study"), campaign.curve("study")
    (exhibit,) = hysteresis_loops(Cases(campaign))
    loops, _, damping = exhibit.figure.axes
    assert (
        np.array_equal(loops.lines[0].get_xydata(), curve.iloc[:, :2])
        and exhibit.figure.get_figwidth() <= 7.2
    )
    assert [bar.get_height() for bar in damping.patches] == list(cycles.equivalent_damping)
    # No loop holds more than a rigid-plastic one.
    assert (
        list(cycles.cycle) == [1, 2]
        and 0 < cycles.equivalent_damping[0] < cycles.equivalent_damping[1] < 2 / np.pi
    )


def test_symbols_have_subscripts_and_users_words_stay_text():
    assert figure_label("Vst_kN") == r"$V_\mathrm{st}$ (kN)" and figure_label("gap", "mm") == "gap (mm)"
    assert setting("P_over_P0", "0.1") == r"$P/P_\mathrm{0}$ = 0.1"
    with journal_figure() as (figure, (axes,)):
        axes.set(xlabel=typeset("$\\bad{ \\", setting("fc", "30", "MPa")), ylabel="$\\bad{$")
    assert (
        figure_bytes(figure, "png", 50)
        and axes.xaxis.label.get_parse_math()
        and not axes.yaxis.label.get_parse_math()
    )


def test_the_effects_have_a_legend_and_cases_their_symbols(tmp_path):
    campaign = fe_driver.Campaign(made_up(tmp_path, GRID))
    legends = [[text.get_text() for text in axes.get_legend().texts] for axes in campaign.plot_effects().axes]
    assert legends[0][0] == "$n$ = 0.1" and legends[1] == [
        f"fill ratio = {ratio}" for ratio in (0.2, 0.4, 0.6)
    ]
    figure = campaign.plot_curves("fill_ratio=0.4*")
    assert [text.get_text() for text in figure.legends[0].texts] == [
        f"fill ratio = 0.4, $n$ = 0.{n}" for n in "1234"
    ]


def test_a_large_campaign_has_a_sample_drawn_with_its_doubtful_cases():
    rows = [{"case": str(number), "status": "done", "flagged": number == 17} for number in range(100)]
    assert {"0", "17", "99"} < set(pictures._sample(rows, False)) and len(pictures._sample(rows, False)) == 8
    assert len(pictures._sample(rows[:20], False)) == 20 and len(pictures._sample(rows, True)) == 100
