"""Every member through real CalculiX, on its coarsest mesh and in few increments."""

import pytest

from fe_driver import measure
from fe_driver.solvers import get_solver
from tests.inp.small_models import coarse, needs_ccx, solve
from tests.own.members import largest_gap, raw_output_words

pytestmark = needs_ccx


def measured(kind, folder, increments, **values):
    member, model = coarse(kind, "calculix", increments, **values)
    assert solve(model, folder).ending == "finished"
    measures = member.measure(model, get_solver("calculix").read(folder, model))
    assert measures.values["equilibrium_error"] < 0.03
    for column, words in raw_output_words(kind, member, model).items():
        found = measure(folder / "model.inp", tube="PART_TUBE", concrete="PART_CONCRETE", axis="z", **words)
        assert largest_gap(measures, found, column) < 0.02
        if kind != "shear_beam":  # whose buckles the campaign does not seek
            heights = [buckle["z_mm"] for buckle in found.peak["buckles"]][:1]
            assert heights == pytest.approx([buckle.z for buckle in measures.buckles][:1])
    return member, measures.values


def test_a_lightly_loaded_pier_buckles_at_its_base(tmp_path):
    values = measured("pier", tmp_path, 8, n=0.1, stroke=115)[1]
    assert values["peak_load_kN"] == pytest.approx(1177, rel=0.1)  # Zenzai et al., Eq. 7
    assert values["buckling_position"] == "base"


def test_a_heavily_loaded_pier_buckles_above_the_fill_and_loses_load(tmp_path):
    values = measured("pier", tmp_path, 8, n=0.4, stroke=65)[1]
    assert values["buckling_position"] == "above_fill" and values["peak_passed"]


def test_an_elastic_stub_is_as_stiff_as_its_two_parts(tmp_path):
    stub, values = measured("stub_column", tmp_path, 1, stroke=0.1)
    rigidity = stub.Es * stub.shape.steel_area + stub.Ec * stub.shape.core_area
    assert values["peak_load_kN"] * 1e3 == pytest.approx(rigidity * 0.1 / stub.L, rel=0.03)


def test_an_elastic_beam_is_as_stiff_as_its_two_parts(tmp_path):
    beam, values = measured("bending_beam", tmp_path, 1, curvature=5e-7)
    core = beam.shape.core_area * beam.shape.core_reach**2 / 4
    tube = beam.shape.steel_area * (beam.shape.core_reach**2 + beam.D**2 / 4) / 4
    assert values["peak_moment_kNm"] * 1e6 == pytest.approx(
        (beam.Es * tube + beam.Ec * core) * 5e-7, rel=0.03
    )
    assert values["equilibrium_error"] < 0.001  # each element's own bending counts


def test_a_push_out_yields_its_ring(tmp_path):
    assert measured("push_out", tmp_path, 4)[1]["failure"] == "ring"


def test_a_shear_beam_with_bars_a_rib_and_a_jack_shares_its_load(tmp_path):
    extras = {"rho": 0.02, "rib": True, "P_over_P0": 0.1, "tail": 100}
    values = measured("shear_beam", tmp_path, 1, stroke=1, report_deflection=0.005, **extras)[1]
    assert 0 < values["Vst_kN"] < values["Vc_kN"]
    assert values["Vst_kN"] + values["Vc_kN"] + values["Vb_kN"] == pytest.approx(values["V_kN"], rel=0.01)


@pytest.mark.parametrize("made", ["cold_formed", "welded"])
def test_an_elastic_filled_box_column_is_as_stiff_as_its_two_parts(tmp_path, made):
    box = {"D": None, "H": 200, "B": 150, "L": 800, "e": 0, "fabrication": made}
    column, values = measured("column", tmp_path, 1, stroke=0.2, **box)
    rigidity = column.Es * column.shape.steel_area + column.Ec * column.shape.core_area
    assert values["peak_load_kN"] * 1e3 == pytest.approx(rigidity * 0.2 / 800, rel=0.03)


def test_a_box_in_shear_shares_its_load(tmp_path):
    box = {"D": None, "H": 400, "fabrication": "welded", "tail": 100}
    values = measured("shear_beam", tmp_path, 1, stroke=0.5, report_deflection=0.003, **box)[1]
    assert values["Vst_kN"] + values["Vc_kN"] == pytest.approx(values["V_kN"], rel=0.02)
