"""python -m benchmarks.shares prints where the time of a complete answer goes, and the rate of the arithmetic."""

import time
from collections import Counter
from typing import Any

import numpy as np
import threadpoolctl

from benchmarks import workloads
from benchmarks.measure import complete, medians, single_step
from normal.kernel.cholesky import Cholesky
from normal.kernel.layout import Layout

STEPS = {
    "order and lay out": (Layout, "__init__"),
    "factor": (Cholesky, "__init__"),
    "solve": (Cholesky, "solve"),
    "invert": (Cholesky, "inverse"),
}
spent: Counter[str] = Counter()


def clock(label: str, owner: Any, name: str) -> None:
    """Wrap a method, so that its time is added to `spent` under this label."""
    original = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = original(*arguments)
        spent[label] += time.perf_counter() - start
        return result

    setattr(owner, name, timed)


def main() -> None:
    """Print the table."""
    for label, step in STEPS.items():
        clock(label, *step)
    square = np.ones((2000, 2000))
    peak = 2 * len(square) ** 3 / medians(lambda: square @ square)[0] / 1e9
    print("| Work |", " | ".join(STEPS), f"| the rest | Gflop | Gflop/s, of {peak:.0f} for `A @ A` |")
    print("| --- " * 8 + "|")
    for name, size, repeats in (("grid", 224, 5), ("roof", 130, 5), ("grid", 708, 1), ("cube", 32, 1)):
        model = single_step(getattr(workloads, name)(size))
        spent.clear()
        start = time.perf_counter()
        layouts = [complete(model).factor.layout for _ in range(repeats)]
        shares = [spent[label] / (time.perf_counter() - start) for label in STEPS]
        own = np.diff(layouts[0].own_starts).astype(float)
        rim = layouts[0].sizes - own
        flops = (own**3 + 3 * own * rim * (own + rim)).sum() / 1e9
        cells = [f"{share:.0%}" for share in (*shares, 1 - sum(shares))]
        rate = flops * repeats / (spent["factor"] + spent["invert"])
        print(f"| {name} {size} |", " | ".join(cells), f"| {flops:.3g} | {rate:.0f} |")


if __name__ == "__main__":
    with threadpoolctl.threadpool_limits(1):
        main()
