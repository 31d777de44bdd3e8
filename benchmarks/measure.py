"""The time and memory of `fe-driver measure`: python benchmarks/measure.py [ELEMENTS] [FRAMES]

A square tube of shells round hexahedra, with a known stress and a bulge, is written as a d3plot at a quarter
of the size and at the full size, and as CalculiX's text with three frames. Each is measured in a process of
its own. Times are the processor's, less that of starting. It needs 1 GB of disk.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from lasso.dyna import D3plot

SIDE, WALL, STEEL, CORE = 400.0, 8.0, -300.0, -40.0


def mesh(elements: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Points, their last displacement, hexahedra and shells."""
    across = round((elements / 8) ** (1 / 3))
    layers = round(elements / (across**2 + 4 * across))
    line = np.linspace(-SIDE / 2, SIDE / 2, across + 1)
    points = np.stack(np.meshgrid(line, line, np.linspace(0, 3000, layers + 1), indexing="ij"), axis=-1)
    ids = np.arange(points[..., 0].size).reshape(points.shape[:3])
    low, high = slice(None, -1), slice(1, None)
    square = [(low, low), (high, low), (high, high), (low, high)]
    solids = np.stack([ids[i, j, k].ravel() for k in (low, high) for i, j in square], axis=1)
    walls = (ids[0], ids[-1], ids[:, 0], ids[:, -1])
    shells = np.vstack([np.stack([wall[corner].ravel() for corner in square], axis=1) for wall in walls])
    points = points.reshape(-1, 3)
    return points, points * [0.03, 0.03, 0] * np.exp(-(((points[:, 2:] - 900) / 120) ** 2)), solids, shells


def write_plot(folder: Path, elements: int, frames: int) -> Path:
    """Lasso writes the first and last states, and the others lie between their words."""
    points, moved, solids, shells = mesh(elements)
    plot = D3plot()
    plot.arrays.update(timesteps=np.array([0.0, 1]), node_coordinates=points, part_ids=np.array([1, 2]))
    plot.arrays["node_displacement"] = np.array([points, points + moved])
    plot.arrays["element_shell_thickness"] = np.full((2, len(shells)), WALL)
    for part, (kind, cells, layers, stress) in enumerate(
        (("shell", shells, 3, STEEL), ("solid", solids, 1, CORE))
    ):
        plot.arrays[f"element_{kind}_node_indexes"] = cells
        plot.arrays[f"element_{kind}_part_indexes"] = np.full(len(cells), part)
        plot.arrays[f"element_{kind}_stress"] = np.zeros((2, len(cells), layers, 6), np.float32)
        plot.arrays[f"element_{kind}_stress"][1, ..., 2] = stress
    plot.write_d3plot(str(folder / "d3plot"), single_file=False)
    first, last = (np.fromfile(folder / f"d3plot0{number}", np.float32) for number in (1, 2))
    for number, share in enumerate(np.linspace(0, 1, frames, dtype=np.float32), 1):
        (first + share * (last - first)).tofile(folder / f"d3plot{number:02}")
    return folder / "d3plot"


def write_calculix(folder: Path, elements: int, frames: int) -> Path:
    points, moved, solids, shells = mesh(elements)
    nodes, first = np.arange(len(points)) + 1, 1
    stresses = []
    with (folder / "job.inp").open("w") as deck:
        np.savetxt(deck, np.column_stack([nodes, points]), "%d,%g,%g,%g", header="*NODE", comments="")
        for name, kind, cells, stress in (("1", "S4R", shells, STEEL), ("2", "C3D8R", solids, CORE)):
            ids, first = first + np.arange(len(cells)), first + len(cells)
            header = f"*ELEMENT, TYPE={kind}, ELSET={name}"
            np.savetxt(deck, np.column_stack([ids, cells + 1]), "%d", ",", header=header, comments="")
            values = "".join(f"{value:14.6E}" for value in (0, 0, stress, 0, 0, 0))
            stresses += [f"{each:10}   1{values}\n" for each in ids.tolist()]
        deck.write(f"*SHELL SECTION, ELSET=1, MATERIAL=STEEL\n{WALL}\n*STEP, NLGEOM\n*STATIC\n*END STEP\n")
    rows = zip(nodes.tolist(), moved.tolist(), strict=True)
    tables = {
        "displacements (vx,vy,vz)": "".join(
            f"{node:10}{x:14.6f}{y:14.6f}{z:14.6f}\n" for node, (x, y, z) in rows
        ),
        "stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz)": "".join(stresses),
    }
    with (folder / "job.dat").open("w") as dat:
        for time in np.linspace(0, 1, frames + 1)[1:]:
            for title, text in tables.items():
                dat.write(f"\n {title} for set ALL and time {time:14.7E}\n\n{text}")
    return folder / "job.inp"


def measured(path: Path) -> tuple[float, float]:
    """Seconds and GB. A child's peak memory starts at its parent's, so another child writes the files."""
    command = [sys.executable, "-m", "fe_driver", "measure", path, "--tube", "1", "--concrete", "2", "--json"]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert child.stdout is not None
    peak, usage = json.load(child.stdout), os.wait4(child.pid, 0)[2]
    np.testing.assert_allclose(
        [peak["Nst_kN"], peak["Nc_kN"]], [-STEEL * 4 * SIDE * WALL / 1e3, -CORE * SIDE**2 / 1e3], rtol=0.002
    )
    assert abs(peak["buckling_z_mm"] - 900) < 200
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def trial(kind: str, elements: int, frames: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, kind, folder, str(elements), str(frames)], check=True)
        return measured(Path(folder))


def main(elements: int = 500_000, frames: int = 50) -> None:
    start = trial("d3plot", 30_000, 2)[0]
    times = {}
    for kind, size, count in (
        ("d3plot", elements // 4, frames),
        ("d3plot", elements, frames),
        ("dat", elements, 3),
    ):
        seconds, memory = trial(kind, size, count)
        times[kind, size] = seconds - start
        print(
            f"{kind}, {size:,} elements, {count} frames: {seconds - start:.1f} s, {memory:.2f} GB", flush=True
        )
    ratio = times["d3plot", elements] / times["d3plot", elements // 4]
    print(f"Four times the elements take {ratio:.1f} times as long.")


if __name__ == "__main__":
    if sys.argv[1:2] in (["d3plot"], ["dat"]):
        writer = write_plot if sys.argv[1] == "d3plot" else write_calculix
        writer(Path(sys.argv[2]), *map(int, sys.argv[3:]))
    else:
        main(*map(int, sys.argv[1:]))
