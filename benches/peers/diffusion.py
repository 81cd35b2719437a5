"""Diffusion with sources by explicit loops, and a steady aquifer by algebraic multigrid."""

import time

import numpy as np
import pyamg
from scipy import sparse

from .by_hand import Grid, Reports, centres, compiled, harmonic_faces, legendre_stages, mirror, timed, wrap


@compiled
def gray_scott_stage(a: Grid, b: Grid, a0: Grid, b0: Grid, new_a: Grid, new_b: Grid, h: float, scale: float) -> None:
    wrap(a)
    wrap(b)
    for i in range(1, a.shape[0] - 1):
        for j in range(1, a.shape[1] - 1):
            p, q = a[i, j], b[i, j]
            laplace_a = (a[i - 1, j] + a[i + 1, j] + a[i, j - 1] + a[i, j + 1] - 4 * p) * scale
            laplace_b = (b[i - 1, j] + b[i + 1, j] + b[i, j - 1] + b[i, j + 1] - 4 * q) * scale
            new_a[i, j] = a0[i, j] + h * (2e-5 * laplace_a - p * q * q + 0.04 * (1 - p))
            new_b[i, j] = b0[i, j] + h * (1e-5 * laplace_b + p * q * q - 0.1 * q)


def gray_scott(refine: int = 1) -> Reports:
    """The explicit midpoint rule."""
    h, scale = 1 / refine, (256 / 2.5) ** 2
    x, y = centres(0, 2.5, 256)
    seed = np.exp(-80 * ((x - 1.25) ** 2 + 2 * (y - 1.25) ** 2))

    def march(count: int) -> Reports:
        # The floor keeps the seed's tails from underflowing.
        now = (np.pad(1 - seed / 2, 1), np.pad(np.maximum(seed / 4, 1e-60), 1))
        half, new = (now[0].copy(), now[1].copy()), (now[0].copy(), now[1].copy())
        for _ in range(count):
            gray_scott_stage(*now, *now, *half, h / 2, scale)
            gray_scott_stage(*half, *now, *new, h, scale)
            now, new = new, now
        return {"mean_b": now[1][1:-1, 1:-1].mean()}

    return timed(march, 2000 * refine)


@compiled
def block_stage(
    u: Grid, older: Grid, first: Grid, rate: Grid, out: Grid, faces: tuple[Grid, Grid, Grid], weights: tuple[float, ...]
) -> None:
    gx, gy, gz = faces
    mu, nu, of_change, of_rate = weights
    for i in range(64):
        for j in range(64):
            for k in range(64):
                c = u[i + 1, j + 1, k + 1]
                change = gx[i, j, k] * (u[i, j + 1, k + 1] - c) + gx[i + 1, j, k] * (u[i + 2, j + 1, k + 1] - c)
                change += gy[i, j, k] * (u[i + 1, j, k + 1] - c) + gy[i, j + 1, k] * (u[i + 1, j + 2, k + 1] - c)
                change += gz[i, j, k] * (u[i + 1, j + 1, k] - c) + gz[i, j, k + 1] * (u[i + 1, j + 1, k + 2] - c)
                kept = mu * c + nu * older[i + 1, j + 1, k + 1] + (1 - mu - nu) * first[i + 1, j + 1, k + 1]
                out[i + 1, j + 1, k + 1] = kept + of_change * change + of_rate * rate[i + 1, j + 1, k + 1]


def block(refine: int = 1) -> Reports:
    """RKL2 steps that grow from the sudden start."""
    is_insert = np.all([abs(axis - 0.5) < 0.25 for axis in centres(0, 1, 64, 3)], axis=0)
    k = np.where(is_insert, 10.0, 1.0) * 64**2
    faces = (harmonic_faces(k, 0), harmonic_faces(k, 1), harmonic_faces(k, 2))
    faces[0][0] = 2 * k[0]
    steps = np.diff(0.2 * np.linspace(0, 1, 12 * refine + 1) ** 3)

    def march(count: int) -> Reports:
        u = np.zeros((66, 66, 66))
        u[0] = 1
        spare, rate, zeros = [u.copy() for _ in range(3)], np.zeros_like(u), np.zeros_like(u)
        for h in steps[:count]:
            first, stages = legendre_stages(6 * k.max() * h)
            block_stage(u, u, zeros, zeros, rate, faces, (0.0, 0.0, 1.0, 0.0))
            older, last = u, np.add(u, first * h * rate, out=spare[1])
            for j, (mu, nu, of_change, of_rate) in enumerate(stages, 2):
                block_stage(last, older, u, rate, spare[j % 3], faces, (mu, nu, h * of_change, h * of_rate))
                older, last = last, spare[j % 3]
            u = last.copy()
        return {"warmth": u[1:-1, 1:-1, 1:-1].mean()}

    return timed(march, len(steps))


def aquifer(refine: int = 1) -> Reports:
    """Conjugate gradients with classical algebraic multigrid. The assembly is not timed."""
    n = 1024
    x, y = centres(0, 1, n)
    k = np.exp(3 * np.sin(20 * x) * np.cos(14 * y) + 2 * np.sin(45 * x + 31 * y))
    gx, gy = harmonic_faces(k, 0), harmonic_faces(k, 1)
    gx[0], gx[-1] = 2 * k[0], 2 * k[-1]
    across_x, across_y = -gx[1:-1].ravel(), -gy[:, 1:].ravel()[:-1]
    diagonal = (gx[1:] + gx[:-1] + gy[:, 1:] + gy[:, :-1]).ravel()
    matrix = sparse.diags([across_x, across_y, diagonal, across_y, across_x], [-n, -1, 0, 1, n], format="csr")
    right = np.r_[gx[0], np.zeros(n * n - n)]
    began = time.perf_counter()
    head = pyamg.ruge_stuben_solver(matrix).solve(right, tol=1e-8 / refine, accel="cg")
    return {"seconds": time.perf_counter() - began, "discharge": float(gx[-1] @ head[-n:])}


@compiled
def spiral_stage(u: Grid, v: Grid, u0: Grid, v0: Grid, new_u: Grid, new_v: Grid, h: float, scale: float) -> None:
    mirror(u)
    for i in range(1, u.shape[0] - 1):
        for j in range(1, u.shape[1] - 1):
            p, q = u[i, j], v[i, j]
            laplace = (u[i - 1, j] + u[i + 1, j] + u[i, j - 1] + u[i, j + 1] - 4 * p) * scale
            new_u[i, j] = u0[i, j] + h * (laplace + p - p * p * p / 3 - q)
            new_v[i, j] = v0[i, j] + h * 0.08 * (p + 0.5 - 0.8 * q)


def spiral(refine: int = 1) -> Reports:
    """The explicit midpoint rule, at nine tenths of its longest stable step."""
    scale = (384 / 120) ** 2
    steps = refine * int(100 * (8 * scale + 3) / 1.8)
    h = 100 / steps
    x, y = centres(0, 120, 384)

    def march(count: int) -> Reports:
        now = (np.pad(2 * np.tanh((x - 60) / 4), 1), np.pad(0.3 + np.tanh((y - 60) / 20), 1))
        half, new = (now[0].copy(), now[1].copy()), (now[0].copy(), now[1].copy())
        for _ in range(count):
            spiral_stage(*now, *now, *half, h / 2, scale)
            spiral_stage(*half, *now, *new, h, scale)
            now, new = new, now
        return {"excited": (now[0][1:-1, 1:-1] ** 2).mean()}

    return timed(march, steps)


@compiled
def seepage_stage(u: Grid, older: Grid, first: Grid, rate: Grid, out: Grid, weights: tuple[float, ...]) -> None:
    mu, nu, of_change, of_rate = weights
    mirror(u)
    for i in range(1, u.shape[0] - 1):
        for j in range(1, u.shape[1] - 1):
            c, west, east, south, north = u[i, j], u[i - 1, j], u[i + 1, j], u[i, j - 1], u[i, j + 1]
            change = (west + c) ** 2 * (west - c) + (east + c) ** 2 * (east - c)
            change += (south + c) ** 2 * (south - c) + (north + c) ** 2 * (north - c)
            kept = mu * c + nu * older[i, j] + (1 - mu - nu) * first[i, j]
            out[i, j] = kept + of_change * change + of_rate * rate[i, j]


def seepage(refine: int = 1) -> Reports:
    """RKL2 steps that grow as the mound spreads, each with the stages that its peak needs."""
    scale = 320**2 / 4
    x, y = centres(0, 1, 320)
    steps = np.diff(0.5 * np.linspace(0, 1, 40 * refine + 1) ** 3)

    def march(count: int) -> Reports:
        u = np.pad(0.1 + np.exp(-50 * ((x - 0.4) ** 2 + (y - 0.5) ** 2)), 1)
        spare, rate, zeros = [u.copy() for _ in range(3)], np.zeros_like(u), np.zeros_like(u)
        for h in steps[:count]:
            first, stages = legendre_stages(16 * scale * u.max() ** 2 * h)
            seepage_stage(u, u, zeros, zeros, rate, (0.0, 0.0, scale, 0.0))
            older, last = u, np.add(u, first * h * rate, out=spare[1])
            for j, (mu, nu, of_change, of_rate) in enumerate(stages, 2):
                seepage_stage(last, older, u, rate, spare[j % 3], (mu, nu, h * scale * of_change, h * of_rate))
                older, last = last, spare[j % 3]
            u = last.copy()
        return {"peak": u[1:-1, 1:-1].max()}

    return timed(march, len(steps))
