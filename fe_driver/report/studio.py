"""The child process that draws pictures with pyvista. It reads a JSON list of scenes from its input."""

import json
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from scipy.spatial import ConvexHull

from fe_driver.report.picture_labels import MARK, View, compose
from fe_driver.report.scene import ROLE_NUMBERS, Scene
from postproc.storage import atomic_path, save_tree

TUBE, CONCRETE, DIAPHRAGM, BARS = (ROLE_NUMBERS[role] for role in ("tube", "concrete", "diaphragm", "bars"))
_STEEL_FIELDS = {"plastic_strain": "plastic strain", "von_mises": "von Mises stress (MPa)"}
_DAMAGE = {"tension_damage": "damage in tension", "compression_damage": "damage in compression"}
_PLAIN = {TUBE: (120, 134, 150), CONCRETE: (205, 192, 166), DIAPHRAGM: (84, 98, 114), BARS: (40, 40, 40)}
PRINT_SCALE = 1.8  # which gives over 300 dpi across a page
_RIG_COLOUR = (176, 180, 186)


@dataclass(frozen=True)
class Shading:
    """The parts that are coloured by a field. The others are plain."""

    parts: tuple[int, ...]
    name: str
    quantity: str
    top: float
    palette: str

    @property
    def colours(self) -> np.ndarray:
        return matplotlib.colormaps[self.palette](np.linspace(0.03, 1, 64), bytes=True)[:, :3]


class Shape:
    """The deformed surface of a model, mirrored into the whole member or into the half behind y = 0."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.grid: Any = pv.read(scene.fields)
        if scene.axes and scene.origin:
            axes = np.array(scene.axes)
            self.grid.points = (np.array(self.grid.points) - scene.origin) @ axes.T
            self.grid.point_data["displacement"] = np.array(self.grid.point_data["displacement"]) @ axes.T
        if "eroded" in self.grid.cell_data:
            self.grid = self.grid.extract_cells(self.grid.cell_data["eroded"] == 0)
        self.start = np.array(self.grid.points)
        self.moved = self.start + self.grid.point_data["displacement"]
        self.part = np.array(self.grid.cell_data["part"])
        self.grid.point_data["node"] = np.arange(self.grid.n_points)
        self.has_tube = TUBE in self.part
        tube = self.grid.extract_cells((self.part == TUBE) | (not self.has_tube)).point_data["node"]
        self.tube_nodes = np.array(tube)
        self.radius = float(np.hypot(*self.start[tube, :2].T).max())
        self.grid.cell_data["cell"] = np.arange(self.grid.n_cells)
        self._behind = self.grid.cell_centers().points[:, 1] > 0

    def field(self, name: str, parts: Sequence[int]) -> np.ndarray:
        """The finite values that these parts have."""
        if name not in self.grid.cell_data:
            return np.empty(0)
        values = np.asarray(self.grid.cell_data[name])[np.isin(self.part, parts)]
        return values[np.isfinite(values)]

    def surface(self, cut: bool, without: int = BARS) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points, (faces, 4) indices into them, and the cell behind each face."""
        shown = (self.part != BARS) & (self.part != without) & (self._behind if cut else True)
        skin = self.grid.extract_cells(shown).extract_surface(algorithm="dataset_surface")
        starts, corners = (
            pv.convert_array(skin.GetPolys().GetOffsetsArray()),
            skin.GetPolys().GetConnectivityArray(),
        )
        places = np.minimum(starts[:-1, None] + np.arange(4), starts[1:, None] - 1)  # a triangle repeats one
        points, faces = self.moved[skin.point_data["node"]], pv.convert_array(corners)[places]
        cells = np.asarray(skin.cell_data["cell"])
        for axis in self.scene.mirrors:
            if not (cut and axis == 1):
                faces = np.concatenate([faces, faces[:, ::-1] + len(points)])
                image = _flipped(points, axis)
                if axis == 2 and not self.scene.axes:  # our own members are mirrored at their foot
                    image[:, 2] += 2 * self.start[self.tube_nodes, 2].min()
                points, cells = np.concatenate([points, image]), np.tile(cells, 2)
        return points, faces, cells

    def ring(self, height: float) -> np.ndarray:
        """The tube's outermost nodes at an undeformed height, in order all the way round."""
        distance = np.abs(self.start[self.tube_nodes, 2] - height)
        nodes = self.tube_nodes[distance <= distance.min() + 1e-6 * self.radius]
        nodes = nodes[self._outermost(self.start[nodes, :2])] if len(nodes) > 4 else self._nearest(distance)
        both = np.stack([self.start[nodes], self.moved[nodes]])
        for axis in set(self.scene.mirrors) - {2}:
            both = np.concatenate([both, _flipped(both, axis)], axis=1)
        return both[1, np.argsort(np.arctan2(both[0, :, 1], both[0, :, 0]))]

    def _nearest(self, distance: np.ndarray) -> np.ndarray:
        """For a mesh without rings: in each sector, the tube's node that is nearest to the outside there."""
        x, y = self.start[self.tube_nodes, :2].T
        sectors = np.floor(np.degrees(np.arctan2(y, x)) / 15)
        order = np.lexsort((distance - np.hypot(x, y), sectors))
        return self.tube_nodes[order[np.unique(sectors[order], return_index=True)[1]]]

    def _outermost(self, points: np.ndarray) -> np.ndarray:
        """Of a convex ring's points, with a solid wall's inner ones among them: those on the outside."""
        hull = ConvexHull(np.vstack([points, [0, 0]])).equations
        rim = hull[hull[:, 2] < -1e-6 * self.radius]  # not the planes of symmetry
        return (points @ rim[:, :2].T + rim[:, 2]).max(axis=1) > -1e-4 * self.radius


def _flipped(points: np.ndarray, axis: int) -> np.ndarray:
    return points * np.where(np.arange(3) == axis, -1, 1)


def _round_up(value: float) -> float:
    """To two digits."""
    if value <= 0:
        return 1.0
    step = 10 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / step) * step


def _view_size(diameters: float, lying: bool, views: int) -> tuple[int, int]:
    """In pixels, for a member that is so many diameters long."""
    if lying and diameters < 3.5:
        return (466, 260) if views == 3 else (700, 300)
    if lying:
        return (1200, int(np.clip(1150 / diameters, 120, 220)))
    return 350, int(np.clip(220 * diameters, 420, 660))


def _steel_shading(shape: Shape, parts: tuple[int, ...]) -> Shading:
    name = "plastic_strain" if shape.field("plastic_strain", parts).any() else "von_mises"
    top = _round_up(shape.field(name, parts).max(initial=0))
    return Shading(parts, name, _STEEL_FIELDS[name], top, "PuBu")


def _concrete_shadings(shape: Shape) -> list[Shading]:
    """Its damage; with a law that has none, what the solver does give."""
    parts = (CONCRETE,)
    damage = [name for name in _DAMAGE if len(shape.field(name, parts))]
    if damage or CONCRETE not in shape.part:
        return [Shading(parts, name, _DAMAGE[name], 1, "OrRd") for name in damage]
    like = _steel_shading(shape, parts)
    return [Shading(parts, like.name, like.quantity, like.top, "OrRd")]


class Studio:
    """One window for every view: opening one takes longer than drawing in it."""

    def __init__(self) -> None:
        self.plotter: Any = pv.Plotter(off_screen=True, lighting="none")
        self.plotter.set_background("white")
        self.plotter.disable_anti_aliasing()
        self.plotter.enable_parallel_projection()
        self.plotter.add_light(pv.Light(position=(-0.4, 0.5, 1), light_type="camera light"))
        self.surface, self.lines = pv.Plane(), pv.Line()
        self.surface.cell_data["colour"] = np.zeros((self.surface.n_cells, 3), np.uint8)
        shading: dict[str, Any] = {"ambient": 0.5, "diffuse": 0.52, "show_edges": True, "edge_opacity": 0.25}
        self.plotter.add_mesh(self.surface, scalars="colour", rgb=True, edge_color="#1f2933", **shading)
        self.marks = self.plotter.add_mesh(self.lines, color=MARK, line_width=3, lighting=False)
        self.plotter.show(auto_close=False)
        self._kept: dict[str, Any] = {}  # what a steady scene takes from the last one that was not

    def _steadied(self, scene: Scene, name: str, value: Any) -> Any:
        if not scene.steady:
            self._kept[name] = value
        return self._kept.get(name, value)

    def _resize(self, scene: Scene, size: tuple[int, int]) -> None:
        scale = PRINT_SCALE if scene.for_print else 1
        self.plotter.window_size = self._steadied(scene, "size", [round(scale * side) for side in size])

    def draw(self, scene: Scene) -> None:
        shape = Shape(scene)
        views = self._tube_views(shape, scene) if shape.has_tube else [self._plain_view(shape, scene)]
        if scene.for_print:
            save_tree(Path(scene.picture), views)
            return
        picture = compose(views, scene.caption, scene.alert)
        with atomic_path(Path(scene.picture)) as temporary:
            picture.save(temporary, "png", compress_level=3)

    def _plain_view(self, shape: Shape, scene: Scene) -> View:
        shading = self._steadied(scene, "steel", _steel_shading(shape, tuple(ROLE_NUMBERS.values())))
        self._resize(scene, (700, 560))
        self._set_marks([])
        self._set_surface(shape, shape.surface(cut=False), shading)
        return self._view("The model", scene, shading, self.surface.points)

    def _tube_views(self, shape: Shape, scene: Scene) -> list[View]:
        # In the user's own deck, shells may lie in the very faces of the core.
        whole, half = shape.surface(False, CONCRETE if scene.axes else BARS), shape.surface(cut=True)
        steel = _steel_shading(shape, (TUBE, DIAPHRAGM) if scene.cut_open else (TUBE,))
        steel = self._steadied(scene, "steel", steel)
        rings = [shape.ring(height) for height, _ in scene.buckles]
        close, shadings = (
            self._close_up(shape, rings),
            self._steadied(scene, "concrete", _concrete_shadings(shape)),
        )
        diameters = np.ptp(whole[0][:, 2]) / (2 * shape.radius)
        self._resize(scene, _view_size(diameters, scene.lying, 1 + bool(close) + len(shadings)))
        self._set_marks(rings)
        self._set_surface(shape, shape.surface(True, CONCRETE) if scene.cut_open else whole, steel)
        views = [
            self._view(
                "Steel, without the concrete" if scene.cut_open else "Tube", scene, steel, self.surface.points
            )
        ]
        views[0].labels = [
            (*self._beside(ring, scene.lying), text)
            for ring, (_, text) in zip(rings, scene.buckles, strict=True)
        ]
        if close:
            self._set_surface(shape, whole if rings else half, steel)
            views.append(self._view(close[0], scene, steel, close[1], square_on=True))
        self._set_marks([])
        for shading in shadings:
            self._set_surface(shape, half, shading)
            points, faces, cells = half
            core = points[faces[shape.part[cells] == CONCRETE]].reshape(-1, 3)
            views.append(self._view("Concrete, cut open", scene, shading, core, scene.lying))
        return views

    @staticmethod
    def _close_up(shape: Shape, rings: list[np.ndarray]) -> tuple[str, np.ndarray] | None:
        """A title, and points that the view must hold."""
        if rings:
            crest = rings[0][rings[0][:, 0].argmax()]  # every member is seen with its buckle towards +x
            corners = np.array([[-0.55, 0, -0.4], [0.12, 0, 0.4]])
            return "The buckle, close up", crest + shape.radius * corners
        if shape.scene.cut_open and DIAPHRAGM in shape.part:
            nodes = shape.grid.extract_cells(shape.part == DIAPHRAGM).point_data["node"]
            edge = shape.moved[nodes[np.abs(shape.start[nodes, 1]) < 1e-6 * shape.radius]]
            edge = edge[edge[:, 0] > 0]
            return "The ring, in section", edge.mean(axis=0) + 1.6 * (edge - edge.mean(axis=0))
        return None

    def _set_surface(self, shape: Shape, surface: tuple[np.ndarray, ...], shading: Shading) -> None:
        points, faces, cells = surface
        colours = np.full((len(shape.part), 3), _RIG_COLOUR, np.uint8)
        for part, colour in _PLAIN.items():
            colours[shape.part == part] = colour
        values = np.asarray(shape.grid.cell_data[shading.name]) / shading.top
        shaded = np.isin(shape.part, shading.parts) & np.isfinite(values)
        shades = shading.colours
        colours[shaded] = shades[np.rint(values[shaded].clip(0, 1) * (len(shades) - 1)).astype(int)]
        mesh = pv.PolyData.from_regular_faces(points, faces)
        mesh.cell_data["colour"] = colours[cells]
        self.surface.copy_from(mesh)

    def _set_marks(self, rings: list[np.ndarray]) -> None:
        self.marks.visibility = bool(rings)
        if rings:
            proud = [ring + 0.02 * (ring - ring.mean(axis=0)) for ring in rings]
            self.lines.copy_from(pv.merge([pv.lines_from_points(ring, close=True) for ring in proud]))

    def _view(
        self, title: str, scene: Scene, shading: Shading, held: np.ndarray, square_on: bool = False
    ) -> View:
        """From the side that the cut opens, with the points `held` filling the frame."""
        up = np.array([1.0, 0, 0] if scene.lying else [0, 0, 1.0])
        slant = np.array([0, 0, 0.25] if scene.lying else [0.3, 0, 0.22]) * (not square_on)
        back = np.array([0, -1.0, 0]) + slant
        back /= np.linalg.norm(back)
        right = np.cross(up, back)
        right /= np.linalg.norm(right)
        axes = np.array([right, np.cross(back, right), back])
        seen = self._steadied(scene, title, np.array(held)) @ axes.T
        centre, extent = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes, np.ptp(seen, axis=0)
        width, height = self.plotter.window_size
        camera = self.plotter.camera
        camera.focal_point, camera.position, camera.up = (
            centre,
            centre + 3 * self.surface.length * back,
            axes[1],
        )
        camera.parallel_scale = max(0.53 * extent[1], 0.58 * extent[0] * height / width) * (
            1.1 if scene.steady else 1
        )
        self.plotter.renderer.ResetCameraClippingRange()
        self.plotter.render()
        return View(title, self.plotter.image, shading.quantity, shading.colours, shading.top)

    def _beside(self, ring: np.ndarray, lying: bool) -> tuple[float, float]:
        """The pixel at the ring's right-hand end, or its top."""
        renderer = self.plotter.renderer
        renderer.SetWorldPoint(*ring[ring[:, 0].argmax()], 1)
        renderer.WorldToDisplay()
        x, y, _ = renderer.GetDisplayPoint()
        return x, self.plotter.window_size[1] - y


def main() -> None:
    studio = Studio()
    for scene in json.load(sys.stdin):
        studio.draw(Scene(**scene))


if __name__ == "__main__":
    main()
