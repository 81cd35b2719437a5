"""Stiff equations by exponential steps of second order (Cox and Matthews, 2002), with SciPy's fast transforms."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .by_hand import Grid, Reports, centres, timed

Map = Callable[[Grid], Grid]


def exponential_steps(state: Grid, rates: Grid, rest: Map, transforms: tuple[Map, Map], h: float, steps: int) -> Grid:
    """`rates` are those of the linear part, and `rest` gives the modes of the other terms."""
    to_modes, to_cells = transforms
    z = np.minimum(rates * h, -1e-5)
    decay = np.exp(rates * h)
    phi1 = np.expm1(z) / z
    phi2 = (phi1 - 1) / z
    first, second = h * phi1, h * phi2
    modes = to_modes(state)
    for _ in range(steps):
        at_start = rest(to_cells(modes))
        guess = decay * modes + first * at_start
        modes = guess + second * (rest(to_cells(guess)) - at_start)
    return to_cells(modes)


def brusselator(refine: int = 1) -> Reports:
    steps = 1500 * refine
    x, y = centres(0, 1, 128)
    feed = 1 + 5 * np.exp(-100 * ((x - 0.3) ** 2 + (y - 0.6) ** 2))
    start = np.array([22 * (y * (1 - y)) ** 1.5, 27 * (x * (1 - x)) ** 1.5])
    second_difference = -((2 * 128 * np.sin(np.pi * np.arange(128) / 128)) ** 2)
    rates = 0.1 * (second_difference[:, None] + second_difference[None, :65])

    def rest(state: Grid) -> Grid:
        a, b = state
        converted = a * a * b - 3.4 * a
        return fft.rfft2(np.array([feed + converted - a, -converted]))

    def march(count: int) -> Reports:
        a, b = exponential_steps(start, rates, rest, (fft.rfft2, fft.irfft2), 11.5 / steps, count)
        return {"mean_a": a.mean(), "mean_b": b.mean()}

    return timed(march, steps)


def spinodal(refine: int = 1) -> Reports:
    steps = 600 * refine
    x, y = centres(0, 200, 200)
    waves = np.cos(0.105 * x) * np.cos(0.11 * y) + (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
    waves += np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y)
    second_difference = -((2 * np.sin(np.pi * np.arange(200) / 400)) ** 2)
    laplace = second_difference[:, None] + second_difference[None, :]

    def rest(c: Grid) -> Grid:
        return 5 * laplace * fft.dctn(10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c))

    def march(count: int) -> Reports:
        c = exponential_steps(0.5 + 0.01 * waves, -10 * laplace**2, rest, (fft.dctn, fft.idctn), 100 / steps, count)
        return {"bulk": (5 * (c - 0.3) ** 2 * (0.7 - c) ** 2).sum()}

    return timed(march, steps)
