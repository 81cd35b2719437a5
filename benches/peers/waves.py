"""Conservation laws by limited slopes and Heun's steps. Arrays are flat, with two ghost cells on each side."""

import numpy as np

from .by_hand import Grid, Reports, centres, compiled, timed

SIDE = 256 + 4


@compiled
def half_slope(behind: float, ahead: float) -> float:
    """By the monotonised central limiter."""
    central = (behind + ahead) / 4
    return max(0.0, min(behind, ahead, central)) + min(0.0, max(behind, ahead, central))


@compiled
def fill_ghosts(state: Grid) -> None:
    for a in state.reshape(-1, SIDE, SIDE):
        a[0], a[1], a[-1], a[-2] = a[2], a[2], a[-3], a[-3]
        a[:, 0], a[:, 1], a[:, -1], a[:, -2] = a[:, 2], a[:, 2], a[:, -3], a[:, -3]


@compiled
def advance(state: Grid, first: Grid, out: Grid, f: Grid, g: Grid, ratio: float, keep: float) -> None:
    for field in range(state.shape[0]):
        for at in range(2 * SIDE, state.shape[1] - 2 * SIDE):
            # Unsigned indices need no test for wrapping around, so the loop vectorises.
            i, behind, beside = np.uint64(at), np.uint64(at - SIDE), np.uint64(at - 1)
            moved = state[field, i] - ratio * (f[field, i] - f[field, behind] + g[field, i] - g[field, beside])
            out[field, i] = keep * first[field, i] + (1 - keep) * moved


@compiled
def rusanov(h: Grid, p: Grid, q: Grid, flux_h: Grid, flux_p: Grid, flux_q: Grid, stride: int) -> None:
    """Between each point and that `stride` further on; `p` is the discharge across that face."""
    for at in range(h.size - 3 * stride):
        i, j, k, m = np.uint64(at), np.uint64(at + stride), np.uint64(at + 2 * stride), np.uint64(at + 3 * stride)
        hl, hr = h[j] + half_slope(h[j] - h[i], h[k] - h[j]), h[k] - half_slope(h[k] - h[j], h[m] - h[k])
        pl, pr = p[j] + half_slope(p[j] - p[i], p[k] - p[j]), p[k] - half_slope(p[k] - p[j], p[m] - p[k])
        ql, qr = q[j] + half_slope(q[j] - q[i], q[k] - q[j]), q[k] - half_slope(q[k] - q[j], q[m] - q[k])
        ul, ur = pl / hl, pr / hr
        speed = max(abs(ul) + np.sqrt(hl), abs(ur) + np.sqrt(hr))
        flux_h[j] = (pl + pr - speed * (hr - hl)) / 2
        flux_p[j] = (pl * ul + pr * ur + (hl * hl + hr * hr) / 2 - speed * (pr - pl)) / 2
        flux_q[j] = (ql * ul + qr * ur - speed * (qr - ql)) / 2


@compiled
def ripple_stage(state: Grid, first: Grid, out: Grid, f: Grid, g: Grid, ratio: float, keep: float) -> None:
    fill_ghosts(state)
    rusanov(state[0], state[1], state[2], f[0], f[1], f[2], SIDE)
    rusanov(state[0], state[2], state[1], g[0], g[2], g[1], 1)
    advance(state, first, out, f, g, ratio, keep)


def ripple(refine: int = 1) -> Reports:
    """The dam's edge is cut from sixteen points in each cell."""
    steps = 280 * refine
    ratio = 1.5 / steps * 256 / 5
    x, y = centres(-2.5, 2.5, 1024)
    depth = np.where(x**2 + y**2 < 0.25, 2.0, 1.0).reshape(256, 4, 256, 4).mean(axis=(1, 3))

    def march(count: int) -> Reports:
        now = np.zeros((3, SIDE * SIDE))
        now[0] = np.pad(depth, 2, mode="edge").ravel()
        half, new, f, g = (now.copy() for _ in range(4))
        for _ in range(count):
            ripple_stage(now, now, half, f, g, ratio, 0.0)
            ripple_stage(half, now, new, f, g, ratio, 0.5)
            now, new = new, now
        h, p, q = now.reshape(3, SIDE, SIDE)[:, 2:-2, 2:-2]
        return {"energy": ((p * p + q * q) / h).mean() * 12.5, "crest": h.max()}

    return timed(march, steps)


@compiled
def upwind(c: Grid, speeds: Grid, flux: Grid, stride: int) -> None:
    for at in range(c.size - 3 * stride):
        i, j, k, m = np.uint64(at), np.uint64(at + stride), np.uint64(at + 2 * stride), np.uint64(at + 3 * stride)
        left, right = c[j] + half_slope(c[j] - c[i], c[k] - c[j]), c[k] - half_slope(c[k] - c[j], c[m] - c[k])
        flux[j] = max(speeds[j], 0.0) * left + min(speeds[j], 0.0) * right


@compiled
def swirl_stage(state: Grid, first: Grid, out: Grid, f: Grid, g: Grid, uv: Grid, ratio: float, keep: float) -> None:
    fill_ghosts(state)
    upwind(state[0], uv[0], f[0], SIDE)
    upwind(state[0], uv[1], g[0], 1)
    advance(state, first, out, f, g, ratio, keep)


def swirl(refine: int = 1) -> Reports:
    """The Courant numbers add up to a half, which keeps the bounds."""
    steps = 1024 * refine
    ratio = 2 / steps * 256
    x, y = centres(-2 / 256, 1 + 2 / 256, SIDE)
    u = np.sin(np.pi * (x + 1 / 512)) * np.cos(np.pi * y)
    v = -np.cos(np.pi * x) * np.sin(np.pi * (y + 1 / 512))
    speeds = np.array([u.ravel(), v.ravel()])

    def march(count: int) -> Reports:
        now = (1 + np.exp(-100 * ((x - 0.5) ** 2 + (y - 0.75) ** 2))).reshape(1, -1)
        half, new, f, g = (now.copy() for _ in range(4))
        for _ in range(count):
            swirl_stage(now, now, half, f, g, speeds, ratio, 0.0)
            swirl_stage(half, now, new, f, g, speeds, ratio, 0.5)
            now, new = new, now
        return {"variance": ((now.reshape(SIDE, SIDE)[2:-2, 2:-2] - 1) ** 2).mean()}

    return timed(march, steps)
