"""Replacing a point's ties, or all that it sees of the model, by fictitious ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from bridge.equivalence import stars
from bridge.equivalence.adapters.base import ModelAdapter, Replacement
from bridge.equivalence.adapters.dispatch import adapter_for
from bridge.equivalence.check import Equivalence, verdict
from bridge.equivalence.stars import Star
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints, norms
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, rows_of
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.errors import InputError
from normal.common.names import Names
from truss import Truss, TrussResult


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
    original_weights: Floats


@dataclass(frozen=True, eq=False)
class Substitution:
    """A model of the same kind with substitutes in it, and the proof from solving it afresh."""

    model: Truss | Network
    stars: tuple[Substitutes, ...]
    proof: Equivalence
    warnings: tuple[str, ...]
    _solved: TrussResult | Adjustment | None = field(default=None, repr=False)  # the new model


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
    """Replace each point's bars or distances to fixed points by fictitious ones, by default along the principal axes.

    Give some `directions` and the rest are conjugate, or all and get the weights; give `weights` and get directions;
    or a `count` of equal weights. `complete` keeps the number of members, and [pvv]. `condense` replaces the whole
    model as the point sees it. `length` places the new fixed points. A solved model is not solved again.
    """
    trade = adapter_for(model)
    several = isinstance(points, Iterable) and not isinstance(points, str)
    wanted = tuple(dict.fromkeys(map(str, points if several else [points])))
    if count is not None:
        count = int(as_readonly_array(count, "count", (), np.intp))
    if length is not None:
        length = float(as_readonly_array(length, "length", (), float))
    if not wanted:
        raise InputError("name at least one point")
    if complete and condense:
        raise InputError("a condensed star cannot keep the [pvv] of the whole model; ask for complete or condense")
    if count is not None and (weights is not None or not 0 < count <= stars.MOST):
        raise InputError(f"count must be from 1 to {stars.MOST}, and stands for equal weights, so give no others")
    if length is not None and not 1 / MAX_MAGNITUDE < length < MAX_MAGNITUDE:
        raise InputError("the length must be finite and above zero")
    if trade.result.defect and not condense:
        raise InputError("a free model has no ties that hold it, only a datum; fix more points, or condense it")
    aims = None if directions is None else unit_vectors(directions, trade.coordinates.shape[1])
    given = None if weights is None else _weights(weights)

    grafts: list[Replacement] = []
    originals, notes = [], list(trade.result.warnings)
    for point in rows_of(wanted, trade.names, "point").tolist():
        name = trade.names[point]
        rows, original, normal = _ties(trade, point, condense)
        shares = given if count is None else np.full(count, np.trace(normal) / count)
        if complete and shares is None and aims is None:
            shares = original.weights
        try:
            star, mended = stars.substitute(normal, aims, shares)
        except InputError as error:
            raise InputError(f"point {name!r}: {error}") from None
        if complete and len(star.weights) != len(rows):
            raise InputError(
                f"point {name!r}: a complete substitute has {len(rows)} members like the original, not "
                f"{len(star.weights)}"
            )
        if mended > 1e-9:
            notes.append(f"point {name!r}: the request missed equivalence by {mended:.1g}, and was rounded to meet it")
        cases = len(trade.model.cases) if isinstance(trade.model, Truss) else 1
        terms: Floats = np.zeros((len(star.weights), cases))
        if not condense:
            terms = stars.free_terms(original, trade.terms(rows), star, complete)
        reach = length or _typical_length(trade, point, rows)
        ends = trade.new_ends(point, len(star.weights), tuple(end for graft in grafts for end in graft.ends))
        grafts.append(Replacement(point, rows, star, terms, reach, ends))
        originals.append(original)

    new = adapter_for(trade.condensed(grafts) if condense else trade.replaced(grafts))
    if condense:
        proof = _worst([verdict(trade, new, (name,)) for name in wanted])
        if len(wanted) > 1:
            notes.append("each point is condensed by itself, so the covariances between the points are not kept")
    else:
        proof = verdict(trade, new)
    found = (_described(trade, graft, original) for graft, original in zip(grafts, originals, strict=True))
    return Substitution(new.model, tuple(found), proof, tuple(notes), new.result)


def unit_vectors(directions: ArrayLike, dim: int) -> Floats:
    try:
        vectors = np.atleast_2d(np.array(directions, float))
    except (TypeError, ValueError):
        vectors = np.empty((0, 0))
    if vectors.shape[1:] != (dim,) or not 0 < len(vectors) <= stars.MOST:
        raise InputError(f"each direction needs {dim} components")
    if not (np.abs(vectors) < MAX_MAGNITUDE).all() or not (norms(vectors) > 0).all():
        raise InputError("a direction must be finite and not zero")
    return np.asarray(vectors / norms(vectors)[:, None])


def _weights(weights: ArrayLike) -> Floats:
    try:
        values = np.array(weights, float).ravel()
    except (TypeError, ValueError, OverflowError):
        raise InputError("weights must be a list of numbers") from None
    if not 0 < len(values) <= stars.MOST or not (np.abs(values) < MAX_MAGNITUDE).all():
        raise InputError(f"give from 1 to {stars.MOST} finite weights")
    return values


def require_free(trade: ModelAdapter, point: int) -> None:
    if not trade.free[point]:
        raise InputError(
            f"point {trade.names[point]!r} is fixed or left out, so it has no ellipsoid; choose a free one"
        )
    if np.isnan(trade.coordinates[point, :2]).any():
        raise InputError(f"point {trade.names[point]!r} has a height alone, which no distance can give; choose another")


def _ties(trade: ModelAdapter, point: int, condense: bool) -> tuple[Ints, Star, Floats]:
    """The rows that go, their star, and the N that the substitutes must have."""
    require_free(trade, point)
    rows = trade.members(point)
    if not condense:
        rows = rows[trade.holds(trade.ends[rows].sum(axis=1) - point, rows)]
        if not len(rows):
            raise InputError(
                f"point {trade.names[point]!r} has no {trade.member} to a fixed point, so there is nothing to replace; "
                "choose a point beside a fixed one, or condense the model to this one (--condense)"
            )
    sights = trade.sights(point, rows)
    star = Star(sights / norms(sights)[:, None], trade.weights[rows])
    if not condense:
        return rows, star, star.normal
    flexible = stars.principal(trade.cofactor(point))
    if len(flexible.weights) < trade.unknown_axes(point):
        raise InputError(
            f"the datum holds point {trade.names[point]!r} along some direction; choose another point or datum"
        )
    return rows, star, Star(flexible.directions, 1 / flexible.weights).normal


def _typical_length(trade: ModelAdapter, point: int, rows: Ints) -> float:
    if len(rows):
        return float(f"{np.mean(norms(trade.sights(point, rows))):.3g}")
    return float(f"{np.nanmax(np.abs(trade.coordinates - trade.coordinates[point])) / 2:.1g}") or 1.0


def _described(trade: ModelAdapter, graft: Replacement, original: Star) -> Substitutes:
    star, lengths = graft.star, np.full(len(graft.ends), graft.length)
    areas = star.weights * lengths / trade.modulus(graft.rows)
    return Substitutes(
        trade.names[graft.point],
        graft.ends,
        star.directions,
        star.weights,
        lengths,
        areas,
        graft.terms,
        star.normal,
        original.directions,
        original.weights,
    )


def _worst(proofs: list[Equivalence]) -> Equivalence:
    worst = {name: max(getattr(proof, name) for proof in proofs) for name in ("normal", "cofactors", "unknowns")}
    differences = tuple(dict.fromkeys(text for proof in proofs for text in proof.differences))
    return replace(proofs[0], **worst, equivalent=all(p.equivalent for p in proofs), differences=differences)
