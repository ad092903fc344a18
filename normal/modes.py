"""The largest eigenvalues μ of B x = μ N x, from the existing factor of the normal or stiffness matrix N.

B is symmetric, and is given as a function that multiplies by it. It holds the masses for vibration, the negative
geometric stiffness for buckling, or a selection of coordinates for the principal components of a network. Small
problems are solved densely, and the others by the Lanczos method of ARPACK.

A *free* model has rigid-body motions. A vector lies *in the datum* once its rigid-body part has been subtracted.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.progress import progress
from normal.factor import Factor
from normal.kernel import threads
from normal.kernel.memory import require_memory

Product: TypeAlias = Callable[[Floats], Floats]  # a symmetric matrix times (unknowns, k)

DENSE_SIZE = 150  # unknowns, up to which every mode is computed
ZERO_VALUE = 1e-13  # of the largest |μ|; a smaller eigenvalue is zero but for rounding
MAX_RESTARTS = 40  # of ARPACK; a run for few values gets more
OFFSET = 1e-4  # added to every scaled μ: ARPACK needs a matrix of full rank, and tests convergence relative to each
TOLERANCE = 1e-7  # of ARPACK, for the modes,
CHECK_TOLERANCE = 1e-3  # and for the check that none is missing
SAME_VALUE = 1e-8  # relative; an eigenvalue that exceeds another by less is the same one repeated
NEW_ENERGY = 1e-6  # a unit vector that keeps less of its energy after orthogonalisation adds nothing to a basis


class Modes(NamedTuple):
    """The eigenpairs that were found."""

    values: Floats  # (modes,) descending, and above zero; there may be fewer than were asked for
    vectors: Floats  # (unknowns, modes)
    complete: bool  # False if the Lanczos method gave up, so that some may be missing


def largest_eigenpairs(factor: Factor, product: Product, count: int) -> Modes:
    """Return up to `count` positive eigenvalues with their vectors, where `product` multiplies by B.

    Repeated values are all found. In a free model, B acts on x as it lies in the datum.
    """
    pencil = _Pencil(factor, product)
    require_memory(64.0 * count * len(factor.layout.points), factor.unknowns)
    if pencil.size <= max(DENSE_SIZE, 3 * count):
        values, vectors = pencil.solve_dense()
        complete = True
        scale = np.abs(values).max(initial=0.0)
    else:
        with threads.single_blas():  # its idle threads would spin beside the kernel's
            values, vectors, scale, complete = _lanczos(pencil, count)
    positive_count = np.count_nonzero(values > ZERO_VALUE * scale)
    vectors = vectors[:, np.argsort(-values)[: min(count, positive_count)]]
    # Rayleigh's quotient, formed from the rows, has twice the digits of the factor.
    strains = factor.design.matrix @ pencil.expand(vectors)
    energies = np.einsum("ik,ik->k", strains, factor.weights @ strains)
    values = np.einsum("ik,ik->k", vectors, pencil.times_b(vectors)) / energies
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0)]
    return Modes(values[order], pencil.in_datum(vectors[:, order]), complete)


def normalise_shapes(shapes: Floats) -> Floats:
    """Scale shapes (k, points, dim) so that the largest displacement is one, and the largest component positive."""
    flat = shapes.reshape(len(shapes), shapes.shape[1] * shapes.shape[2])
    signs = np.sign(flat[np.arange(len(flat)), np.abs(flat).argmax(axis=1)])
    return np.asarray(shapes * (signs / norms(shapes).max(axis=1).clip(min=1e-300))[:, None, None] + 0.0)


class _Pencil:
    """The matrices B, N and N⁻¹ as operators on the unknowns `free`: those neither fixed nor held for the datum."""

    def __init__(self, factor: Factor, product: Product) -> None:
        self.factor = factor
        self.product = product
        self.free = np.flatnonzero(~(factor.layout.fixed | (factor.datum.holds() if factor.datum else False)))
        self.size = len(self.free)
        self._rows = factor.design.matrix[:, self.free]
        self._rows.eliminate_zeros()
        self._columns = (self._rows.T @ factor.weights.matrix(factor.weights.terms)).tocsr()

    def expand(self, x: Floats) -> Floats:
        """Extend vectors over the free unknowns to columns (unknowns, k) with zeros."""
        columns = np.zeros((len(self.factor.layout.points), x.size // max(self.size, 1)))
        columns[self.free] = x.reshape(self.size, columns.shape[1])
        return columns

    def in_datum(self, x: Floats) -> Floats:
        """Extend vectors over the free unknowns to columns (unknowns, k) that lie in the datum."""
        columns = self.expand(x)
        datum = self.factor.datum
        return columns - datum.drift(columns) if datum else columns

    def times_b(self, x: Floats) -> Floats:
        """Multiply by B. In a free model, the resultant of the product is removed."""
        loads = self.product(self.in_datum(x))
        datum = self.factor.datum
        return (loads - datum.resultant_forces(loads) if datum else loads)[self.free]

    def times_n(self, x: Floats) -> Floats:
        """Multiply by N, from the rows of the design matrix."""
        x = x.reshape(self.size, -1)
        return np.asarray(self._columns @ (self._rows @ x))

    def solve_n(self, loads: Floats) -> Floats:
        return self.factor.solve_held(self.expand(loads))[self.free]

    def solve_dense(self) -> tuple[Floats, Floats]:
        """Return all eigenvalues and eigenvectors, from a dense square root of N⁻¹."""
        sizes, axes = np.linalg.eigh(self.solve_n(np.eye(self.size)))
        root = axes * np.sqrt(sizes.clip(min=0))
        values, vectors = np.linalg.eigh(root.T @ self.times_b(root))
        return values, root @ vectors


def _lanczos(pencil: _Pencil, count: int) -> tuple[Floats, Floats, float, bool]:
    """Return at least the `count` largest positive eigenvalues, their vectors, the scale of |μ|, and convergence.

    One run may see a repeated value only once. So another run looks for more, with those found taken out of B
    (deflation).
    """
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    random = np.random.default_rng(1950)
    # Two steps of the power method give the order of the largest |μ|.
    probe = pencil.solve_n(pencil.times_b(random.standard_normal(pencil.size)))
    probe_loads = pencil.times_b(probe)
    values = np.empty(0)
    vectors = probe[:, :0]
    if not probe_loads.any():
        return values, vectors, 0.0, True
    scale = float(np.sqrt(np.vdot(probe_loads, pencil.solve_n(probe_loads)) / np.vdot(probe, pencil.times_n(probe))))
    loads = vectors  # N times the vectors

    def times_deflated(x: Floats) -> Floats:
        """Multiply by B, scaled and offset, without the eigenpairs found so far."""
        x = x.reshape(-1, 1)
        known = loads @ (values[:, None] * (loads.T @ x))
        return np.asarray(pencil.times_b(x) / scale + OFFSET * pencil.times_n(x) - known)

    products = times_deflated, pencil.times_n, pencil.solve_n
    b, n, n_inverse = (LinearOperator((pencil.size, pencil.size), product, dtype=float) for product in products)

    def run_arpack(wanted: int, tolerance: float) -> tuple[Floats, Floats, bool]:
        """Return further eigenvalues and vectors, and whether all that were wanted converged."""
        start = random.standard_normal(pencil.size)
        basis_size = min(max(2 * wanted + 1, 10 if wanted == 1 else 20), pencil.size)
        restarts = MAX_RESTARTS + 300 // wanted
        try:
            pairs = eigsh(
                b, wanted, M=n, Minv=n_inverse, which="LA", v0=start, ncv=basis_size, maxiter=restarts, tol=tolerance
            )
        except ArpackNoConvergence as partial:
            return partial.eigenvalues - OFFSET, partial.eigenvectors, False
        return pairs[0] - OFFSET, pairs[1], True

    least = ZERO_VALUE  # a further value counts only if it is larger
    while True:
        progress("Finding modes", min(len(values) / (count + 1), 0.9))
        new_values, new_vectors, converged = run_arpack(count, TOLERANCE)
        is_wanted = new_values > least
        if not is_wanted.any():
            return scale * values, vectors, scale, converged
        values = np.r_[values, new_values[is_wanted]]
        vectors = np.c_[vectors, new_vectors[:, is_wanted]]
        loads = pencil.times_n(vectors)
        least = np.sort(values)[-count] * (1 + SAME_VALUE) if len(values) >= count else ZERO_VALUE
        missed, _, converged = run_arpack(wanted=1, tolerance=CHECK_TOLERANCE)
        if not (missed > least).any():
            return scale * values, vectors, scale, converged


def ritz_basis(factor: Factor, loads: Floats, known: Floats) -> Floats:
    """Return new vectors (unknowns, k or fewer) for a Ritz basis: the solutions for these loads (unknowns, k).

    They are made orthonormal in N, to each other and to the `known` vectors of the basis. Those that add nothing are
    left out.
    """
    design = factor.design
    x = factor.estimate(loads)
    sizes = np.sqrt(np.abs(np.einsum("ik,ik->k", x, loads)))
    x = x[:, sizes > 0] / sizes[sizes > 0]
    loads = loads[:, sizes > 0] / sizes[sizes > 0]
    x -= known @ (known.T @ loads)
    strains = design.matrix @ x
    energies, vectors = np.linalg.eigh(strains.T @ (factor.weights @ strains))
    is_new = energies > NEW_ENERGY
    return np.asarray(x @ (vectors[:, is_new] / np.sqrt(energies[is_new])))
