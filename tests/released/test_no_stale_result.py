"""A solve is reused only while it is what today's source would give."""

import json
from contextlib import suppress

import grimp
import pytest

import fe_driver
from fe_driver.campaign.cluster.site import Site
from fe_driver.campaign.driver import study_manifest
from fe_driver.campaign.store.folder import Folder
from fe_driver.campaign.worker import case as worker
from fe_driver.campaign.worker import measurement
from fe_driver.members import MEMBER_NAMES, get_member, laws
from fe_driver.members.base import ParameterError
from fe_driver.study import load_study
from fe_driver.study.case import Case
from tests.released import pins
from tests.released.test_folders import with_released_steel


@pytest.mark.parametrize("name", pins.NAMES)
def test_other_numbers_need_another_key(name):
    pinned, found = json.loads(pins.FILE.read_text())[name], pins.fingerprint(pins.case_of(name))
    assert found["key"] == pinned["key"], "Renew the pins: python -m tests.released.pins"
    cure = "Old solves would be reused. Raise the `revision` of the member or solver that has changed."
    assert found["words"] == pinned["words"], cure
    tolerance = {"rel": 0.005} if name.endswith("builtin") else {"abs": 0.01}
    assert found["numbers"] == pytest.approx(pinned["numbers"], **tolerance), cure


def test_the_hash_of_the_source_covers_all_that_members_import():
    graph = grimp.build_graph("fe_driver", "postproc", cache_dir=None)
    used = graph.find_upstream_modules("fe_driver.members", as_package=True)
    assert {name for name in used if not name.startswith(measurement.MEMBER_PACKAGES)} <= {
        "fe_driver.resources"
    }


def test_an_edited_steel_law_is_solved_again_under_the_same_key(released, monkeypatch):
    folder = Folder(released / "campaigns" / "calculix.results")
    (entry,) = study_manifest(load_study(with_released_steel(folder.path))).entries
    folder.create(study_manifest(load_study(folder.path.with_suffix(".toml"))))
    before = fe_driver.Campaign(folder.path).table.iloc[0]
    monkeypatch.setattr(laws, "PLATEAU_YIELD_STRAINS", 1.1)

    worker.work(worker.Job(folder, (entry,), Site(), "collect"))
    kept = fe_driver.Campaign(folder.path).table.iloc[0]
    assert worker.OUTDATED in kept["warnings"]
    assert kept["peak_load_kN"] == pytest.approx(before["peak_load_kN"])

    assert worker.work(worker.Job(folder, (entry,), Site(), "solve")).solved
    after = fe_driver.Campaign(folder.path).table.iloc[0]
    assert after["key"] == before["key"] and worker.OUTDATED not in after["warnings"]
    assert after["peak_load_kN"] > 1.005 * before["peak_load_kN"]
    assert len(list(folder.case(entry).glob("outdated-*"))) == 1


@pytest.mark.parametrize("name", MEMBER_NAMES)
@pytest.mark.parametrize("shape", [{}, {"D": None, "H": 300, "t": 6}], ids=["round", "box"])
def test_a_default_that_is_spelt_out_shares_a_key_only_with_the_same_values(name, shape):
    member = get_member(name)
    given = {key: value for key, value in (member.example | shape).items() if value is not None}
    plain, compared = Case("", name, "builtin", given), 0
    for key, default in member.defaults().items():
        if default is not None and key not in given:
            spelt = Case("", name, "builtin", given | {key: default})
            with suppress(ParameterError):
                assert (spelt.key == plain.key) == (spelt.member.values() == plain.member.values()), key
                compared += 1
    assert compared > 5
