"""The Dwyer-Sanders flame on a uniform grid by CVODE, with compiled rates and a banded Jacobian."""

import time
from typing import TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray
from sksundae.cvode import CVODE

Vector: TypeAlias = NDArray[np.float64]


@numba.njit(fastmath=True)
def rates(t: float, state: Vector, out: Vector) -> None:
    """T and Y interleaved at nodes 1..n; node 0 is the cold end."""
    n = state.size // 2
    scale = float(n * n)
    wall = min(0.2 + t / 0.0002, 1.2)
    for j in range(n):
        last = j == n - 1
        heat = wall if last else state[2 * j]
        fuel = state[2 * j + 1]
        heat_left = state[2 * j - 2] if j else 0.2
        fuel_left = state[2 * j - 1] if j else 1.0
        heat_right = wall if j >= n - 2 else state[2 * j + 2]
        fuel_right = fuel_left if last else state[2 * j + 3]
        burn = 3.52e6 * np.exp(-4.0 / heat) * fuel
        out[2 * j] = 0.0 if last else scale * (heat_left - 2 * heat + heat_right) + burn
        out[2 * j + 1] = scale * (fuel_left - 2 * fuel + fuel_right) - burn


def solve(cells: int, tolerance: float) -> tuple[float, float]:
    """The seconds of the solve alone, and the front at t = 0.006."""
    start = np.tile([0.2, 1.0], cells)
    rates(0.0, start, np.empty_like(start))
    solver = CVODE(
        lambda t, y, out: rates(t, y, out),
        rtol=tolerance,
        atol=tolerance / 10,
        linsolver="band",
        lband=2,
        uband=2,
        max_num_steps=10**6,
    )
    began = time.perf_counter()
    state = solver.solve(np.array([0.0, 0.003, 0.006]), start).y[-1]
    seconds = time.perf_counter() - began
    x, heat = np.linspace(0, 1, cells + 1), np.r_[0.2, state[0:-2:2], 1.2]
    j = int(np.argmax(heat > 0.7))
    return seconds, float(np.interp(0.7, heat[j - 1 : j + 1], x[j - 1 : j + 1]))
