"""From the neutral model to the arrays that the kernels work on, and back to fields."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_driver.explicit import time_step
from fe_driver.explicit.elements import bars, bodies, bond, hexahedra, shells
from fe_driver.explicit.elements.beam_basis import Sway, find_modes, no_modes
from fe_driver.explicit.elements.contact_surfaces import build_contacts, no_contacts
from fe_driver.explicit.kernels.blocks import aligned_zeros, block_count, from_lanes, to_lanes
from fe_driver.explicit.materials import cdpm2, steel
from fe_driver.explicit.time_step import BAR, CONCRETE, CONTACT, SHELL, SOLID, Nodes, System
from fe_driver.model import Cdpm2, CurveConcrete, Model, Part
from postproc.elements import HEX_CORNERS, sizes
from postproc.errors import InputError

BLOCK_TYPES = {
    CONCRETE: hexahedra.CONCRETE_BLOCK,
    SOLID: hexahedra.STEEL_BLOCK,
    SHELL: shells.BLOCK,
    BAR: bars.BLOCK,
}
BLOCKS_PER_TASK = 12


@dataclass(frozen=True)
class Group:
    """A part that can deform, and its blocks."""

    part: Part
    kind: int
    blocks: np.ndarray

    def field(self, name: str) -> np.ndarray:
        return from_lanes(self.blocks[name], len(self.part.cells))

    def output(self) -> dict[str, np.ndarray]:
        """The stress, the section if it has one, and the scalars of a PartField."""
        if self.kind == CONCRETE:
            return {
                "stress": self.field("stress"),
                "plastic_strain": self.field("plastic_strain"),
                "tension_damage": 1 - self.field("tension")[:, 3],
                "compression_damage": 1 - self.field("compression")[:, 3],
            }
        plastic = self.field("hardening")[..., 0]
        if self.kind == SHELL:
            stress = shells.global_stress(self.blocks, len(plastic))
            return {
                "stress": stress,
                "section": self.field("thickness"),
                "plastic_strain": plastic.max(axis=1),
            }
        section = {"section": self.field("area")} if self.kind == BAR else {}
        return {"stress": self.field("stress"), "plastic_strain": plastic, **section}


def changing_arrays(system: System, groups: list[Group]) -> list[np.ndarray]:
    """All that a step changes, as bytes, which copy far faster than records do."""
    blocks = (group.blocks for group in groups)
    arrays = [*system.nodes, *system.contacts, system.bonds, system.bodies, system.modes.state, *blocks]
    arrays += [system.solid_backs, system.shell_backs, system.bar_backs]
    return [array.reshape(-1).view(np.uint8) for array in arrays if array.size]


def build_system(model: Model, hourglass: float, courant: float) -> tuple[System, list[Group]]:
    """`courant` is the time step over the stable one."""
    count = len(model.points)
    body_of = np.full(count, -1)
    for index, body in enumerate(model.bodies):
        body_of[body.nodes] = index
    parts = [part for part in model.parts if not _is_rigid(part, body_of)]
    # Spare lanes hold a cube of eight more nodes, which never move.
    turning = np.unique(
        np.concatenate([[], *(part.cells.ravel() for part in parts if part.kind == "shell")])
    ).astype(int)
    rotation_row = np.full(count, -1)
    rotation_row[turning] = count + 8 + np.arange(len(turning))
    nodes = _nodes(np.concatenate([model.points, HEX_CORNERS, np.zeros((len(turning), 3))]))

    kinds = [_kind(part) for part in parts]
    blocks = {
        kind: aligned_zeros(
            (sum(block_count(len(p.cells)) for p, k in zip(parts, kinds, strict=True) if k == kind),), dtype
        )
        for kind, dtype in BLOCK_TYPES.items()
    }
    groups, used = [], dict.fromkeys(blocks, 0)
    for part, kind in zip(parts, kinds, strict=True):
        first, used[kind] = used[kind], used[kind] + block_count(len(part.cells))
        groups.append(Group(part, kind, blocks[kind][first : used[kind]]))
        _place_elements(groups[-1], model.points, rotation_row)
    ties, bonds = _embedding(model, parts, body_of)
    _set_freedoms(
        nodes.free, model, parts, rotation_row, np.union1d(np.flatnonzero(body_of >= 0), ties["node"])
    )

    concretes, steels, pieces = _materials(groups, hourglass)
    body_records, attachments = _bodies(model, rotation_row)
    tasks, claims = _tasks(blocks)
    system = System(
        nodes=nodes,
        concrete_blocks=blocks[CONCRETE],
        solid_blocks=blocks[SOLID],
        shell_blocks=blocks[SHELL],
        bar_blocks=blocks[BAR],
        solid_backs=_backs(hexahedra.BACKS, blocks[SOLID], steels),
        shell_backs=_backs(shells.BACKS, blocks[SHELL], steels),
        bar_backs=_backs(bars.BACKS, blocks[BAR], steels),
        concretes=concretes,
        steels=steels,
        pieces=pieces,
        contacts=no_contacts(),  # for now: their penalties follow from the elements' stiffness
        ties=ties,
        bonds=bonds,
        bodies=body_records,
        attachments=attachments,
        modes=no_modes(len(body_records)),
        tasks=tasks,
        claims=claims,
        signals=np.zeros(time_step.SIGNALS, np.int64),
        mass_per_stiffness=1 / (4 * courant**2),
        sway=Sway(),
    )
    time_step.weigh(system)
    contacts = build_contacts(
        model, nodes.position, np.where(body_of < 0, nodes.stiffness[:count, 0], np.inf), count
    )
    tasks, claims = _tasks({**blocks, CONTACT: contacts.blocks})
    system = system._replace(contacts=contacts, tasks=tasks, claims=claims)
    time_step.weigh(system)
    volumes = [(group.part, group.field("volume")) for group in groups]
    modes, sway = find_modes(model, volumes, nodes, rotation_row, body_records, contacts.blocks)
    return system._replace(modes=modes, sway=sway), groups


def _backs(kind: np.dtype, blocks: np.ndarray, steels: np.ndarray) -> np.ndarray:
    return aligned_zeros((len(blocks) if steels["backs"][blocks["material"]].any() else 1,), kind)


def _is_rigid(part: Part, body_of: np.ndarray) -> bool:
    owners = np.unique(body_of[part.cells])
    return owners.size == 0 or (owners.size == 1 and owners[0] >= 0)


def _kind(part: Part) -> int:
    concrete = isinstance(part.material, Cdpm2)
    if isinstance(part.material, CurveConcrete) or (concrete and part.kind != "solid"):
        raise InputError(
            f"The built-in solver takes concrete only as CDPM2 solids, which '{part.name}' is not."
        )
    return CONCRETE if concrete else {"solid": SOLID, "shell": SHELL, "bar": BAR}[part.kind]


def _nodes(places: np.ndarray) -> Nodes:
    shape = (len(places), 4)
    nodes = Nodes(*(aligned_zeros(shape, "f8" if name == "position" else "f4") for name in Nodes._fields))
    nodes.position[:, :3] = nodes.rounded[:, :3] = places
    return nodes


def _place_elements(group: Group, points: np.ndarray, rotation_row: np.ndarray) -> None:
    part, blocks = group.part, group.blocks
    rows = np.hstack([part.cells, rotation_row[part.cells]]) if group.kind == SHELL else part.cells
    blocks["nodes"] = to_lanes(rows, len(points) + np.arange(rows.shape[1]))
    corners = points[part.cells]
    volume = sizes(corners) * (1.0 if part.kind == "solid" else part.section)
    if not (volume > 0).all():
        raise InputError(f"The part '{part.name}' has an element that is flat or inside out.")
    blocks["volume"] = to_lanes(volume, 1.0)
    if group.kind == CONCRETE:
        across = np.linalg.inv(HEX_CORNERS.T @ corners / 4)
        metric = (across @ across.transpose(0, 2, 1))[:, [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
        blocks["metric"] = to_lanes(metric, [1, 1, 1, 0, 0, 0])
        cdpm2.initial_state(blocks)
    elif group.kind in (SHELL, BAR):
        blocks["thickness" if group.kind == SHELL else "area"] = part.section


def _materials(groups: list[Group], hourglass: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tables of concretes, steels and pieces of hardening curves, with each block pointed at its own."""
    concretes: list[tuple[float, ...]] = []
    steels: list[tuple[Any, ...]] = []
    pieces = np.zeros((0, 3), np.float32)
    for group in groups:
        material: Any = group.part.material
        if group.kind == CONCRETE:
            group.blocks["material"] = len(concretes)
            concretes.append(cdpm2.constants(material, hourglass))
        else:
            group.blocks["material"] = len(steels)
            steels.append(steel.constants(material, hourglass, len(pieces)))
            curve = steel.curve_pieces(material)
            group.blocks["hardening"][..., 1:, :] = curve[0, :, None]
            pieces = np.concatenate([pieces, curve], dtype=np.float32)
    return np.array(concretes, cdpm2.CONCRETE), np.array(steels, steel.STEEL), np.ascontiguousarray(pieces)


def _embedding(model: Model, parts: list[Part], body_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ties of bars that cannot slip, and the springs of those that can."""
    ties, bonds = np.zeros(0, bars.TIE), np.zeros(0, bond.SPRING)
    for part in (part for part in parts if part.host):
        loose = np.setdiff1d(part.cells[body_of[part.cells] < 0], ties["node"])
        if not loose.size:
            continue
        own = bars.embed(part.name, loose, model.part(part.host).cells, model.points)
        if part.bond:
            bonds = np.concatenate([bonds, bond.springs(part, own, model.points)], dtype=bond.SPRING)
        else:
            ties = np.concatenate([ties, own], dtype=bars.TIE)
    return ties, bonds


def _set_freedoms(
    free: np.ndarray, model: Model, parts: list[Part], rotation_row: np.ndarray, carried: np.ndarray
) -> None:
    dofs = np.zeros((len(model.points), 6), bool)
    for part in parts:
        dofs[part.cells] = True
    dofs[carried] = False
    for support in model.supports:
        dofs[support.nodes[:, None], list(support.fixed)] = False
    turning = rotation_row >= 0
    free[: len(dofs), :3], free[rotation_row[turning], :3] = dofs[:, :3], dofs[turning, 3:]


def _bodies(model: Model, rotation_row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    records = np.zeros(len(model.bodies), bodies.BODY)
    attachments = np.zeros(sum(len(body.nodes) for body in model.bodies), bodies.ATTACHMENT)
    last = 0
    for record, body in zip(records, model.bodies, strict=True):
        driven = {
            action.dof for stage in model.stages for action in stage.motions if action.body == body.name
        }
        free = set(range(6)) - set(body.fixed) - driven
        if len((free | driven) & {3, 4, 5}) > 1:
            raise InputError(f"The body '{body.name}' can turn about more than one axis. Fix the others.")
        first, last = last, last + len(body.nodes)
        record["first"], record["last"], record["reference"] = first, last, body.reference
        record["moves"], record["free"] = bool(free | driven), [dof in free for dof in range(6)]
        own = attachments[first:last]
        own["node"], own["rotation_row"] = body.nodes, rotation_row[body.nodes]
        own["arm"] = model.points[body.nodes] - body.reference
    return records, attachments


def _tasks(blocks: dict[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    rows = [
        (kind, first, min(first + BLOCKS_PER_TASK, len(array)))
        for kind, array in blocks.items()
        for first in range(0, len(array), BLOCKS_PER_TASK)
    ]
    return np.array(rows, np.int64).reshape(-1, 3), np.zeros(len(rows), np.int64)
