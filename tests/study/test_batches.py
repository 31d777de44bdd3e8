"""Cases that are planned together, against the same cases one by one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.members.base import ParameterError
from fe_driver.solvers import get_solver
from fe_driver.study import batches, load_study
from postproc.errors import InputError

ABLE = get_solver("builtin").capabilities
VARIANTS = [{}, {"D": None, "H": 300}, {"steel_law": "combined"}, {"mesh_size": 30}, {"fu": 520}]


def alone(member, case):
    try:
        return member.create(case, ABLE).ordered_values()
    except ParameterError:
        return None


@settings(max_examples=120)
@given(st.sampled_from(MEMBER_NAMES), st.sampled_from(VARIANTS), st.integers(0, 2**32))
def test_a_batch_gives_each_case_its_own_values_to_the_last_bit(name, variant, seed):
    member, chance = get_member(name), np.random.default_rng(seed)
    base = {key: value for key, value in {**member.example, **variant}.items() if value is not None}
    cases = [dict(base) for _ in range(200)]
    for key in chance.choice([key for key, value in base.items() if not isinstance(value, str)], 3).tolist():
        levels = base[key] * np.exp(chance.normal(0, chance.choice([0.05, 1]), chance.choice([2, 200])))
        levels[0] *= chance.choice([1, 1, 1, 0, -1])
        for case in cases:
            case[key] = chance.choice(levels).item()
    for case, row in zip(cases, batches.resolve_together(member, ABLE, cases), strict=True):
        assert row is None or repr(row) == repr(alone(member, case))


@pytest.mark.parametrize("name", sorted(set(MEMBER_NAMES) - {"column"}))
def test_a_sample_of_sizes_and_strengths_stays_together(name):
    member, chance = get_member(name), np.random.default_rng(0)
    keys = [key for key in ("D", "t", "fy", "fc", "fcu") if key in member.example]
    cases = [
        {**member.example, **{key: member.example[key] * chance.uniform(0.98, 1) for key in keys}}
        for _ in range(100)
    ]
    assert batches.resolve_together(member, ABLE, cases) == [alone(member, case) for case in cases]


def test_a_study_drops_and_refuses_the_same_cases_either_way(monkeypatch):
    study = {
        "member": "pier",
        "parameters": {"t": 8, "fy": 300, "fc": 30},
        "sweep": [
            {"kind": "grid", "D": [*range(300, 900, 10), 300], "L": [500, 3000], "fill_ratio": [0, 0.5]}
        ],
    }

    def outcomes():
        with pytest.raises(InputError) as refusal:
            load_study(study)
        kept = load_study(study | {"constraints": ["L >= D", "R < 0.1"]})
        return str(refusal.value), kept.notes, kept.plan().to_csv()

    together = outcomes()
    monkeypatch.setattr(batches, "SMALLEST_GROUP", 10**9)
    assert outcomes() == together and "D=510_L=500" in together[0]
