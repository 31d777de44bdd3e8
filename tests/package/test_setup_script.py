"""`fe`, in a copy of the checkout, with stand-ins for apt-get, sudo and the environment's Python."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are shell scripts")


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "a checkout"
    for name in ("fe", "pyproject.toml", "constraints.txt", "fe_driver/system.py"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, root / name)
    for name in (".venv/bin/python", "bin/apt-get", "bin/sudo"):
        stand_in(root, name)
    return root


def stand_in(root, name, ending="exit 0"):
    path = root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'#!/bin/sh\necho "{path.name} $*" >> "{root}/calls"\necho from {path.name}\n{ending}\n')
    path.chmod(0o755)


def fe(root, *arguments):
    """The finished process and the commands that it ran. The PATH has no CalculiX."""
    (root / "calls").write_text("")
    finished = subprocess.run(
        [sys.executable, root / "fe", *arguments],
        cwd=root.parent,
        env={**os.environ, "PATH": str(root / "bin"), "FE_VENV": ""},
        capture_output=True,
        text=True,
    )
    return finished, (root / "calls").read_text()


def test_it_sets_up_once_and_keeps_stdout_for_data(checkout):
    first, calls = fe(checkout, "plan", "x.toml")
    assert re.search(r"apt-get .*install .*calculix-ccx", calls)
    assert "pip install --quiet -c constraints.txt -e .\n" in calls
    assert "installing system packages" in first.stderr
    assert first.stdout == "from python\n"
    second, calls = fe(checkout, "plan", "x.toml")
    assert (second.stderr, calls) == ("", "python -P -m fe_driver plan x.toml\n")


def test_tests_and_new_pins_install_again(checkout):
    fe(checkout, "doctor")
    assert "-e .[test]" in fe(checkout, "test")[1]
    assert fe(checkout, "test", "-q")[1] == "python -m pytest -q\n"
    (checkout / "constraints.txt").write_text("numpy==2.0")
    assert "pip install" in fe(checkout, "doctor")[1]


def test_without_the_right_to_install_it_names_the_packages_and_goes_on(checkout):
    stand_in(checkout, "bin/apt-get", "exit 100")
    stand_in(checkout, "bin/sudo", "exit 1")
    finished, calls = fe(checkout, "doctor")
    assert re.search("sudo apt-get install .*calculix-ccx", finished.stderr)
    assert calls.endswith("-m fe_driver doctor\n")


def test_a_release_without_calculix_gets_the_libraries_and_an_unpacked_one(checkout):
    (checkout / "fe_driver/system.py").write_text("def missing_packages(): return ['libglu1-mesa']")
    stand_in(checkout, "bin/apt-get", 'case "$*" in *calculix-ccx*) exit 100;; esac')
    stand_in(checkout, "bin/sudo", 'shift; [ "$1" = true ] || exec "$@"')
    stand_in(checkout, "scripts/unpack-calculix")
    finished, calls = fe(checkout, "doctor")
    assert "--no-install-recommends libglu1-mesa\n" in calls
    assert f"unpack-calculix {checkout}/.venv\n" in calls
    assert "could not install" not in finished.stderr


def test_a_failed_installation_is_tried_again(checkout):
    stand_in(checkout, ".venv/bin/python", '[ "$3" != install ]')
    for _ in range(2):
        finished, calls = fe(checkout, "doctor")
        assert finished.returncode == 1
        assert "pip failed" in finished.stderr
        assert "fe_driver" not in calls


def test_every_dependency_is_pinned():
    def names(lines):
        return {re.split(r"[^\w.-]", line)[0].lower().replace("_", "-") for line in lines}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = names([*project["dependencies"], *project["optional-dependencies"]["test"]])
    assert not wanted - names((ROOT / "constraints.txt").read_text().splitlines())


def test_python_is_the_environments(checkout):
    fe(checkout, "doctor")
    assert fe(checkout, "python", "script.py", "-x")[1] == "python script.py -x\n"
