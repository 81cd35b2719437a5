#!/usr/bin/env python3
"""Times scn beside its peers: our whole process on one thread against the peer's solve alone.

python3 benches/compare.py [CASE ...]
"""

import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUR_CASES = ROOT / "benches/cases"
Reports = dict[str, float]
Job = Callable[[], Reports]


def ours(scenario: str | Path, *settings: str, threads: int = 1) -> Reports:
    """The reports, of a sweep its first, with the wall-clock seconds of the process and its steps."""
    command = [str(ROOT / "target/release/scn"), "run", str(ROOT / "scenarios" / scenario), "--json"]
    command += ["--threads", str(threads)] + [word for setting in settings for word in ("--set", setting)]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    result = json.loads(done.stdout)
    if result["status"] not in ("ok", "expectation_failed"):
        sys.exit(done.stderr)
    first = result.get("sweep", [result])[0]
    reports = {name: report["value"] for name, report in first["reports"].items()}
    return reports | {"seconds": seconds, "steps": result["stats"]["steps"], "holds": result["status"] == "ok"}


def in_turns(rounds: int, first: Job, second: Job) -> tuple[Reports, Reports]:
    """Both results, with their median times. Taking turns spreads a machine's slow spells over both."""
    firsts, seconds = [first()], []
    for _ in range(rounds):
        seconds.append(second())
        firsts.append(first())

    def summary(runs: list[Reports]) -> Reports:
        return runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)}

    return summary(firsts), summary(seconds)


def race(case: str, rounds: int, peer: Job, scenario: str | Path, *settings: str) -> tuple[Reports, Reports]:
    """Begins a line with the times, and returns both results."""
    own, other = in_turns(rounds, partial(ours, scenario, *settings), peer)
    ratio = other["seconds"] / own["seconds"]
    print(f"{case}: {own['seconds']:.3g} s against {other['seconds']:.3g} s, {ratio:.2f} times", end="; ")
    return own, other


def side_by_side(own: Reports, other: Reports) -> str:
    names = [name for name in own if name in other and name != "seconds"]
    return ", ".join(f"{name} {own[name]:.6g} and {other[name]:.6g}" for name in names)


def flame() -> None:
    from peers.flame import solve

    def peer() -> Reports:
        return dict(zip(("seconds", "front"), solve(1600, 1e-5), strict=True))

    exact = 0.156196
    # The scenario has 300 cells. Half as many give the peer's accuracy.
    for name, cells in (("flame_moving", 300), ("flame_moving", 150), ("flame", 1600)):
        case = f"{name} on {cells} cells, CVODE"
        own, other = race(case, 21, peer, f"transport/{name}.scn", f"solver.cells={cells}")
        print(f"front off by {own['front'] - exact:.1e} and {other['front'] - exact:.1e}")


def in_openfoam(case: str, size: int, solver: str, scenario: str, *settings: str) -> None:
    from peers import openfoam

    def peer() -> Reports:
        with tempfile.TemporaryDirectory() as folder:
            return getattr(openfoam, case)(Path(folder), size)

    print(side_by_side(*race(f"{case}, {solver}", 3, peer, scenario, *settings)))


def allocation() -> None:
    from peers.allocation import solve, write_problem

    with tempfile.TemporaryDirectory() as folder:
        scenario, table = write_problem(Path(folder), 1000, 24)

        def peer() -> Reports:
            return dict(zip(("seconds", "total"), solve(table, 24), strict=True))

        own, other = race("allocation, HiGHS", 7, peer, scenario)
        print(f"shortfalls differ by {own['total'] - other['total']:.1e}")


def by_hand(cases: dict[str, str]) -> None:
    """Each case by name, with the module of its loop."""
    ratios = []
    for name, module in cases.items():
        scenario = "region/round_dam.scn" if name == "ripple" else OUR_CASES / f"{name}.scn"
        own, other = race(name, 5, getattr(importlib.import_module(f"peers.{module}"), name), scenario)
        print(side_by_side(own, other) + ("" if own["holds"] else "; AN EXPECTATION FAILS"))
        ratios.append(other["seconds"] / own["seconds"])
    print(f"geometric mean: {statistics.geometric_mean(ratios):.2f} times")


def further() -> None:
    from peers.diffusion import seepage

    by_hand(FURTHER)
    # The loop's own steps leave it far less accurate.
    print(side_by_side(*race("seepage, with 8 times the steps", 5, partial(seepage, 8), OUR_CASES / "seepage.scn")))


def cliffs() -> None:
    """What small changes to the cavity cost."""
    plain = OUR_CASES / "cavity.scn"
    changes = {
        "a force": ("viscosity = 1e-3", "viscosity = 1e-3; force = (0.01 * sin(y), 0)"),
        "a lid from x = 0.3": ("boundary top {", "boundary lid { where = y == 1 and x > 0.3;"),
        "a hole": ("y = 0 .. 1", "y = 0 .. 1; hole { x = 0.2 .. 0.3; y = 0.2 .. 0.3 }"),
    }
    with tempfile.TemporaryDirectory() as folder:
        changed = Path(folder) / "changed.scn"
        for name, change in changes.items():
            changed.write_text(plain.read_text().replace(*change))
            before, after = in_turns(7, partial(ours, plain), partial(ours, changed))
            print(f"the cavity with {name}: {after['seconds'] / before['seconds']:.2f} times the plain one")


def long_interval() -> None:
    def flame_on(cells: int) -> Job:
        return partial(ours, OUR_CASES / "ignition.scn", f"solver.cells={cells}")

    short, long = in_turns(3, flame_on(10**4), flame_on(10**6))
    costs = [1e9 * run["seconds"] / run["steps"] / cells for run, cells in ((short, 1e4), (long, 1e6))]
    print(f"a cell in a step: {costs[0]:.0f} ns among 10,000, {costs[1]:.0f} ns among a million", end=", ")
    print(f"{costs[1] / costs[0]:.2f} times")


def two_threads() -> None:
    for name, *settings in (("block",), ("gray_scott", "solver.cells=1024", "solver.until=200")):
        job = partial(ours, OUR_CASES / f"{name}.scn", *settings)
        one, two = in_turns(5, job, partial(job, threads=2))
        print(f"{name} on two threads: {one['seconds'] / two['seconds']:.2f} times one")


def coupling() -> None:
    """What a bath in place of the air adds to an implicit step."""
    plate = OUR_CASES / "plate.scn"
    bath = "variable bath; equation 2 * dt(bath) = outflow(T, over = other); initial { bath = 1 }"
    with tempfile.TemporaryDirectory() as folder:
        coupled = Path(folder) / "coupled.scn"
        coupled.write_text(plate.read_text().replace("(T - 1)", "(T - bath)") + bath)
        for name, settings in (("given", ["solver.step=0.002"]), ("chosen", [])):
            alone, both = in_turns(5, partial(ours, plate, *settings), partial(ours, coupled, *settings))
            ratio = both["seconds"] / both["steps"] / (alone["seconds"] / alone["steps"])
            print(f"{name} steps: {alone['steps']} alone in {alone['seconds']:.3g} s", end=", ")
            print(f"{both['steps']} with a bath in {both['seconds']:.3g} s; {ratio:.2f} times for each")


def robertson() -> None:
    from peers.robertson import RATES, by_odeint, by_solve_ivp, solve

    exact = by_odeint(RATES[0], 1e-13)
    # These tolerances give both about eight digits.
    for method in (by_odeint, by_solve_ivp):
        case = f"robertson, LSODA {method.__name__}"
        own, other = race(case, 3, partial(solve, method, 1e-9), OUR_CASES / "robertson.scn", "solver.tolerance=1e-5")
        print(f"off by {abs(own['left'] / exact - 1):.1e} and {abs(other['left'] / exact - 1):.1e}")


EVERYDAY = {
    "gray_scott": "diffusion",
    "ripple": "waves",
    "block": "diffusion",
    "brusselator": "spectral",
    "spinodal": "spectral",
    "aquifer": "diffusion",
}
FURTHER = {"spiral": "diffusion", "seepage": "diffusion", "swirl": "waves"}

CASES: dict[str, Callable[[], None]] = {
    "everyday": partial(by_hand, EVERYDAY),
    "further": further,
    "cliffs": cliffs,
    "interval": long_interval,
    "threads": two_threads,
    "coupling": coupling,
    "robertson": robertson,
    "flame": flame,
    "allocation": allocation,
    "cavity": lambda: in_openfoam("cavity", 128, "icoFoam", "flow/cavity.scn", "solver.cells=128", "solver.until=10"),
    "column": lambda: in_openfoam("column", 32, "interFoam", "free_surface/column.scn"),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"no case {', '.join(sorted(unknown))}; choose from {', '.join(CASES)}")
    # The peers get one thread too.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    for case in sys.argv[1:] or CASES:
        CASES[case]()
