"""Replace a point's bars or distances by fictitious ones that are equivalent to them.

The bars or distances at a point are its *members*, and together form a *star*. Either the members that lead to fixed
points are replaced, or the whole model is *condensed* to one star that holds the point as the model did. `stars` finds
substitutes with the same normal matrix N, an adapter builds the new model, and solving that afresh proves the result.

An *adapter* (`ModelAdapter`) shows a solved truss or network in common terms. A member's weight p is a bar's stiffness,
and its *free term* is a bar's lack of fit or a distance's misclosure. [pvv] is the weighted sum of squared residuals.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bridge import messages
from bridge.equivalence import stars
from bridge.equivalence.adapters.base import ModelAdapter, Replacement
from bridge.equivalence.adapters.dispatch import adapter_for
from bridge.equivalence.check import Equivalence, compare_adapters
from bridge.equivalence.stars import Star
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints, norms
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, rows_of
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.options import option
from normal.common.wording import count_of
from truss import Truss, TrussResult

EXACT = 1e-9  # a request that had to be rounded by less is not worth a warning


@copy_on_read
@dataclass(frozen=True, eq=False)
class Substitutes:
    """The fictitious bars or distances at one point."""

    point: str
    ends: Names  # the new fixed points
    directions: Floats  # (members, dim) from the point to its ends
    weights: Floats  # (members,)
    lengths: Floats  # (members,)
    areas: Floats  # (members,) NaN for a network, or without E
    free_terms: Floats  # (members, cases) misfits or misclosures
    normal: Floats  # (dim, dim) Σ p aᵀa, which the originals share
    original_directions: Floats  # (originals, dim) of those replaced; when condensing, of all the point's members
    original_weights: Floats  # (originals,)

    def __repr__(self) -> str:
        return f"Substitutes(point {self.point!r}, {count_of(len(self.ends), 'member')})"


@dataclass(frozen=True, eq=False)
class Substitution:
    """A model with substitutes in it, as `equivalent` returns it.

    Attributes
    ----------
    model : Truss or Network
        The new model, of the same kind as the original.
    stars : tuple of Substitutes
        For each point: the substitutes' `directions`, `weights`, `lengths`, `areas` and `free_terms`, and the names of
        their fixed `ends`.
    proof : Equivalence
        The comparison of the original with a fresh solution of `model`.
    warnings : tuple of str
        The messages of the `diagnostics`.
    result : TrussResult or Adjustment
        The solution of `model`.
    diagnostics : tuple of Diagnostic
        What should be checked.

    Examples
    --------
    >>> import bridge, trussnet
    >>> bridge.equivalent(trussnet.example("pyramid"), "P").stars
    (Substitutes(point 'P', 3 members),)
    """

    model: Truss | Network
    stars: tuple[Substitutes, ...]
    proof: Equivalence
    warnings: tuple[str, ...]
    result: TrussResult | Adjustment | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        members = sum(len(star.ends) for star in self.stars)
        verdict = "equivalent" if self.proof.equivalent else "not equivalent"
        return f"Substitution({count_of(members, 'substitute')} at {count_of(len(self.stars), 'point')}, {verdict})"


class _Request(NamedTuple):
    """The checked keywords of `equivalent`."""

    directions: Floats | None
    weights: Floats | None
    member_count: int | None
    complete: bool
    condense: bool
    length: float | None


@sharing_arrays()
def equivalent(
    model: Truss | Network | TrussResult | Adjustment,
    points: str | Sequence[str],
    *,
    directions: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    count: int | None = None,
    complete: bool = False,
    condense: bool = False,
    length: float | None = None,
) -> Substitution:
    """Replace each point's bars or distances to fixed points by fictitious ones that are equivalent.

    By default the substitutes are as few as possible, and lie along the principal axes.

    Parameters
    ----------
    model : Truss, Network, TrussResult or Adjustment
        A linear truss, or a network on a flat earth. A result is not solved again.
    points : str or sequence of str
        The free points whose members are replaced.
    directions : array_like, shape (k, dim), optional
        Give some, and the rest are conjugate to them; or give all, and get their weights.
    weights : array_like, shape (k,), optional
        Give the weights, and get their directions.
    count : int, optional
        The number of substitutes, with equal weights.
    complete : bool, default False
        Keep the number of members and the sum of squares [pvv] as well.
    condense : bool, default False
        Replace the whole model as the point sees it, and not just its members to fixed points.
    length : float, optional
        The distance of the new fixed points; by default about the mean length of the original members.

    Returns
    -------
    Substitution
        The new model, the substitutes, and the proof of equivalence.

    Raises
    ------
    InputError
        If a point has nothing to replace, or no equivalent substitutes meet the request.

    Examples
    --------
    >>> import bridge, trussnet
    >>> bridge.equivalent(trussnet.example("pyramid"), "P")
    Substitution(3 substitutes at 1 point, equivalent)
    """
    adapter = adapter_for(model)
    is_several = isinstance(points, Iterable) and not isinstance(points, str)
    names = tuple(dict.fromkeys(map(str, points if is_several else [points])))
    if not names:
        raise InputError("name at least one point")
    request = _Request(
        directions=None if directions is None else unit_vectors(directions, adapter.coordinates.shape[1]),
        weights=None if weights is None else _read_weights(weights),
        member_count=None if count is None else int(as_readonly_array(count, "count", (), np.intp)),
        complete=complete,
        condense=condense,
        length=None if length is None else float(as_readonly_array(length, "length", (), float)),
    )
    _check_request(request, adapter)

    replacements: list[Replacement] = []
    substitutes = []
    diagnostics = list(adapter.result.diagnostics)
    for point in rows_of(names, adapter.names, "point").tolist():
        taken = tuple(end for replacement in replacements for end in replacement.ends)
        replacement, original, miss = _replace_members(adapter, point, request, taken)
        replacements.append(replacement)
        substitutes.append(_describe_substitutes(adapter, replacement, original))
        if miss > EXACT:
            diagnostics.append(messages.REQUEST_ROUNDED(points=[adapter.names[point]], miss=miss))

    if condense:
        new = adapter_for(adapter.substitutes_alone(replacements))
        proof = _combine_proofs([compare_adapters(adapter, new, only=(name,)) for name in names])
        if len(names) > 1:
            diagnostics.append(messages.COVARIANCES_LOST(points=names))
    else:
        new = adapter_for(adapter.with_substitutes(replacements))
        proof = compare_adapters(adapter, new)
    return Substitution(
        model=new.model,
        stars=tuple(substitutes),
        proof=proof,
        warnings=warnings_of(diagnostics),
        result=new.result,
        diagnostics=tuple(diagnostics),
    )


def _check_request(request: _Request, adapter: ModelAdapter) -> None:
    """Refuse keywords that are out of range, contradict each other, or do not suit the model."""
    count = request.member_count
    if request.complete and request.condense:
        raise InputError("a condensed star cannot keep the [pvv] of the whole model; ask for complete or condense")
    if count is not None and (request.weights is not None or not 0 < count <= stars.MAX_MEMBERS):
        raise InputError(
            f"count must be from 1 to {stars.MAX_MEMBERS}, and stands for equal weights, so give no others"
        )
    if request.length is not None and not 1 / MAX_MAGNITUDE < request.length < MAX_MAGNITUDE:
        raise InputError("the length must be finite and above zero")
    if adapter.result.defect and not request.condense:
        raise InputError("a free model is held by no fixed point, only by a datum; fix more points, or condense it")


def _replace_members(
    adapter: ModelAdapter, point: int, request: _Request, taken: Names
) -> tuple[Replacement, Star, float]:
    """Return one point's replacement, its original star, and the share by which the request had to be rounded.

    The new fixed points get none of the names that are `taken`.
    """
    name = adapter.names[point]
    rows, original, normal = _original_star(adapter, point, request.condense)
    weights = request.weights
    if request.member_count is not None:
        weights = np.full(request.member_count, np.trace(normal) / request.member_count)
    if request.complete and weights is None and request.directions is None:
        weights = original.weights
    try:
        star, miss = stars.find_substitute(normal, request.directions, weights)
    except InputError as error:
        raise error.with_place(f"point {name!r}") from None
    count = len(star.weights)
    if request.complete and count != len(rows):
        raise InputError(
            f"point {name!r}: a complete substitute has {len(rows)} members like the original, not {count}"
        )
    if request.condense:
        case_count = len(adapter.model.cases) if isinstance(adapter.model, Truss) else 1
        free_terms: Floats = np.zeros((count, case_count))
    else:
        free_terms = stars.transfer_free_terms(original, adapter.free_terms(rows), star, request.complete)
    replacement = Replacement(
        point=point,
        rows=rows,
        star=star,
        free_terms=free_terms,
        length=request.length or _typical_length(adapter, point, rows),
        ends=adapter.name_anchors(point, count, taken),
    )
    return replacement, original, miss


def unit_vectors(directions: ArrayLike, dim: int) -> Floats:
    """Check a caller's directions, and return them as unit vectors (k, dim)."""
    try:
        vectors = np.atleast_2d(np.array(directions, float))
    except (TypeError, ValueError):
        vectors = np.empty((0, 0))
    if vectors.shape[1:] != (dim,) or not 0 < len(vectors) <= stars.MAX_MEMBERS:
        raise InputError(f"each direction needs {dim} components")
    if not (np.abs(vectors) < MAX_MAGNITUDE).all() or not (norms(vectors) > 0).all():
        raise InputError("a direction must be finite and not zero")
    return np.asarray(vectors / norms(vectors)[:, None])


def _read_weights(weights: ArrayLike) -> Floats:
    """Check a caller's weights, and return them as an array (k,)."""
    try:
        values = np.array(weights, float).ravel()
    except (TypeError, ValueError, OverflowError):
        raise InputError("weights must be a list of numbers") from None
    if not 0 < len(values) <= stars.MAX_MEMBERS or not (np.abs(values) < MAX_MAGNITUDE).all():
        raise InputError(f"give from 1 to {stars.MAX_MEMBERS} finite weights")
    return values


def require_free(adapter: ModelAdapter, point: int) -> None:
    """Refuse a point that has no unknown, or only a height."""
    if not adapter.free[point]:
        raise InputError(
            f"point {adapter.names[point]!r} is fixed or left out, so it has no ellipsoid; choose a free one"
        )
    if np.isnan(adapter.coordinates[point, :2]).any():
        raise InputError(
            f"point {adapter.names[point]!r} has a height alone, which no distance can give; choose another"
        )


def _original_star(adapter: ModelAdapter, point: int, condense: bool) -> tuple[Ints, Star, Floats]:
    """Return the rows that are replaced at a point, their star, and the N (dim, dim) that the substitutes must have."""
    require_free(adapter, point)
    rows = adapter.members(point)
    if not condense:
        far_ends = adapter.ends[rows].sum(axis=1) - point  # one of the two ends is the point itself
        rows = rows[adapter.far_ends_fixed(far_ends, rows)]
        if not len(rows):
            raise InputError(
                f"point {adapter.names[point]!r} has no {adapter.member} to a fixed point, so there is nothing to "
                f"replace; choose a point beside a fixed one, or condense the model to this one ({option('condense')})"
            )
    vectors = adapter.member_vectors(point, rows)
    star = Star(vectors / norms(vectors)[:, None], adapter.weights[rows])
    if not condense:
        return rows, star, star.normal
    # The condensed N is the inverse of the point's cofactor block: the same axes, with reciprocal eigenvalues.
    flexibilities = stars.principal_star(adapter.cofactor(point))
    if len(flexibilities.weights) < adapter.unknown_axes(point):
        raise InputError(
            f"the datum holds point {adapter.names[point]!r} along some direction; choose another point or datum"
        )
    return rows, star, Star(flexibilities.directions, 1 / flexibilities.weights).normal


def _typical_length(adapter: ModelAdapter, point: int, rows: Ints) -> float:
    """Return a round length for substitutes: the mean of these members, or without any about half the model's size."""
    if len(rows):
        return float(f"{np.mean(norms(adapter.member_vectors(point, rows))):.3g}")
    return float(f"{np.nanmax(np.abs(adapter.coordinates - adapter.coordinates[point])) / 2:.1g}") or 1.0


def _describe_substitutes(adapter: ModelAdapter, replacement: Replacement, original: Star) -> Substitutes:
    """Return the record of a replacement that the caller sees."""
    star = replacement.star
    lengths = np.full(len(replacement.ends), replacement.length)
    return Substitutes(
        point=adapter.names[replacement.point],
        ends=replacement.ends,
        directions=star.directions,
        weights=star.weights,
        lengths=lengths,
        areas=star.weights * lengths / adapter.modulus(replacement.rows),
        free_terms=replacement.free_terms,
        normal=star.normal,
        original_directions=original.directions,
        original_weights=original.weights,
    )


def _combine_proofs(proofs: list[Equivalence]) -> Equivalence:
    """Combine the proofs for single points into one, with the worst of each difference."""
    worst = {name: max(getattr(proof, name) for proof in proofs) for name in ("normal", "cofactors", "unknowns")}
    differences = tuple(dict.fromkeys(text for proof in proofs for text in proof.differences))
    return replace(proofs[0], **worst, equivalent=all(proof.equivalent for proof in proofs), differences=differences)
