"""How the members' strengths move with the mesh, and the shear beam's with the hourglass control too.

python benchmarks/convergence.py RUNS
"""

import sys
from pathlib import Path
from typing import Any

from specimens import results

from fe_driver.members import get_member
from fe_driver.study.case import Case

# Pairs of refinement and hourglass.
SHEAR_MESHES = ((1, 1.0), (1, 0.2), (1.5, 1.0), (2, 1.0), (2, 0.2))
STUBS = ({}, {"fcu": 120})
BOX = {"D": None, "H": 200, "B": 150, "t": 5}
OTHERS = {
    "Column": ("column", {}),
    "Pier": ("pier", {"n": 0.4}),
    "Beam": ("bending_beam", {}),
    "Push-out": ("push_out", {}),
    "Box column": ("column", BOX),
    "Box stub": ("stub_column", BOX | {"L": 600}),
    "Thin box stub": ("stub_column", BOX | {"L": 600, "t": 2, "fabrication": "welded"}),
    "Box beam": ("bending_beam", BOX),
    "Box pier": ("pier", BOX | {"L": 900}),
    "Box push-out": ("push_out", BOX),
    "Box shear beam": ("shear_beam", BOX | {"a": 100}),
}


def case(member: str, hourglass: float = 1.0, **changes: Any) -> Case:
    given = {
        key: value for key, value in {**get_member(member).example, **changes}.items() if value is not None
    }
    return Case("", member, "builtin", given, {}, {"hourglass": hourglass})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    runs = Path(sys.argv[1])
    for changes in STUBS:
        pair = results(
            [case("stub_column", refinement=refinement, **changes) for refinement in (1, 1.5)], runs
        )
        peaks = [row["max_load_kN"] for row in pair]
        late = [row["residual_ratio"] * row["peak_load_kN"] for row in pair]
        print(f"Stub {changes}: peak {peaks[1] / peaks[0] - 1:+.1%}, at 0.03 {late[1] / late[0] - 1:+.1%}")
    for label, (member, changes) in OTHERS.items():
        pair = results([case(member, refinement=refinement, **changes) for refinement in (1, 1.5)], runs)
        total = next(iter(get_member(member).columns))
        print(f"{label}: {total} {pair[1][total] / pair[0][total] - 1:+.1%}", *pair[0]["flags"])
        for name in ("Vc_kN", "V_peak_kN"):
            if name in pair[0]:
                print(f"  {name} {pair[1][name] / pair[0][name] - 1:+.1%}")
    settings = [(a, *mesh) for a in (127, 254) for mesh in SHEAR_MESHES]
    cases = [
        case("shear_beam", hourglass, a=a, refinement=refinement) for a, refinement, hourglass in settings
    ]
    for (a, refinement, hourglass), one, row in zip(settings, cases, results(cases, runs), strict=True):
        forces = ", ".join(f"{name} {row[name]:.0f}" for name in ("V_kN", "Vst_kN", "Vc_kN", "V_peak_kN"))
        print(
            f"a {a}, refinement {refinement} ({one.member.element_count()}), hourglass {hourglass}: {forces}"
        )
