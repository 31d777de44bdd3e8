"""Study files and documented programs of a release keep their meaning."""

import json
import subprocess
import sys

import pytest

import fe_driver
from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.study import load_study
from fe_driver.study.columns import added_columns, prediction_columns, solve_columns

STUB = 'member = "stub_column"\n[parameters]\nD = 100\nt = 5\nfy = 300\nfc = 40\nrefinement = 0.3\n'
RELEASED_KEYS = set(get_member("stub_column").units()) - set(get_member("stub_column").added_keys())
# Those of the other shapes and members, and all that have been added.
OWN_NAMES = sorted(
    {"H", "B", "e", "section", "bow", "cycles", "fabrication"}
    | {key for member in MEMBER_NAMES for key in get_member(member).added_keys()} - RELEASED_KEYS
)


def test_every_study_plans_the_same_cases(released):
    for path, then in json.loads((released / "plans.json").read_text()).items():
        now = [[case.name, case.given, case.variables] for case in load_study(released / path).cases]
        for (_, given, _), (_, before, _) in zip(now := json.loads(json.dumps(now)), then, strict=True):
            if "hardening_ratio" not in before:  # a study that sweeps it has its default spelt out
                assert given.pop("hardening_ratio", 0.01) == 0.01
        assert now == then, path


def test_no_name_is_lost_and_every_new_one_gives_way(released):
    for name, then in json.loads((released / "names.json").read_text()).items():
        member = get_member(name)
        assert set(member.units()) - set(member.added_keys()) == set(then["keys"])
        columns = {*solve_columns(name), *prediction_columns(name)}
        assert columns - set(added_columns(name)) == set(then["columns"])


@pytest.mark.parametrize(
    "use",
    [
        'L = "100 * {name}"\n[variables]\n{name} = 3',
        'L = "100 * {name}"\n[[sweep]]\nkind = "grid"\n{name} = [3]',
        'L = "100 * {name}"\n[[sweep]]\nkind = "table"\nrows = [{{ {name} = 3 }}]',
        'L = 300\n[[sweep]]\nkind = "table"\nfile = "tests.csv"',
    ],
    ids=["variable", "swept", "row", "column"],
)
@pytest.mark.filterwarnings("ignore:.*(If it does not matter|a name of your own)")
def test_a_studys_own_names_do_not_change_its_model(tmp_path, use):
    study = tmp_path / "study.toml"
    study.write_text(STUB + "L = 300")
    (plain,) = load_study(study).cases
    for name in OWN_NAMES:
        (tmp_path / "tests.csv").write_text(f"specimen,t,{name}\nA,5,3\n")
        study.write_text(STUB + use.format(name=name))
        (case,) = load_study(study).cases
        assert (case.key, case.variables[name], fe_driver.plan(study)[name][0]) == (plain.key, 3, 3), name


def test_an_added_key_at_its_default_is_the_same_case(tmp_path):
    keys = []
    for line in ("", 'section = "circular"'):
        (tmp_path / "study.toml").write_text(STUB + line)
        keys.append(load_study(tmp_path / "study.toml").cases[0].key)
    assert keys[0] == keys[1]


@pytest.mark.parametrize(
    "name", ["builtin-solver", "equations", "fitting", "python-api", "tables", "tutorial"]
)
def test_the_documented_programs_run(released, name):
    (released / "study.toml").write_text(STUB)
    (released / "shear.toml").write_text(
        'member = "shear_beam"\n'
        "parameters = { D = 508, t = 6.35, a = 127, tail = 100, fy = 382, fc = 59, refinement = 0.25 }"
    )
    subprocess.run([sys.executable, f"programs/{name}.py"], cwd=released, check=True)
