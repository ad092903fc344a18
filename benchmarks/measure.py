"""Timing, memory, and the linear-algebra peers."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from threadpoolctl import ThreadpoolController

import geodesy
import truss
from normal.common.arrays import Floats
from truss import Truss


def medians(*works: Callable[[], Any], repeats: int = 5, rest: float = 0.0) -> list[float]:
    """The median seconds of each. They take turns, so that a busy spell of the machine slows all alike.

    Idle threads spin for a while, so work on several needs a `rest` before the next turn.
    """
    times = np.zeros((repeats, len(works)))
    for repeat, side in np.ndindex(times.shape):
        time.sleep(rest)
        start = time.perf_counter()
        works[side]()
        times[repeat, side] = time.perf_counter() - start
    return np.median(times, axis=0).tolist()


def with_threads(count: int) -> dict[str, str]:
    """The environment for a process whose BLAS has this many threads."""
    return os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), str(count))


def process(*arguments: object, threads: int = 1) -> float:
    """Run Python with these arguments; returns the peak memory in GB."""
    # A child starts with its parent's peak, so a small go-between starts it and reports.
    report = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3, stderr=-3); "
    report += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    line = [sys.executable, "-S", "-c", report, sys.executable, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, check=True, env=with_threads(threads))
    return int(done.stdout) * 1024 / 1e9


def command(*arguments: object, threads: int = 1) -> Callable[[], Any]:
    """A whole process of Python with these arguments, to be timed."""
    line = [sys.executable, *map(str, arguments)]
    quiet = subprocess.DEVNULL
    return lambda: subprocess.run(line, check=True, stdout=quiet, stderr=quiet, env=with_threads(threads))


def single_step(model: Any) -> Any:
    """A network that is linearised once, which is the work that one factorisation of a peer stands beside."""
    return model if isinstance(model, Truss) else replace(model, linear=True)


def complete(model: Any) -> Any:
    """Order, factor, solve, and give every ellipsoid and redundancy number."""
    result = truss.solve(model) if isinstance(model, Truss) else geodesy.adjust(model)
    result.ellipsoids, result.redundancy  # noqa: B018
    return result


def normal_equations(model: Any) -> tuple[Any, Floats, Any]:
    """N and the right-hand side over the free unknowns, assembled here by the textbook; and which those are."""
    places = model.coordinates
    table = getattr(model, "observations", None)
    ends = model.ends if table is None else np.c_[table.start, table.end]
    sights = places[ends[:, 1]] - places[ends[:, 0]]
    lengths = np.linalg.norm(sights, axis=1)
    cosines = np.c_[-sights, sights] / lengths[:, None]
    columns = (ends[:, :, None] * model.dim + np.arange(model.dim)).reshape(cosines.shape)
    weights = model.weights if table is None else table.sigma**-2
    products = weights[:, None, None] * cosines[:, :, None] * cosines[:, None]
    cells = [np.broadcast_to(index, products.shape).ravel() for index in (columns[:, :, None], columns[:, None])]
    free = ~model.fixed.ravel()
    matrix = scipy.sparse.csc_array((products.ravel(), cells))[free][:, free]
    if table is None:
        return matrix, model.loads[0].ravel()[free], free
    pulls = cosines * (weights * (table.value - lengths))[:, None]
    return matrix, np.bincount(columns.ravel(), pulls.ravel())[free], free


class Cholmod:
    """CHOLMOD as cvxopt ships it. Calling it analyses and factors, and nothing else is timed."""

    def __init__(self, model: Any) -> None:
        from cvxopt import matrix, spmatrix

        self.normal, self.right, self.free = normal_equations(model)
        lower = scipy.sparse.tril(self.normal).tocoo()
        self.matrix = spmatrix(matrix(lower.data), matrix(lower.row.astype(int)), matrix(lower.col.astype(int)))

    def __call__(self) -> Any:
        from cvxopt import cholmod

        factor = cholmod.symbolic(self.matrix)
        cholmod.numeric(self.matrix, factor)
        return factor

    def check(self, result: Any) -> None:
        """Our solution and a few of our variances equal CHOLMOD's."""
        from cvxopt import cholmod, matrix

        sample = np.linspace(0, len(self.right) - 1, 5).astype(int)
        columns = np.zeros((len(self.right), 6))
        columns[:, 5], columns[sample, range(5)] = self.right, 1
        solved = matrix(columns)
        cholmod.solve(self(), solved)
        theirs = np.array(solved)
        require_equal(shifts(result)[self.free], theirs[:, 5])
        require_equal(variances(result)[self.free][sample], theirs[sample, range(5)])


class Pardiso:
    """MKL's PARDISO on a positive definite matrix. Calling it analyses and factors."""

    def __init__(self, normal: Any) -> None:
        from pypardiso import PyPardisoSolver

        self.solver = PyPardisoSolver(mtype=2)
        self.upper = scipy.sparse.csr_matrix(scipy.sparse.triu(normal))
        self.solver._check_A(self.upper)

    def __call__(self, right: Floats | None = None) -> Any:
        self.solver.set_phase(12 if right is None else 13)
        return self.solver._call_pardiso(self.upper, np.zeros(self.upper.shape[0]) if right is None else right)

    def release(self) -> None:
        self.solver.free_memory(everything=True)


def on_threads(count: int, work: Callable[[], Any]) -> Callable[[], Any]:
    """The same work, with BLAS and the kernel limited to this many threads."""
    libraries = ThreadpoolController()

    def limited() -> Any:
        with libraries.limit(limits=count):
            return work()

    return limited


def shifts(result: Any) -> Floats:
    """The solved unknowns of a truss's first case, or of a network."""
    return (result.displacements[0] if isinstance(result, truss.TrussResult) else result.corrections).ravel()


def variances(result: Any) -> Floats:
    """The cofactor of each coordinate."""
    return np.diagonal(result.cofactors, axis1=1, axis2=2).ravel()


def require_equal(ours: Any, theirs: Any, tolerance: float = 1e-6) -> None:
    """Stop the benchmark if our answer is not the peer's, relative to the largest value."""
    difference = np.abs(np.subtract(ours, theirs)).max() / np.abs(theirs).max()
    if not difference < tolerance:
        raise AssertionError(f"our answer differs from the peer's by {difference:.1e}")
