"""The solver-neutral model. Indices start at 0; degrees of freedom are x, y, z, then rotations about them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from fe_driver.model.materials import Bond, Cdpm2, CurveConcrete, Elastic, Material, Steel
from postproc.elements import HEX_FACES
from postproc.measures.specimen import ROLES
from postproc.result import ElementKind
from postproc.storage import load_tree, same_tree, save_tree

X, Y, Z, RX, RY, RZ = range(6)

# The side a shell's normal points to, then its back.
SHELL_FACES = np.array([[0, 1, 2, 3], [0, 3, 2, 1]])


@dataclass(frozen=True)
class Part:
    """Elements of one kind and material. Parts that share nodes are welded."""

    name: str
    kind: ElementKind
    cells: np.ndarray  # (cells, 8 | 4 | 2), in VTK's node order
    material: Material
    section: float = 0.0  # shell thickness or bar area
    host: str = ""  # bars: the solid part whose elements carry their nodes
    role: str = ""  # one of ROLES; by default the part's name if that is one, and else "rig"
    bond: Bond | None = None  # bars: how they slip along their host; without one they do not
    # The width and thickness of its widest flat wall with nothing behind it. Such buckles are slow to form.
    free_wall: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not self.role:
            object.__setattr__(self, "role", self.name if self.name in ROLES else "rig")


@dataclass(frozen=True)
class Surface:
    """Element faces of one part. A shell's face lies half its thickness off its nodes."""

    part: str
    cells: np.ndarray  # indices into the part's cells
    faces: np.ndarray  # rows of HEX_FACES or SHELL_FACES


@dataclass(frozen=True)
class Contact:
    """Surfaces that face each other and may press, slide and part.

    The follower's nodes are kept out of the leader's faces. Surfaces that touch at the start do so without
    stress: the mesh leaves no gap between them beyond round-off and faceting.
    """

    name: str
    follower: Surface
    leader: Surface
    friction: float
    gap: float = 0.0  # that the mesh leaves between them on purpose


@dataclass(frozen=True)
class RigidBody:
    """Nodes that move as one with a reference point. All loads and reactions act through these.

    A node is in at most one body, and then in no support. A part that lies wholly in a body (a plate,
    a cradle) only lends its faces to contacts. At most one rotation is ever free or driven.
    """

    name: str
    nodes: np.ndarray
    reference: tuple[float, float, float]
    fixed: tuple[int, ...]


@dataclass(frozen=True)
class Support:
    """Degrees of freedom held at zero, as on a plane of symmetry. Rotations bind shell nodes only."""

    name: str
    nodes: np.ndarray
    fixed: tuple[int, ...]


@dataclass(frozen=True)
class Action:
    """A force or moment, or a displacement or rotation, of a rigid body: its total as the stage ends."""

    body: str
    dof: int
    value: float


@dataclass(frozen=True)
class Stage:
    """Actions rise from the value they had and keep it in later stages.

    A degree of freedom that any stage moves is held at zero until then.
    """

    name: str
    forces: tuple[Action, ...] = ()
    motions: tuple[Action, ...] = ()
    frames: int = 40  # field outputs, evenly spaced in load time
    # A solver may finish once the force behind the first motion has fallen for good to this share of its peak
    stop_below: float = 0.0
    # One leg of a cyclic history. It ends at rest, and `stop_below` is judged on the envelope of all legs.
    leg: bool = False


@dataclass(frozen=True)
class Cut:
    """A plane in the undeformed model, through the middle of a layer of elements."""

    name: str
    point: tuple[float, float, float]
    normal: tuple[float, float, float]


@dataclass(frozen=True)
class Model:
    title: str  # the user's text
    points: np.ndarray  # (nodes, 3)
    parts: tuple[Part, ...]
    bodies: tuple[RigidBody, ...]
    stages: tuple[Stage, ...]
    supports: tuple[Support, ...] = ()
    contacts: tuple[Contact, ...] = ()
    cuts: tuple[Cut, ...] = ()

    def part(self, name: str) -> Part:
        return {part.name: part for part in self.parts}[name]

    def segments(self, surface: Surface) -> np.ndarray:
        """(faces, 4) nodes, ordered so that each normal points out of the material."""
        part = self.part(surface.part)
        corners = HEX_FACES if part.kind == "solid" else SHELL_FACES
        return part.cells[surface.cells[:, None], corners[surface.faces]]

    def same_as(self, other: "Model") -> bool:
        """Whether a solver would be given the same problem, to within round-off."""
        return same_tree(replace(self, title=""), replace(other, title=""))

    def save(self, path: Path) -> None:
        save_tree(path, self)

    @staticmethod
    def load(path: Path) -> "Model":
        structure = (Model, Part, Surface, Contact, RigidBody, Support, Action, Stage, Cut)
        return load_tree(path, (*structure, Elastic, Steel, Cdpm2, CurveConcrete, Bond))


@dataclass(frozen=True)
class Capabilities:
    """What a solver can represent, its first choice first. This is all a member learns of a solver."""

    tube_elements: tuple[Literal["shell", "solid"], ...]
    concrete_laws: tuple[Literal["cdpm2", "han", "han_round", "popovics"], ...]
    pressure_sensitive_concrete: bool = True  # whether concrete cracks, and gains from confinement
    # One-point hexahedra need several layers to bend; those with incompatible modes need one.
    solid_layers_to_bend: int = 4
    slipping_bars: bool = False
    back_stresses: Literal["none", "linear", "nonlinear"] = "nonlinear"
    gaps: bool = True  # whether a core may start loose in its tube
