"""Vectors, symmetric tensors (xx yy zz xy yz zx) and elementary functions on lanes."""

import math

from fe_driver.explicit.kernels.compiler import inline
from fe_driver.explicit.kernels.lanes import (
    Lanes,
    binary_exponent,
    dot,
    floor,
    join,
    maximum,
    minimum,
    power_of_two,
    split,
    sqrt,
)

TINY = 1e-18  # keeps 0/0 at 0; its square is still a normal single-precision number
_LN2 = math.log(2)


@inline
def clamp(value: Lanes, limit: Lanes) -> Lanes:
    return minimum(maximum(value, -limit), limit)


@inline
def cross(a: Lanes, b: Lanes) -> Lanes:
    ax, ay, az = split(a)
    bx, by, bz = split(b)
    return join(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


@inline
def combine(weights: Lanes, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """The matrix with columns a, b and c times a vector."""
    x, y, z = split(weights)
    return x * a + y * b + z * c


@inline
def trace(tensor: Lanes) -> Lanes:
    xx, yy, zz, _, _, _ = split(tensor)
    return xx + yy + zz


@inline
def add_isotropic(tensor: Lanes, mean: Lanes) -> Lanes:
    xx, yy, zz, xy, yz, zx = split(tensor)
    return join(xx + mean, yy + mean, zz + mean, xy, yz, zx)


@inline
def contract(a: Lanes, b: Lanes) -> Lanes:
    """The double dot product."""
    return dot(a * join(1.0, 1.0, 1.0, 2.0, 2.0, 2.0), b)


@inline
def dyad(vector: Lanes) -> Lanes:
    x, y, z = split(vector)
    return join(x * x, y * y, z * z, x * y, y * z, z * x)


@inline
def squared(tensor: Lanes) -> Lanes:
    xx, yy, zz, xy, yz, zx = split(tensor)
    return dyad(join(xx, xy, zx)) + dyad(join(xy, yy, yz)) + dyad(join(zx, yz, zz))


@inline
def determinant(tensor: Lanes) -> Lanes:
    xx, yy, zz, xy, yz, zx = split(tensor)
    return dot(join(xx, xy, zx), cross(join(xy, yy, yz), join(zx, yz, zz)))


@inline
def mean_and_deviator(tensor: Lanes) -> tuple[Lanes, Lanes]:
    mean = trace(tensor) * (1 / 3)
    return mean, add_isotropic(tensor, -mean)


@inline
def norm(tensor: Lanes) -> Lanes:
    return sqrt(contract(tensor, tensor))


@inline
def exp(x: Lanes) -> Lanes:
    """To about 3e-6, from 2**n and Taylor's series for the rest; constant beyond +-30."""
    x = clamp(x, 30.0)
    n = floor(x * (1 / _LN2) + 0.5)
    r = x - n * _LN2
    r2 = r * r
    return power_of_two(n) * ((1.0 + r) + r2 * ((0.5 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))))


@inline
def log(x: Lanes) -> Lanes:
    """To about 1e-6, from the binary exponent and the series of 2 artanh for the rest."""
    n = binary_exponent(x * math.sqrt(2))
    scale = power_of_two(n)
    z = (x - scale) / (x + scale)
    z2 = z * z
    return n * _LN2 + z * (2.0 + z2 * (2 / 3 + z2 * 0.4))


@inline
def turning(tensor: Lanes, spin: Lanes) -> Lanes:
    """The change of a tensor that turns with the material."""
    xx, yy, zz, xy, yz, zx = split(tensor)
    x, y, z = split(spin)
    return join(
        2.0 * (y * zx - z * xy),
        2.0 * (z * xy - x * yz),
        2.0 * (x * yz - y * zx),
        z * (xx - yy) + y * yz - x * zx,
        x * (yy - zz) + z * zx - y * xy,
        y * (zz - xx) + x * xy - z * yz,
    )
