"""A d3plot and its numbered files, a state at a time. lasso-python decodes the words."""

import logging
import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from lasso.dyna import D3plot
from lasso.dyna.d3plot_header import D3plotHeader
from lasso.io.binary_buffer import BinaryBuffer

from postproc.errors import InputError

_END = -999999.0  # the word after a file's last state
_RIGID = 20  # the material type whose shells compression leaves out
_SECTIONS = ("global_section", "nodes", "solids_thermal", "solids", "tshell", "beams", "shell", "is_alive")
# Words of the header that add data which lasso does not count, so that no state's end could be found.
_UNCOUNTED = {
    "ncfdv1": "results of the fluid or electromagnetic solvers",
    "penout": "contact penetrations (PENOUT of *CONTROL_OUTPUT)",
    "engout": "contact energy densities (ENGOUT of *CONTROL_OUTPUT)",
}


@contextmanager
def _quiet() -> Iterator[None]:
    """Lasso prints tracebacks, and carries on."""
    logger = logging.getLogger("lasso.dyna.d3plot")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _starts_a_state(words: np.ndarray) -> bool:
    """Not the end mark, padding, or the whole number that opens a further section of titles."""
    return bool(words.any() and words[0] != _END and not 0 < abs(words[0]) < np.finfo(words.dtype).tiny)


class Family:
    """`arrays` holds the mesh, under lasso's names."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(
                f"{path} does not exist. See `messag` beside it for why the run wrote no results."
            )
        self.path = path
        self.gaps: list[str] = []  # what could not be read; going through the states adds to it
        self._plot: Any = D3plot()
        try:
            with _quiet():
                self._read_mesh()
        except InputError:
            raise
        except Exception as error:  # lasso raises all sorts on damaged files
            raise InputError(
                f"{path} is cut short or damaged ({error}). Copy the whole family again."
            ) from None
        self.header: D3plotHeader = self._plot.header
        self.arrays: dict[str, np.ndarray] = self._plot.arrays

    def _read_mesh(self) -> None:
        plot = self._plot
        with self.path.open("rb") as file:  # mapped, since it may hold every state as well
            buffer = BinaryBuffer()
            buffer.memoryview = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        plot._buffer = buffer
        plot._read_header()
        header = plot.header
        if header.has_femzip_indicator:
            raise InputError(f"{self.path} is compressed by FEMZIP. Unpack it with femunzip, and read that.")
        for word, what in _UNCOUNTED.items():
            if header.raw_header[word]:
                raise InputError(f"{self.path} holds {what}, which cannot be read. Run it without them.")
        plot._parse_geometry()
        lists = ("node_ids", *(f"element_{kind}_ids" for kind in ("solid", "shell", "beam")))
        counts = [header.n_nodes, header.n_solids, header.n_shells, header.n_beams]
        if [len(plot.arrays.get(name, ())) for name in lists] != counts:
            raise ValueError("its mesh is incomplete")
        plot.arrays = {name: np.array(array) for name, array in plot.arrays.items()}
        plot._buffer = None

    def _files(self) -> list[Path]:
        pattern, later = re.escape(self.path.name), {}
        for each in sorted(self.path.parent.iterdir()):
            if numbered := re.fullmatch(rf"{pattern}(\d+)", each.name):
                later[int(numbered[1])] = each
            elif re.fullmatch(rf"{pattern}[a-z]{{2}}", each.name):
                self._note(f"{each.name}, which has an adapted mesh and is read on its own")
        numbers = sorted(later)
        for before, number in zip([0, *numbers], numbers, strict=False):
            if number > before + 1:
                self._note(f"{self.path.name}{before + 1:02}, which is missing from the family")
        return [self.path, *(later[number] for number in numbers)]

    def _note(self, gap: str) -> None:
        if gap not in self.gaps:
            self.gaps.append(gap)

    def states(self) -> Iterator[dict[str, np.ndarray]]:
        """Every whole state, with lasso's arrays for it."""
        real, size = self.header.ftype, self._plot._compute_n_bytes_per_state() // self.header.wordsize
        for path in self._files():
            with path.open("rb") as file:
                file.seek(self._plot.geometry_section_size if path == self.path else 0)
                while _starts_a_state(words := np.fromfile(file, real, size)):
                    if len(words) == size:
                        yield self._decoded(words)
                    else:
                        self._note(f"the last state of {path.name}, which was cut short")

    def _decoded(self, words: np.ndarray) -> dict[str, np.ndarray]:
        arrays: dict[str, np.ndarray] = {}
        position = 0
        with _quiet():
            for section in _SECTIONS:
                position = getattr(self._plot, f"_read_states_{section}")(words[None], position, arrays)
        state = {name: array[0] for name, array in arrays.items()}
        if self._plot._material_section_info.n_rigid_shells:
            written = self.arrays["part_material_type"][self.arrays["element_shell_part_indexes"]] != _RIGID
            for name in (name for name in state if re.match("element_shell_(?!is_alive)", name)):
                every = np.zeros((len(written), *state[name].shape[1:]), words.dtype)
                every[written] = state[name]
                state[name] = every
        return state
