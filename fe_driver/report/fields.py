"""A result's frames as VTU files for ParaView."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fe_driver.model import Model
from fe_driver.report.scene import ROLE_NUMBERS
from postproc.result import PartField, Result
from postproc.run_fields import role_of
from postproc.storage import atomic_path

_CELL_TYPES = {
    "solid": {8: "hexahedron", 6: "wedge", 4: "tetra"},
    "shell": {4: "quad", 3: "triangle"},
    "bar": {2: "line"},
}


def write_frame(model: Model | None, result: Result, frame: int, path: Path) -> None:
    """The model as meshed and undeformed. A field that a part lacks is NaN there.

    The user's own deck has no model, and its parts are named by their roles.
    """
    import meshio

    parts = result.parts
    cell_data = {
        "part": [
            np.full(
                len(part.cells), ROLE_NUMBERS[model.part(name).role if model else role_of(name)], np.int32
            )
            for name, part in parts.items()
        ],
        "stress": [part.stress[frame].astype(np.float32) for part in parts.values()],
        "von_mises": [_von_mises(part.stress[frame]).astype(np.float32) for part in parts.values()],
    }
    for name in dict.fromkeys(name for part in parts.values() for name in part.scalars):
        cell_data[name] = [_scalar(part, name, frame) for part in parts.values()]
    mesh = meshio.Mesh(
        result.points,
        [(_CELL_TYPES[part.kind][part.cells.shape[1]], part.cells) for part in parts.values()],
        point_data={"displacement": result.displacement[frame].astype(np.float32)},
        cell_data=cell_data,
    )
    with atomic_path(path) as temporary:
        meshio.write(temporary, mesh, file_format="vtu")


def write_series(model: Model | None, results: Iterable[Result], path: Path) -> Path:
    """A .pvd file, with the frames of all these results in a folder named after it. Returns the last."""
    remove_series(path)
    folder = _frames_folder(path)
    folder.mkdir(parents=True, exist_ok=True)
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    frames = ((result, *each) for result in results for each in enumerate(result.time.tolist()))
    for number, (result, frame, time) in enumerate(frames):
        name = f"frame-{number:04}.vtu"
        write_frame(model, result, frame, folder / name)
        ElementTree.SubElement(collection, "DataSet", timestep=repr(time), file=f"{folder.name}/{name}")
    with atomic_path(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, xml_declaration=True, encoding="utf-8")
    return folder / name


def remove_series(path: Path) -> None:
    path.unlink(missing_ok=True)
    for frame in _frames_folder(path).glob("frame-*.vtu"):
        frame.unlink()
    with suppress(OSError):  # it is absent, or holds something of the user's
        _frames_folder(path).rmdir()


def _frames_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}-frames")


def _scalar(part: PartField, name: str, frame: int) -> np.ndarray:
    values = part.scalars[name][frame] if name in part.scalars else np.full(len(part.cells), np.nan)
    return values.astype(np.float32)


def _von_mises(stress: np.ndarray) -> np.ndarray:
    normal, shear = stress[:, :3], stress[:, 3:]
    differences = normal - np.roll(normal, 1, axis=1)
    return np.sqrt((differences**2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))
