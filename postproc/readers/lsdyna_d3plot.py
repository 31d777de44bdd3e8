"""LS-DYNA's `d3plot` through lasso-python: displacements, and each element's mean stress in global axes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from postproc.errors import InputError
from postproc.readers.lsdyna_family import Family
from postproc.readers.registry import with_skipped

_NODE_ARRAYS = ["timesteps", "node_displacement", "global_kinetic_energy", "global_internal_energy"]
_TABLE_ARRAYS = [
    *(f"element_{kind}_stress" for kind in ("solid", "shell")),
    *(f"element_{kind}_is_alive" for kind in ("solid", "shell", "beam")),
    "element_beam_axial_force",
]
_ELEMENT_ARRAYS = [
    *_TABLE_ARRAYS,
    *(f"element_{kind}_effective_plastic_strain" for kind in ("solid", "shell")),
    "element_solid_history_variables",
    "element_shell_thickness",
    "element_shell_normal_force",
]
_COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "zx")


@dataclass(frozen=True)
class Plot:
    """A d3plot family's whole states. Element arrays are (states, elements, ...) in the file's order."""

    path: Path
    arrays: dict[str, np.ndarray]
    skipped: tuple[str, ...] = ()

    def array(self, name: str) -> np.ndarray:
        if name not in self.arrays:
            raise InputError(f"{self.path} holds no {name.replace('_', ' ')}. See *DATABASE_EXTENT_BINARY.")
        return self.arrays[name]

    @property
    def time(self) -> np.ndarray:
        return self.arrays.get("timesteps", np.empty(0))

    def ids(self, kind: str) -> np.ndarray:
        """Of node, solid, shell or beam."""
        return self.arrays.get("node_ids" if kind == "node" else f"element_{kind}_ids", np.empty(0, int))

    def displacement(self) -> np.ndarray:
        """What lasso calls displacements are coordinates."""
        return self.array("node_displacement").astype(float) - self.array("node_coordinates")

    def stress(self, kind: str) -> np.ndarray:
        """Of solid or shell: xx yy zz xy yz zx, averaged over the element. Eroded elements have none."""
        points = self.array(f"element_{kind}_stress")
        if kind == "solid":
            mean = solid_mean(points)
        else:
            mean = np.einsum("fepc,p->fec", points, _weights(kind, points.shape[2]))
        if kind == "shell":
            self._check_wall_mean(mean, points)
        return mean * self._alive(kind)[..., None]

    def plastic_strain(self, kind: str) -> np.ndarray:
        points = self.array(f"element_{kind}_effective_plastic_strain")
        return points @ _weights(kind, points.shape[2])

    def axial_force(self) -> np.ndarray:
        return self.array("element_beam_axial_force") * self._alive("beam")

    def _alive(self, kind: str) -> np.ndarray:
        return self.arrays.get(f"element_{kind}_is_alive", np.ones((1, 1))) != 0

    def _check_wall_mean(self, mean: np.ndarray, points: np.ndarray) -> None:
        if not {"element_shell_normal_force", "element_shell_thickness"} <= self.arrays.keys():
            return
        if not adds_up(
            mean, points, self.arrays["element_shell_thickness"], self.arrays["element_shell_normal_force"]
        ):
            raise InputError(
                f"{self.path}: the shells' stresses do not add up to their membrane forces, so their mean is "
                "unknown. Use Gauss integration, and set MAXINT of *DATABASE_EXTENT_BINARY to their NIP."
            )


def adds_up(mean: np.ndarray, points: np.ndarray, thickness: np.ndarray, forces: np.ndarray) -> bool:
    """The file does not say where a shell's layers lie, but its membrane forces must be those of our mean.

    Their sum Nxx + Nyy does not depend on the element's axes.
    """
    scale = np.abs(points[..., :3]).mean(axis=-2).sum(axis=-1) * thickness
    gap = np.abs(mean[..., :3].sum(axis=-1) * thickness - forces[..., :2].sum(axis=-1))
    return bool(np.nansum(gap) <= 0.01 * np.nansum(scale))


def solid_mean(points: np.ndarray) -> np.ndarray:
    """(..., 6) from (..., points, 6). An element that has fewer points leaves zeros."""
    return points.sum(axis=-2, dtype=float) / points.any(axis=-1).sum(axis=-1, keepdims=True).clip(1)


def shell_layers(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Heights and weights, as shares of the thickness. The layers are Gauss points: the middle one, if there
    is one, then from bottom to top."""
    heights, weights = np.polynomial.legendre.leggauss(count)
    order = [count // 2, *np.delete(range(count), count // 2)] if count % 2 else range(count)
    return heights[order] / 2, weights[order] / 2


def _weights(kind: str, count: int) -> np.ndarray:
    return np.full(count, 1 / count) if kind == "solid" else shell_layers(count)[1]


def read_plot(path: Path, elements: bool = True) -> Plot:
    """`path` is the family's first file. A state that was cut short is left out."""
    family, wanted = Family(path), _NODE_ARRAYS + _ELEMENT_ARRAYS * elements
    states: dict[str, list[np.ndarray]] = {}
    unread: dict[str, None] = {}
    for state in family.states():
        unread |= dict.fromkeys(name for name in state if name not in _NODE_ARRAYS + _TABLE_ARRAYS)
        for name in state.keys() & wanted:
            states.setdefault(name, []).append(state[name].copy())
    arrays = family.arrays | {name: np.array(states.pop(name)) for name in list(states)}
    others = [", ".join(name.removeprefix("element_").replace("_", " ") for name in unread)] if unread else []
    return Plot(path, arrays, (*family.gaps, *others))


def plot_table(path: Path, name: str) -> pd.DataFrame:
    """states, nodes, solids, shells or beams. A shell has a row for each layer in the file."""
    plot = read_plot(path, elements=name not in ("states", "nodes"))
    return with_skipped(_table(plot, name), plot.skipped)


def _table(plot: Plot, name: str) -> pd.DataFrame:
    kind = name.removesuffix("s")
    if not len(plot.time) or (name != "states" and not len(plot.ids(kind))):
        return pd.DataFrame()
    if name == "states":
        energies = {key[7:]: plot.arrays[key] for key in _NODE_ARRAYS[2:] if key in plot.arrays}
        largest = np.linalg.norm(plot.displacement(), axis=-1).max(axis=1)
        return pd.DataFrame({"time": plot.time, "largest_displacement": largest, **energies})
    keys = {"time": plot.time, "id": plot.ids(kind)}
    if name == "nodes":
        moved = plot.displacement()
        columns = {f"{axis}_displacement": moved[..., i] for i, axis in enumerate("xyz")}
    elif name == "beams":
        columns = {"axial_force": plot.axial_force()}
    else:
        stress = plot.stress(kind) if kind == "solid" else plot.array("element_shell_stress")
        columns = {f"sig_{component}": stress[..., i] for i, component in enumerate(_COMPONENTS)}
        if kind == "shell":
            keys["layer"] = np.arange(stress.shape[2]) + 1
    places = dict(zip(keys, np.meshgrid(*keys.values(), indexing="ij"), strict=True))
    return pd.DataFrame({key: values.ravel() for key, values in (places | columns).items()})
