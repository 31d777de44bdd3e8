"""Each member, and each feature a deck can have, on a coarse mesh."""

from functools import cache

from fe_driver.members import get_member
from fe_driver.solvers import DeckSettings, get_solver

LSDYNA = get_solver("lsdyna")
BOX = {"D": None, "H": 200, "B": 150, "t": 5}
SPECIMENS = {
    "pier": ("pier", {}),
    "hollow_solid_pier": ("pier", {"fill_ratio": 0, "n": 0, "tube_elements": "solid"}),
    "cyclic_pier": ("pier", {"amplitudes": [1, 2], "gap": 0.1}),
    "shear_beam": ("shear_beam", {"rho": 0.02, "rib": True, "P_over_P0": 0.1}),
    "stub_column": ("stub_column", {}),
    "push_out": ("push_out", {}),
    "bending_beam": ("bending_beam", {}),
    "column": ("column", {"e_bottom": 0}),
    "box_column": ("column", BOX),
    "box_pier": ("pier", BOX | {"L": 900, "wd": 30}),
    "box_shear_beam": ("shear_beam", BOX | {"rho": 0.02}),
}


@cache
def specimen(name):
    kind, changes = SPECIMENS[name]
    member_type = get_member(kind)
    values = {**member_type.example, "refinement": 0.5, **changes}
    member = member_type.create(
        {key: value for key, value in values.items() if value is not None}, LSDYNA.capabilities
    )
    return member, member.build(name)


def deck_text(model, folder, **settings):
    LSDYNA.write_deck(model, folder, DeckSettings(**settings))
    return (folder / "model.k").read_text()
