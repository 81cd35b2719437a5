"""What the hand-written solvers share. Each has the grid and the stencil of its scenario, and suits nothing else."""

import time
from collections.abc import Callable
from typing import TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

Grid: TypeAlias = NDArray[np.float64]
Reports: TypeAlias = dict[str, float]

compiled = numba.njit(fastmath=True, error_model="numpy")


def centres(low: float, high: float, cells: int, dimensions: int = 2) -> tuple[Grid, ...]:
    line = low + (high - low) * (np.arange(cells) + 0.5) / cells
    return tuple(np.meshgrid(*[line] * dimensions, indexing="ij"))


def timed(march: Callable[[int], Reports], steps: int) -> Reports:
    """The reports and the seconds of `steps`. A step beforehand compiles the loops."""
    march(1)
    began = time.perf_counter()
    reports = march(steps)
    return {"seconds": time.perf_counter() - began} | {name: float(value) for name, value in reports.items()}


def harmonic_faces(k: Grid, axis: int) -> Grid:
    """The conductivities of the faces across an axis, and 0 at its ends."""
    k = np.moveaxis(k, axis, 0)
    inner = 2 * k[1:] * k[:-1] / (k[1:] + k[:-1])
    end = np.zeros_like(k[:1])
    return np.ascontiguousarray(np.moveaxis(np.concatenate([end, inner, end]), 0, axis))


def legendre_stages(stiffness: float) -> tuple[float, list[tuple[float, float, float, float]]]:
    """RKL2 (Meyer, Balsara and Aslam, 2014) for a step of so many Euler steps: μ̃₁, and each later μ, ν, μ̃ and γ̃."""
    s = max(3, int(np.ceil((np.sqrt(9 + 16 * stiffness) - 1) / 2)))
    b = [1 / 3, 1 / 3] + [(j * j + j - 2) / (2 * j * (j + 1)) for j in range(2, s + 1)]
    w = 4 / (s * s + s - 2)
    stages = []
    for j in range(2, s + 1):
        mu = (2 * j - 1) / j * b[j] / b[j - 1]
        nu = (1 - j) / j * b[j] / b[j - 2]
        stages.append((mu, nu, mu * w, (b[j - 1] - 1) * mu * w))
    return w / 3, stages


@compiled
def wrap(a: Grid) -> None:
    a[0], a[-1] = a[-2], a[1]
    a[:, 0], a[:, -1] = a[:, -2], a[:, 1]


@compiled
def mirror(a: Grid) -> None:
    a[0], a[-1] = a[1], a[-2]
    a[:, 0], a[:, -1] = a[:, 1], a[:, -2]
