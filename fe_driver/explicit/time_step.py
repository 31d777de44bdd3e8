"""Central differences with a time step of 1: a velocity is the displacement of one step.

Threads share the elements of a step. Each block keeps its own forces and one thread adds them to the nodes
in a fixed order, so that the result does not depend on who computed what.
"""

from typing import NamedTuple

import numpy as np

from fe_driver.explicit.elements import bars, beam_modes, bodies, bond, contact, hexahedra, shells
from fe_driver.explicit.elements.beam_basis import Sway
from fe_driver.explicit.kernels.atomics import atomic_add, atomic_max, atomic_read
from fe_driver.explicit.kernels.compiler import entry, kernel, spliced
from fe_driver.explicit.kernels.lanes import add_to_nodes
from fe_driver.explicit.kernels.prefetch import prefetch_block, prefetch_forces

CONCRETE, SOLID, SHELL, BAR, CONTACT = range(5)
STEP, TASKS_DONE, SIGNALS = 0, 8, 16  # a cache line apart
_BLOCKS_AHEAD, _FORCES_AHEAD = 2, 6  # enough work to cover a wait for memory
_PATIENCE = 2_000_000  # looks at the signal before an idle helper returns


class Nodes(NamedTuple):
    """(rows, 4) tables of x, y, z and padding. After the nodes come rows for the shell nodes' rotations."""

    position: np.ndarray  # in double precision
    rounded: np.ndarray  # the same in single precision, for the elements
    velocity: np.ndarray
    own: np.ndarray  # the velocity less that of the beam modes
    drift: np.ndarray  # the recent mean of that
    force: np.ndarray  # internal
    free: np.ndarray  # 1 where the node moves under its own forces
    mass: np.ndarray
    mobility: np.ndarray  # free / mass
    stiffness: np.ndarray


class System(NamedTuple):
    """All that a run holds."""

    nodes: Nodes
    concrete_blocks: np.ndarray
    solid_blocks: np.ndarray
    shell_blocks: np.ndarray
    bar_blocks: np.ndarray
    # A record for each of those blocks; or if no steel has back stresses, just one, which is never used.
    solid_backs: np.ndarray
    shell_backs: np.ndarray
    bar_backs: np.ndarray
    concretes: np.ndarray
    steels: np.ndarray
    pieces: np.ndarray
    contacts: contact.Contacts
    ties: np.ndarray
    bonds: np.ndarray
    bodies: np.ndarray
    attachments: np.ndarray
    modes: beam_modes.BeamModes
    tasks: np.ndarray  # (tasks, 3): a kind of block, the first and the one after the last
    claims: np.ndarray  # the last step in which a thread took each task
    signals: np.ndarray
    mass_per_stiffness: float
    sway: Sway


@kernel
def _accelerate(nodes: Nodes, damping: float, forgetting: float) -> float:
    """Damping acts on the velocity less its recent mean, so steady motion meets no drag. Returns its work."""
    velocity, own, drift, force = nodes.velocity.flat, nodes.own.flat, nodes.drift.flat, nodes.force.flat
    mass, mobility, free = nodes.mass.flat, nodes.mobility.flat, nodes.free.flat
    lost = np.float32(0)
    for i in range(nodes.velocity.size):
        before = own[i]
        drag = np.float32(damping) * free[i] * (before - drift[i])
        after = before - (force[i] * mobility[i] + drag)
        velocity[i] = own[i] = after
        drift[i] += np.float32(forgetting) * (after - drift[i])
        lost += mass[i] * drag * (before + after)
    return 0.5 * float(lost)


@kernel
def _move(nodes: Nodes) -> None:
    position, rounded, velocity, force = (
        nodes.position.flat,
        nodes.rounded.flat,
        nodes.velocity.flat,
        nodes.force.flat,
    )
    for i in range(nodes.velocity.size):
        moved = position[i] + velocity[i]
        position[i], rounded[i], force[i] = moved, moved, 0


@kernel
def _assemble(s: System, table: np.ndarray) -> None:
    for index, concrete in enumerate(s.concrete_blocks):
        prefetch_forces(s.concrete_blocks, index + _FORCES_AHEAD)
        add_to_nodes(table, concrete.nodes, concrete.force)
    for index, solid in enumerate(s.solid_blocks):
        prefetch_forces(s.solid_blocks, index + _FORCES_AHEAD)
        add_to_nodes(table, solid.nodes, solid.force)
    for index, shell in enumerate(s.shell_blocks):
        prefetch_forces(s.shell_blocks, index + _FORCES_AHEAD)
        add_to_nodes(table, shell.nodes, shell.force)
    for bar in s.bar_blocks:
        add_to_nodes(table, bar.nodes, bar.force)
    for springs in s.contacts.blocks:
        add_to_nodes(table, springs.nodes, springs.force)
    bars.pass_to_hosts(s.ties, table)


@spliced
def _update_elements(s: System, step: int, first_task: int) -> None:
    """Do every task of this step that no other thread has taken."""
    position, velocity, done = s.nodes.rounded, s.nodes.velocity, 0
    for turn in range(len(s.tasks)):
        task = (first_task + turn) % len(s.tasks)
        if atomic_read(s.claims, task) >= step or atomic_max(s.claims, task, step) >= step:
            continue
        kind, done = s.tasks[task, 0], done + 1
        for index in range(s.tasks[task, 1], s.tasks[task, 2]):
            if kind == CONCRETE:
                concrete = s.concrete_blocks[index]
                prefetch_block(s.concrete_blocks, index + _BLOCKS_AHEAD)
                hexahedra.update_concrete(concrete, s.concretes[concrete.material], position, velocity)
            elif kind == SOLID:
                solid = s.solid_blocks[index]
                prefetch_block(s.solid_blocks, index + _BLOCKS_AHEAD)
                hexahedra.update_steel(
                    solid,
                    s.solid_backs[min(index, len(s.solid_backs) - 1)],
                    s.steels[solid.material],
                    s.pieces,
                    position,
                    velocity,
                )
            elif kind == SHELL:
                shell = s.shell_blocks[index]
                prefetch_block(s.shell_blocks, index + _BLOCKS_AHEAD)
                shells.update(
                    shell,
                    s.shell_backs[min(index, len(s.shell_backs) - 1)],
                    s.steels[shell.material],
                    s.pieces,
                    position,
                    velocity,
                )
            elif kind == BAR:
                bar = s.bar_blocks[index]
                bars.update(
                    bar,
                    s.bar_backs[min(index, len(s.bar_backs) - 1)],
                    s.steels[bar.material],
                    s.pieces,
                    position,
                    velocity,
                )
            else:
                contact.update(s.contacts.blocks[index], velocity)
    atomic_add(s.signals, TASKS_DONE, done)


@spliced
def _lead(s: System, shares: np.ndarray, damping: float, forgetting: float) -> float:
    nodes, contacts, lost = s.nodes, s.contacts, 0.0
    for share in shares:
        if s.signals[STEP] % contact.SEARCH_INTERVAL == 0:
            contact.search(contacts, nodes.position)
        lost += _accelerate(nodes, damping, forgetting)
        lost += beam_modes.accelerate(s.modes, nodes.force, nodes.velocity, s.bodies)
        for body in s.bodies:
            if body.moves:
                lost += bodies.accelerate(body, share, damping, forgetting)
                bodies.carry_nodes(body, s.attachments, nodes.position, nodes.velocity)
        bars.follow_hosts(s.ties, nodes.velocity)
        _move(nodes)
        step = atomic_add(s.signals, STEP, 1) + 1
        _update_elements(s, step, 0)
        while atomic_read(s.signals, TASKS_DONE) < step * len(s.tasks):
            pass
        _assemble(s, nodes.force)
        bond.add_forces(s.bonds, nodes.position, nodes.velocity, nodes.force)
        for body in s.bodies:
            bodies.collect_forces(body, s.attachments, nodes.position, nodes.force, share)
    return lost


@spliced
def _assist(s: System, first_task: int) -> None:
    seen, idle = 0, 0
    while idle < _PATIENCE:
        step = atomic_read(s.signals, STEP)
        if step > seen:
            _update_elements(s, step, first_task)
            seen, idle = step, 0
        idle += 1


@entry
def _work(s: System, shares: np.ndarray, damping: float, forgetting: float, first_task: int) -> float:
    """One function for both roles, so that every thread runs the very same machine code on an element."""
    if first_task:
        _assist(s, first_task)
        return 0.0
    return _lead(s, shares, damping, forgetting)


def advance(s: System, shares: np.ndarray, damping: float, forgetting: float) -> float:
    """Take one step to each share of the stage's actions. Returns the work done against damping."""
    return _work(s, shares, damping, forgetting, 0)


def assist(s: System, first_task: int) -> None:
    """Help `advance` from another thread, starting at a task after the first, until idle for a while."""
    _work(s, np.zeros(0), 0.0, 0.0, first_task)


@entry
def weigh(s: System) -> None:
    """Give each node the mass that makes a step of 1 stable in the present shape: 4 mass >= stiffness.

    No eigenvalue of the mesh exceeds the largest of its elements' (Irons and Treharne, 1971). Mass is never
    taken away. This overwrites the forces that the blocks hold, but not those on the nodes.
    """
    nodes = s.nodes
    for concrete in s.concrete_blocks:
        hexahedra.put_stiffness(concrete, s.concretes[concrete.material], nodes.rounded)
    for solid in s.solid_blocks:
        hexahedra.put_stiffness(solid, s.steels[solid.material], nodes.rounded)
    for shell in s.shell_blocks:
        shells.put_stiffness(shell, s.steels[shell.material], nodes.rounded)
    for bar in s.bar_blocks:
        bars.put_stiffness(bar, s.steels[bar.material], nodes.rounded)
    for springs in s.contacts.blocks:
        contact.put_stiffness(springs)
    stiffness, mass, mobility, free = (
        nodes.stiffness.flat,
        nodes.mass.flat,
        nodes.mobility.flat,
        nodes.free.flat,
    )
    for i in range(nodes.mass.size):
        stiffness[i] = 0
    _assemble(s, nodes.stiffness)
    bond.add_stiffness(s.bonds, nodes.stiffness)
    for i in range(nodes.mass.size):
        mass[i] = max(mass[i], stiffness[i] * s.mass_per_stiffness)
        mobility[i] = free[i] / max(mass[i], np.float32(1e-20))
    for body in s.bodies:
        bodies.weigh(body, s.attachments, nodes.mass)
