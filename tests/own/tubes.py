"""Filled tubes of any element, meshed and written here so that they owe nothing to the product."""

import os
import shutil
import subprocess
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pytest

needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
ES, EC = 200e3, 30e3
EDGES = {
    8: "01 12 23 30 45 56 67 74 04 15 26 37",
    6: "01 12 20 34 45 53 03 14 25",
    4: "01 12 20 03 13 23",
    "quad": "01 12 23 30",
    "tri": "01 12 20",
}
CORNERS = {"C3D8": 8, "C3D20": 8, "C3D6": 6, "C3D15": 6, "C3D4": 4, "C3D10": 4}
CORNERS |= {"S4": "quad", "S8": "quad", "S3": "tri", "S6": "tri"}


@dataclass
class Tube:
    """Along z from 0 to L, round the origin. Tube and core share the nodes at the radius R."""

    steel: str = "C3D8I"
    core: str = "C3D4"
    R: float = 50.0
    t: float = 4.0
    L: float = 240.0
    facets: int = 16
    layers: int = 6
    turn: float = 1.0  # the share of the circle that is meshed
    bonded: bool = True
    points: list = field(default_factory=list)
    cells: dict = field(default_factory=dict)

    def __post_init__(self):
        self._known = {}
        angles = 2 * np.pi * np.arange(round(self.facets * self.turn) + 1) / self.facets
        sectors, steel, core = list(pairwise(angles)), [], []
        for low, high in pairwise(np.linspace(0, self.L, self.layers + 1)):
            for a, b in sectors:
                if self.steel.startswith("S"):
                    steel.append(
                        [self._polar(self.R, *at) for at in ((a, low), (b, low), (b, high), (a, high))]
                    )
                else:
                    ring = ((self.R, a), (self.R + self.t, a), (self.R + self.t, b), (self.R, b))
                    steel.append([self._polar(*at, z) for z in (low, high) for at in ring])
                h, R = self.R / 2, self.R
                for corners in (((0, 0), (h, a), (h, b)), ((h, a), (R, a), (R, b)), ((h, a), (R, b), (h, b))):
                    core.append([self._polar(*at, z, not self.bonded) for z in (low, high) for at in corners])
        self.cells = {"STEEL": self._shaped(self.steel, steel)}
        if self.core:
            self.cells["FILL"] = self._shaped(self.core, core)
        used, numbers = np.unique(
            np.concatenate([c.ravel() for c in self.cells.values()]), return_inverse=True
        )
        self.points = np.array(self.points)[used]
        pieces = np.split(numbers, [self.cells["STEEL"].size])
        self.cells = {
            name: own.reshape(c.shape) for (name, c), own in zip(self.cells.items(), pieces, strict=False)
        }

    def _polar(self, radius, angle, z, apart=False):
        point = (radius * np.cos(angle), radius * np.sin(angle), z)
        return self._node((*np.round(point, 6) + 0.0, apart), point)

    def _node(self, key, point):
        if key not in self._known:
            self._known[key] = len(self.points)
            self.points.append(point)
        return self._known[key]

    def _shaped(self, name, cells):
        base = name.rstrip("RI")
        corners = CORNERS[base]
        if corners == "tri":
            cells = [half for a, b, c, d in cells for half in ([a, b, c], [a, c, d])]
        if corners == 4:
            cells = [tet for wedge in cells for tet in self._tetrahedra(wedge)]
        if base in ("C3D20", "C3D15", "C3D10", "S8", "S6"):
            edges = [[int(end) for end in edge] for edge in EDGES[corners].split()]
            cells = [[*cell, *(self._middle(cell[i], cell[j]) for i, j in edges)] for cell in cells]
        return np.array(cells)

    def _tetrahedra(self, wedge):
        """Cut by the order of the plan's points, so that neighbours agree."""
        order = sorted(range(3), key=lambda i: tuple(np.round(self.points[wedge[i]][:2], 6)))
        a, b, c, d, e, f = (wedge[i + level] for level in (0, 3) for i in order)
        for tet in ([a, b, c, d], [b, c, d, e], [c, d, e, f]):
            sides = np.subtract([self.points[node] for node in tet[1:]], self.points[tet[0]])
            yield tet if np.linalg.det(sides) > 0 else [tet[1], tet[0], *tet[2:]]

    def _middle(self, a, b):
        """On the circle, where both ends are."""
        ends = np.array([self.points[a], self.points[b]])
        point, radii = ends.mean(axis=0), np.hypot(*ends[:, :2].T)
        if np.isclose(*radii) and radii[0] > 0.9 * self.R:
            point[:2] *= radii[0] / np.hypot(*point[:2])
        return self._node(frozenset((a, b)), point)

    def at(self, axis, value):
        return np.flatnonzero(np.abs(self.points[:, axis] - value) < 1e-6)


def label(index):
    """Numbers with gaps, that fall as the index rises."""
    return 90001 - 7 * np.asarray(index)


def node_set(name, nodes):
    return f"*NSET, NSET={name}\n" + "".join(f"{each},\n" for each in label(nodes))


def mesh_text(tube, points):
    lines = [
        "*NODE, NSET=NALL",
        *(f"{label(i)}, {x:.12g}, {y:.12g}, {z:.12g}" for i, (x, y, z) in enumerate(points)),
    ]
    number = 500
    for (name, cells), kind in zip(tube.cells.items(), (tube.steel, tube.core), strict=False):
        lines.append(f"*Element, type={kind}, elset={name.title()}")
        for cell in label(cells):
            number += 3
            words = [str(each) for each in (number, *cell)]
            lines.append(", ".join(words[:16]) + (",\n" + ", ".join(words[16:]) if words[16:] else ""))
    lines += ["*ELSET, ELSET=EALL", ", ".join(tube.cells)]
    return "\n".join(lines) + "\n" + node_set("FOOT", tube.at(2, 0)) + node_set("HEAD", tube.at(2, tube.L))


def materials(tube, modulus=EC, nu=0.0, stress=1.0, length=1.0, plastic="", shell=""):
    """`stress` and `length` are the sizes of a megapascal and a millimetre in the deck's units."""
    text = f"*MATERIAL, NAME=S355\n*ELASTIC\n{ES * stress:.10g}, {nu}\n{plastic}"
    if tube.steel.startswith("S"):
        text += f"*SHELL SECTION, ELSET=STEEL, MATERIAL=S355{shell}\n{tube.t * length:.10g}\n"
    else:
        text += "*SOLID SECTION, ELSET=STEEL, MATERIAL=S355\n"
    if tube.core:
        modulus = modulus if isinstance(modulus, str) else f"{modulus * stress:.10g}"
        text += f"*MATERIAL, NAME=C40\n*ELASTIC\n{modulus}, {nu}\n*SOLID SECTION, ELSET=FILL, MATERIAL=C40\n"
    return text


PRINTED = "*NODE PRINT, NSET=NALL\nU\n*NODE PRINT, NSET=FOOT, TOTALS=ONLY\nRF\n*EL PRINT, ELSET=EALL\nS\n"
PLOTTED = "*NODE FILE\nU, RF\n*EL FILE\nS\n"


def step(loads, output=PRINTED, options="", increments=""):
    return f"*STEP{options}\n*STATIC\n{increments}{loads}{output}*END STEP\n"


def solve(folder, text, name="job"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.inp").write_text(text)
    with (folder / f"{name}.log").open("w") as log:
        subprocess.run(
            ["ccx", name], cwd=folder, stdout=log, env=os.environ | {"OMP_NUM_THREADS": "1"}, timeout=100
        )
    assert "Job finished" in (folder / f"{name}.log").read_text()
    return folder / f"{name}.inp"


def areas(tube):
    """Of the polygons that linear elements make, or of the circles that quadratic ones follow."""
    quadratic = tube.steel.rstrip("R") in ("C3D20", "S8", "S6")
    unit = np.pi if quadratic else tube.facets / 2 * np.sin(2 * np.pi / tube.facets)
    steel = 2 * tube.R * tube.t if tube.steel.startswith("S") else (tube.R + tube.t) ** 2 - tube.R**2
    return unit * steel, unit * tube.R**2
