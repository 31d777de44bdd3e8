"""The only module that talks to gmsh: transfinite patches, swept along the axis."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fe_driver.mesh.mesh import SIDES, UNNAMED, Mesh
from fe_driver.mesh.spans import stations
from fe_driver.mesh.spec import Block, MeshSpec
from fe_driver.model import HEX_FACES
from fe_driver.sections import Edge, Patch, Point
from postproc.elements import quad_areas
from postproc.errors import InputError

_GMSH_LOCK = threading.Lock()  # gmsh keeps one global model
_QUAD, _HEXAHEDRON = 3, 5


def sweep(block: Block, spec: MeshSpec) -> Mesh:
    """The block alone, with its faces named."""
    gmsh = _import_gmsh()
    with _GMSH_LOCK:
        with _signals_kept():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.option.setNumber("Geometry.AutoCoherence", 0)
            return _mesh(gmsh, block, spec)
        finally:
            gmsh.finalize()


@contextmanager
def _signals_kept() -> Iterator[None]:
    """gmsh resets the process's handlers as it starts, so that a closed socket would kill the caller.
    The `signal` module cannot put them back from a thread."""
    get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    put = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
    names = ("SIGPIPE", "SIGTERM", "SIGHUP", "SIGQUIT")
    before = {number: get(number) for name in names if (number := getattr(signal, name, None))}
    try:
        yield
    finally:
        for number, handler in before.items():
            put(number, handler)


def _import_gmsh() -> Any:
    try:
        import gmsh
    except OSError as error:
        raise InputError(f"gmsh cannot load ({error}). `fe-driver doctor` names what to install.") from None
    return gmsh


def _mesh(gmsh: Any, block: Block, spec: MeshSpec) -> Mesh:
    sketch, region, quadrants = _Sketch(gmsh.model.geo), block.region, spec.quadrants_of(block)
    if region.shape == "wall":
        entities = [(1, sketch.curve(edge)) for q in quadrants for edge in spec.outline(region.reach, q)]
    else:
        entities = [(2, sketch.surface(patch)) for q in quadrants for patch in spec.patches(region, q)]
    heights = stations(block.spans) if block.spans else np.array([block.z])
    if block.spans:
        length = heights[-1] - heights[0]
        shares = ((heights[1:] - heights[0]) / length).tolist()
        gmsh.model.geo.extrude(entities, 0, 0, length, [1] * len(shares), shares, recombine=True)
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(3 if block.kind == "solid" else 2)

    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    points[:, 2] += heights[0]
    element_type, corners = (_HEXAHEDRON, 8) if block.kind == "solid" else (_QUAD, 4)
    cells = gmsh.model.mesh.getElementsByType(element_type)[1].astype(np.int64).reshape(-1, corners)
    if block.kind == "shell":
        cells, sides = _shell_sides(points, cells, block, spec)
    else:
        edge_nodes: dict[str, list[int]] = {}
        for quadrant in quadrants:
            for name, edges in spec.named_edges(region, quadrant).items():
                for edge in edges:
                    found = gmsh.model.mesh.getNodes(1, abs(sketch.curve(edge)), includeBoundary=True)[0]
                    edge_nodes.setdefault(name, []).extend(found.tolist())
        sides = _solid_sides(points, cells, heights, edge_nodes)
    return Mesh(points, {block.part: cells}, {block.part: sides})


def _shell_sides(
    points: np.ndarray, quads: np.ndarray, block: Block, spec: MeshSpec
) -> tuple[np.ndarray, np.ndarray]:
    """The cells, turned so that walls face outward and plates face up, and the names of their two faces."""
    wanted = np.zeros((len(quads), 3))
    if block.spans:
        wanted[:, :2], names = spec.section.normals(points[quads, :2].mean(axis=1)), ("outer", "inner")
    else:
        wanted[:, 2], names = 1, ("top", "bottom")
    backwards = (quad_areas(points[quads]) * wanted).sum(axis=1) < 0
    sides = np.tile([SIDES.index(name) for name in names], (len(quads), 1))
    return np.where(backwards[:, None], quads[:, ::-1], quads), sides


def _solid_sides(
    points: np.ndarray, cells: np.ndarray, heights: np.ndarray, edge_nodes: dict[str, list[int]]
) -> np.ndarray:
    """A face takes the name of the end that it lies in, or of the edge that it was swept from."""
    from scipy.spatial import KDTree

    tolerance = 1e-7 * np.abs(points).max()
    on_side = {
        "bottom": np.abs(points[:, 2] - heights[0]) < tolerance,
        "top": np.abs(points[:, 2] - heights[-1]) < tolerance,
    }
    for name, nodes in edge_nodes.items():
        on_side[name] = KDTree(points[nodes, :2]).query(points[:, :2])[0] < tolerance
    sides = np.full((len(cells), len(HEX_FACES)), UNNAMED)
    for name, lies_on in on_side.items():
        sides[lies_on[cells[:, HEX_FACES]].all(axis=2)] = SIDES.index(name)
    return sides


class _Sketch:
    """Draws in the plane z = 0, making each point and curve once."""

    def __init__(self, geo: Any) -> None:
        self.geo = geo
        self.points: dict[Point, int] = {}
        self.curves: dict[tuple[int, int], int] = {}

    def surface(self, patch: Patch) -> int:
        loop, reached = [], self.point(patch.edges[0].start)
        for edge in patch.edges:
            forwards = self.point(edge.start) == reached
            loop.append(self.curve(edge) if forwards else -self.curve(edge))
            reached = self.point(edge.end if forwards else edge.start)
        surface = self.geo.addPlaneSurface([self.geo.addCurveLoop(loop)])
        self.geo.mesh.setTransfiniteSurface(surface)
        self.geo.mesh.setRecombine(2, surface)
        return surface

    def curve(self, edge: Edge) -> int:
        """Its tag, which is negative if it was first drawn the other way."""
        a, b = self.point(edge.start), self.point(edge.end)
        if (b, a) in self.curves:
            return -self.curves[b, a]
        if (a, b) not in self.curves:
            if edge.centre is None:
                self.curves[a, b] = self.geo.addLine(a, b)
            else:
                self.curves[a, b] = self.geo.addCircleArc(a, self.point(edge.centre), b)
            self.geo.mesh.setTransfiniteCurve(self.curves[a, b], edge.count + 1, "Progression", edge.growth)
        return self.curves[a, b]

    def point(self, point: Point) -> int:
        place = round(point[0], 9), round(point[1], 9)
        if place not in self.points:
            self.points[place] = self.geo.addPoint(*point, 0)
        return self.points[place]
