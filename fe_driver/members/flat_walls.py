"""What a tube with flat walls adds to a model: corners of their own steel, and a contact for each wall."""

from dataclasses import replace

import numpy as np

from fe_driver.model import HEX_FACES, SHELL_FACES, Contact, Model, Steel, Surface
from postproc.elements import quad_areas, unit

STRIPS = ("flanges", "webs", "corners")
_FLANGE, _WEB, _CORNER, _LEVEL = range(4)


def divide_walls(model: Model, corner_steel: Steel | None) -> Model:
    """A corner's node bears on two walls, and a contact gives it one spring. So each wall gets its own."""
    contacts = tuple(part for contact in model.contacts for part in _by_strip(model, contact))
    tube = model.part("tube")
    faces = tube.cells[:, HEX_FACES if tube.kind == "solid" else SHELL_FACES]
    in_corner = (_facing(model.points[faces]) <= _WEB).sum(axis=1) < 2
    if corner_steel is None or not in_corner.any():
        return replace(model, contacts=contacts)
    number = np.where(in_corner, np.cumsum(in_corner), np.cumsum(~in_corner)) - 1

    def renumbered(surface: Surface) -> Surface:
        if surface.part != "tube":
            return surface
        return Surface(
            "corners" if in_corner[surface.cells[0]] else "tube", number[surface.cells], surface.faces
        )

    parts = (
        *(replace(part, cells=part.cells[~in_corner]) if part is tube else part for part in model.parts),
        replace(tube, name="corners", cells=tube.cells[in_corner], material=corner_steel, free_wall=None),
    )
    contacts = tuple(
        replace(c, follower=renumbered(c.follower), leader=renumbered(c.leader)) for c in contacts
    )
    return replace(model, parts=parts, contacts=contacts)


def _facing(quads: np.ndarray) -> np.ndarray:
    along = np.abs(unit(quad_areas(quads))) > 1 - 1e-9
    return np.select([along[..., 0], along[..., 1], along[..., 2]], [_FLANGE, _WEB, _LEVEL], _CORNER)


def _by_strip(model: Model, contact: Contact) -> list[Contact]:
    sides = [
        (each, _facing(model.points[model.segments(each)])) for each in (contact.follower, contact.leader)
    ]
    if (sides[0][1] == _LEVEL).all():
        return [contact]
    return [
        replace(contact, name=f"{contact.name}_{name}", follower=follower, leader=leader)
        for strip, name in enumerate(STRIPS)
        for follower, leader in [
            [Surface(s.part, s.cells[own == strip], s.faces[own == strip]) for s, own in sides]
        ]
        if len(follower.cells) and len(leader.cells)
    ]
