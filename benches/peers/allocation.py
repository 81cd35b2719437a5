"""A random allocation, as a scenario and as a linear program for HiGHS."""

import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

Table = dict[str, NDArray[np.float64]]
BUDGET_EACH = 1.5


def write_problem(folder: Path, count: int, periods: int) -> tuple[Path, Table]:
    random = np.random.default_rng(1)
    target = random.uniform(80, 120, count)
    initial = target * random.uniform(0.3, 0.7, count)
    ranges = {"drift": (-1.0, 0.0), "base": (0.5, 2.0), "swing": (-0.3, 0.3)}
    table = {"initial": initial, "target": target, "minimum": initial + random.uniform(-5, 1, count)}
    table |= {key: random.uniform(low, high, count) for key, (low, high) in ranges.items()}
    rows = np.column_stack([np.arange(count), *table.values()])
    np.savetxt(folder / "recipients.csv", rows, "%.17g", ",", header=",".join(["name", *table]), comments="")
    scenario = folder / "plan.scn"
    scenario.write_text(
        f'allocation {{ periods = {periods}; recipients = table("recipients.csv")\n'
        f"fund main {{ budget = {BUDGET_EACH * count} }}\n"
        "recipient * { efficiency = base * (1 + swing * cos(pi * period / 6)) } }\n"
        "report total = shortfall\n"
    )
    return scenario, table


def solve(table: Table, periods: int) -> tuple[float, float]:
    """The time of the faster of HiGHS's two methods, and the least shortfall. Unknowns: spends, levels, savings."""
    count = len(table["target"])
    each = {key: np.repeat(values, periods) for key, values in table.items()}
    period = np.tile(np.arange(1, periods + 1), count)
    efficiency = each["base"] * (1 + each["swing"] * np.cos(np.pi * period / 6))
    start = np.where(period == 1, each["initial"], 0)
    change = sparse.diags([1.0, -1.0], [0, -1], (periods, periods))
    rises, paid = sparse.block_diag([change] * count), sparse.hstack([sparse.identity(periods)] * count)
    matrix = sparse.bmat([[sparse.diags(-efficiency), rises, None], [None, -rises, None], [paid, None, change]], "csr")
    limits = np.concatenate([start + each["drift"], -start, np.full(periods, BUDGET_EACH * count)])
    costs, bounds = np.zeros(matrix.shape[1]), np.tile([0, np.inf], (matrix.shape[1], 1))
    levels = slice(len(period), 2 * len(period))
    costs[levels], bounds[levels] = -1 / each["target"], np.column_stack([each["minimum"], each["target"]])

    def timed(method: str) -> tuple[float, float]:
        began = time.perf_counter()
        least = linprog(costs, matrix, limits, bounds=bounds, method=method).fun
        return time.perf_counter() - began, float(least) + len(period)

    return min(timed("highs-ds"), timed("highs-ipm"))
