"""The greatest μ of B x = μ N x, from the factor of N. B holds masses, or forces across bars, or picks coordinates."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.progress import progress
from normal.factor import Factor
from normal.kernel import threads
from normal.kernel.memory import require_memory

Product: TypeAlias = Callable[[Floats], Floats]  # a symmetric matrix times (unknowns, k)

FEW = 150  # unknowns, up to which every mode is computed
NOTHING = 1e-13  # of the largest |μ|
RESTARTS = 40


class Modes(NamedTuple):
    values: Floats  # (modes,) descending, and above zero; there may be fewer than were asked for
    vectors: Floats  # (unknowns, modes)
    complete: bool  # or Lanczos's method gave up, and some may be missing


def largest_eigenpairs(factor: Factor, times: Product, count: int) -> Modes:
    """Repeated values are all found. In a free model, B acts on x as it lies in the datum."""
    pencil = _Pencil(factor, times)
    require_memory(64.0 * count * len(factor.layout.points), factor.unknowns)
    if pencil.size <= max(FEW, 3 * count):
        (values, vectors), complete = pencil.whole(), True
        scale = np.abs(values).max(initial=0.0)
    else:
        with threads.single_blas():  # its idle threads would spin beside the kernel's
            values, vectors, scale, complete = _lanczos(pencil, count)
    vectors = vectors[:, np.argsort(-values)[: min(count, np.count_nonzero(values > NOTHING * scale))]]
    # Rayleigh's quotient, formed from the rows, has twice the digits of the factor.
    strains = factor.design.matrix @ pencil.spread(vectors)
    values = np.einsum("ik,ik->k", vectors, pencil.b(vectors)) / np.einsum(
        "ik,ik->k", strains, factor.weights @ strains
    )
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0)]
    return Modes(values[order], pencil.in_datum(vectors[:, order]), complete)


def normalise_shapes(shapes: Floats) -> Floats:
    """Shapes (k, points, dim) that move some point by one, with the largest component positive."""
    flat = shapes.reshape(len(shapes), shapes.shape[1] * shapes.shape[2])
    signs = np.sign(flat[np.arange(len(flat)), np.abs(flat).argmax(axis=1)])
    return np.asarray(shapes * (signs / norms(shapes).max(axis=1).clip(min=1e-300))[:, None, None] + 0.0)


class _Pencil:
    """B, N and N⁻¹ over the unknowns that are neither fixed nor held for the datum."""

    def __init__(self, factor: Factor, times: Product) -> None:
        self.factor, self.times = factor, times
        self.kept = np.flatnonzero(~(factor.layout.fixed | (factor.datum.holds() if factor.datum else False)))
        self.size, self._rows = len(self.kept), factor.design.matrix[:, self.kept]
        self._rows.eliminate_zeros()
        self._columns = (self._rows.T @ factor.weights.matrix(factor.weights.terms)).tocsr()

    def spread(self, x: Floats) -> Floats:
        columns = np.zeros((len(self.factor.layout.points), x.size // max(self.size, 1)))
        columns[self.kept] = x.reshape(self.size, columns.shape[1])
        return columns

    def in_datum(self, x: Floats) -> Floats:
        columns, datum = self.spread(x), self.factor.datum
        return columns - datum.drift(columns) if datum else columns

    def b(self, x: Floats) -> Floats:
        loads, datum = self.times(self.in_datum(x)), self.factor.datum
        return (loads - datum.unbalanced(loads) if datum else loads)[self.kept]

    def n(self, x: Floats) -> Floats:
        x = x.reshape(self.size, -1)
        return np.asarray(self._columns @ (self._rows @ x))

    def q(self, loads: Floats) -> Floats:
        return self.factor.solve_held(self.spread(loads))[self.kept]

    def whole(self) -> tuple[Floats, Floats]:
        sizes, axes = np.linalg.eigh(self.q(np.eye(self.size)))
        root = axes * np.sqrt(sizes.clip(min=0))
        values, turn = np.linalg.eigh(root.T @ self.b(root))
        return values, root @ turn


def _lanczos(pencil: _Pencil, count: int) -> tuple[Floats, Floats, float, bool]:
    """One run may see a repeated value once, so the next starts afresh with what was found taken out of B."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    random, shape = np.random.default_rng(1950), (pencil.size, pencil.size)
    smooth = pencil.q(pencil.b(random.standard_normal(pencil.size)))
    pressed = pencil.b(smooth)
    if not pressed.any():
        return np.empty(0), smooth[:, :0], 0.0, True
    scale = float(np.sqrt(np.vdot(pressed, pencil.q(pressed)) / np.vdot(smooth, pencil.n(smooth))))
    offset = 1e-4  # ARPACK needs a matrix of full rank, and tests convergence relative to each value
    values, vectors, loads = np.empty(0), smooth[:, :0], smooth[:, :0]

    def deflated(x: Floats) -> Floats:
        x = x.reshape(-1, 1)
        return np.asarray(pencil.b(x) / scale + offset * pencil.n(x) - loads @ (values[:, None] * (loads.T @ x)))

    a, n, q = (LinearOperator(shape, product, dtype=float) for product in (deflated, pencil.n, pencil.q))

    def run(wanted: int, tolerance: float) -> tuple[Floats, Floats, bool]:
        start, room = (
            random.standard_normal(pencil.size),
            min(max(2 * wanted + 1, 10 if wanted == 1 else 20), pencil.size),
        )
        try:
            found = eigsh(a, wanted, n, None, "LA", start, room, RESTARTS + 300 // wanted, tolerance, Minv=q)
        except ArpackNoConvergence as partial:
            return partial.eigenvalues - offset, partial.eigenvectors, False
        return found[0] - offset, found[1], True

    least = NOTHING
    while True:
        progress("Finding modes", min(len(values) / (count + 1), 0.9))
        new, shapes, converged = run(count, 1e-7)
        if not (above := new > least).any():
            return scale * values, vectors, scale, converged
        values, vectors = np.r_[values, new[above]], np.c_[vectors, shapes[:, above]]
        loads = pencil.n(vectors)
        least = np.sort(values)[-count] * (1 + 1e-8) if len(values) >= count else NOTHING
        rest, _, checked = run(1, 1e-3)
        if not (rest > least).any():
            return scale * values, vectors, scale, checked


def ritz_basis(factor: Factor, loads: Floats, known: Floats) -> Floats:
    """Q loads, made orthonormal through N to each other and to the `known` such vectors; idle ones are left out."""
    design, x = factor.design, factor.estimate(loads)
    sizes = np.sqrt(np.abs(np.einsum("ik,ik->k", x, loads)))
    x, loads = x[:, sizes > 0] / sizes[sizes > 0], loads[:, sizes > 0] / sizes[sizes > 0]
    x -= known @ (known.T @ loads)
    strains = design.matrix @ x
    energies, blends = np.linalg.eigh(strains.T @ (factor.weights @ strains))
    return np.asarray(x @ (blends[:, energies > 1e-6] / np.sqrt(energies[energies > 1e-6])))
