"""Robertson's kinetics in a loop over LSODA, through either of the two ways to it in SciPy."""

import time
from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint, solve_ivp

from .by_hand import Grid, Reports

RATES = np.linspace(0.02, 0.06, 1000).tolist()
START = [1.0, 0.0, 0.0]
SPAN = [0.0, 1e5]
# The absolute tolerances, over the relative one.
FLOORS = np.array([1e-2, 1e-7, 1e-2])


def change(_t: float, y: Grid, k: float) -> list[float]:
    a, b, c = y.tolist()
    conversion = k * a - 1e4 * b * c
    return [-conversion, conversion - 3e7 * b * b, 3e7 * b * b]


def jacobian(_t: float, y: Grid, k: float) -> list[list[float]]:
    _, b, c = y.tolist()
    return [[-k, 1e4 * c, 1e4 * b], [k, -1e4 * c - 6e7 * b, -1e4 * b], [0, 6e7 * b, 0]]


def by_odeint(k: float, tolerance: float) -> float:
    floors = tolerance * FLOORS
    return odeint(change, START, SPAN, (k,), jacobian, rtol=tolerance, atol=floors, mxstep=10**5, tfirst=True)[-1, 0]


def by_solve_ivp(k: float, tolerance: float) -> float:
    floors = tolerance * FLOORS
    return solve_ivp(change, SPAN, START, "LSODA", args=(k,), jac=jacobian, rtol=tolerance, atol=floors).y[0, -1]


def solve(method: Callable[[float, float], float], tolerance: float) -> Reports:
    """What is left at the first rate, and the seconds for all."""
    began = time.perf_counter()
    left = [method(k, tolerance) for k in RATES]
    return {"seconds": time.perf_counter() - began, "left": float(left[0])}
