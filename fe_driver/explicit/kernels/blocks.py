"""Records that each hold WIDTH elements of one part, field by field."""

from typing import Any

import numpy as np

from fe_driver.explicit.kernels.lanes import WIDTH
from fe_driver.model import MOST_BACKS

CACHE_LINE = 64


def block_type(corners: int, **shapes: tuple[int, ...]) -> np.dtype:
    """Nodes, the forces on them and a material's number, with single-precision fields of the given shapes."""
    fields: list[Any] = [("nodes", "i4", (corners, WIDTH)), ("force", "f4", (corners, WIDTH, 4))]
    fields += [(name, "f4", (*shape, WIDTH)) for name, shape in shapes.items()]
    return np.dtype([*fields, ("material", "i4"), ("padding", "i4", (WIDTH - 1,))], align=True)


def back_stresses(layers: int, components: int) -> np.dtype:
    """What a block has beside it if its steel hardens kinematically. Others then carry none of it."""
    return np.dtype([("stress", "f4", (layers * MOST_BACKS, components, WIDTH))], align=True)


def real_record(*names: str) -> np.dtype:
    return np.dtype([(name, "f4") for name in names], align=True)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Vector loads are slow where they straddle two cache lines."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def block_count(elements: int) -> int:
    return -(-elements // WIDTH)


def to_lanes(values: np.ndarray, filler: Any) -> np.ndarray:
    """(elements, ...) as (blocks, ..., WIDTH), with `filler` in the last block's spare lanes."""
    blocks = block_count(len(values))
    padded = np.empty((blocks * WIDTH, *values.shape[1:]), values.dtype)
    padded[: len(values)], padded[len(values) :] = values, filler
    return np.moveaxis(padded.reshape(blocks, WIDTH, *values.shape[1:]), 1, -1)


def from_lanes(field: np.ndarray, elements: int) -> np.ndarray:
    """The inverse of `to_lanes`, as a copy."""
    return np.moveaxis(field, -1, 1).reshape(-1, *field.shape[1:-1])[:elements].copy()
