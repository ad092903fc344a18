"""The listings of a solved truss: which rows each shows, and under what title.

The columns are declared in `columns.py`. The terminal lists a few bars or nodes, each in the load case that is worst
for it. The HTML page lists up to a few thousand, all in the case of its picture.
"""

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from trussnet.render.columns import HTML, TERMINAL, Column, make_listing
from trussnet.render.listing import PAGE_ROWS, TERMINAL_ROWS, Listing, largest_rows, page_rows
from trussnet.reports.truss import columns, reactions
from trussnet.reports.truss.columns import NOT_RATED, TrussColumn, TrussSubject

SHORT_ROWS = 5  # of the lesser listings in the terminal

# The keys of the terminal's listings that the HTML page replaces with longer ones.
COVERED_BY_PAGE = ("bars", "displacements", "reactions", "reaction-envelope", "softest-nodes")


def terminal_listings(truss: TrussSubject, tolerance: float | None) -> list[Listing]:
    """List the worst bars, nodes and cases. `tolerance` is the standard deviation behind `truss.scatter`."""
    listings = _load_listings(truss) if truss.result.cases else []
    node_count = int(truss.result.used.sum())
    majors = truss.state.ellipsoids.semi_axes[:, 0]
    softest = largest_rows(np.where(majors > 0, majors, np.nan), SHORT_ROWS)
    title = "Softest nodes, with their unit deformation ellipsoids"
    shown = [columns.NODE_ID, *columns.ELLIPSOID_COLUMNS]
    listings.append(make_listing(shown, truss, TERMINAL, softest, key="softest-nodes", title=title, total=node_count))
    if truss.scatter is None or tolerance is None:
        return listings
    cause = f"from length errors of {tolerance:g} {truss.units.length}".rstrip()
    nodes = make_listing(
        [columns.NODE_ID, *columns.SCATTER_COLUMNS],
        truss,
        TERMINAL,
        largest_rows(truss.scatter.ellipsoids.semi_axes[:, 0], SHORT_ROWS),
        key="node-scatter",
        title=f"Scatter of the nodes {cause}: semi-axes of the standard ellipsoid",
        total=node_count,
    )
    bars = make_listing(
        [columns.BAR_ID, columns.FORCE_SIGMA],
        truss,
        TERMINAL,
        largest_rows(truss.scatter.forces, SHORT_ROWS),
        key="force-scatter",
        title=f"Scatter of the forces {cause}",
        total=len(truss.model.bars),
    )
    return [*listings, nodes, bars]


def _load_listings(truss: TrussSubject) -> list[Listing]:
    """List what the loads do: forces, displacements, reactions, energies and the effect of a lost bar."""
    result, model = truss.result, truss.model
    movable = result.used & ~model.fixed.all(axis=1)
    listings = [
        _worst_bars(truss),
        _largest_vectors(truss, columns.DISPLACEMENT, result.displacements, movable, "Largest displacements"),
        _largest_vectors(truss, columns.REACTION, result.reactions, result.supported, "Largest reactions"),
    ]
    if len(result.cases) > 1 and result.supported.any():
        listings.append(reactions.envelope_listing(result, TERMINAL_ROWS))
    if len(model.constraints):
        constrained = np.isin(np.arange(len(model.nodes)), model.constraints.nodes)
        title = "Largest constraint forces"
        listings.append(_largest_vectors(truss, columns.CONSTRAINT_FORCE, result.constraint_forces, constrained, title))
    cases = largest_rows(np.nan_to_num(result.strain_energy))
    total = len(result.cases)
    listings.append(make_listing(columns.CASE_COLUMNS, truss, TERMINAL, cases, key="cases", title="Cases", total=total))
    return [*listings, _worst_losses(truss)]


def _bar_sizes(truss: TrussSubject) -> Floats:
    """Return the measure (cases, bars) by which bars are ranked: the utilisation, or failing that the force."""
    return np.nan_to_num(truss.result.utilisation, nan=NOT_RATED) if truss.rated else np.abs(truss.result.forces)


def _worst_bars(truss: TrussSubject) -> Listing:
    """List the most utilised or most loaded bars."""
    sizes = _bar_sizes(truss)
    bars = largest_rows(sizes.max(axis=0))
    shown = [*columns.BAR_NAME_COLUMNS, columns.ROW_CASE, *columns.BAR_CASE_COLUMNS, *columns.BAR_COLUMNS]
    title = "Most utilised bars" if truss.rated else "Largest bar forces, tension positive"
    subject = truss.in_worst_cases(sizes, bars)
    return make_listing(shown, subject, TERMINAL, bars, key="bars", title=title, total=len(truss.model.bars))


def _largest_vectors(truss: TrussSubject, column: TrussColumn, vectors: Floats, among: Bools, title: str) -> Listing:
    """List the nodes, out of those marked in `among`, where the column's vectors (cases, nodes, dim) are longest."""
    sizes = np.where(among, norms(vectors), np.nan)
    nodes = largest_rows(sizes.max(axis=0), SHORT_ROWS)
    shown = [columns.NODE_ID, columns.ROW_CASE, column]
    subject = truss.in_worst_cases(sizes, nodes)
    return make_listing(shown, subject, TERMINAL, nodes, key=column.json_key, title=title, total=int(among.sum()))


def _worst_losses(truss: TrussSubject) -> Listing:
    """List the bars whose loss would add the greatest share to a case's strain energy, without leaving a mechanism."""
    state = truss.state
    # A case without strain energy gets a share of zero. Its divisor stays finite, since a loss may be infinite.
    energies = np.where(state.strain_energy > 0, state.strain_energy, 1e300)
    shares = state.loss_energy / energies[:, None]
    dispensable = np.isfinite(state.loss_energy).all(axis=0) & ~state.slack.all(axis=0)
    bars = largest_rows(np.where(dispensable, shares.max(axis=0), np.nan), SHORT_ROWS)
    share: TrussColumn = Column("added_strain_energy", lambda _: shares.max(axis=0), TERMINAL, format=".1%")
    among = "by the tangent stiffness of each case" if state.nonlinear else "among those that are not critical"
    return make_listing(
        [columns.BAR_ID, columns.ROW_CASE, columns.REDUNDANCY, share],
        truss.in_worst_cases(shares, bars),
        TERMINAL,
        bars,
        key="losses",
        title=f"Bars whose loss would hurt most, {among}",
    )


def page_listings(truss: TrussSubject) -> list[Listing]:
    """List the bars, the nodes and the reactions in the subject's load case, which is None only if there is none."""
    result = truss.result
    if truss.case is None:
        return [_page_bars(truss, ""), _page_nodes(truss, "")]
    in_case = f", case {result.cases[truss.case]}"
    supports = make_listing(
        [columns.NODE_ID, columns.REACTION],
        truss,
        HTML,
        page_rows(norms(result.reactions[truss.case]), result.supported),
        key="reactions",
        title="Reactions" + in_case,
        total=int(result.supported.sum()),
        item="point",
        order="largest",
    )
    listings = [_page_bars(truss, in_case), _page_nodes(truss, in_case), supports]
    if len(result.cases) > 1 and result.supported.any():
        listings.append(reactions.envelope_listing(result, PAGE_ROWS))
    return listings


def _page_bars(truss: TrussSubject, in_case: str) -> Listing:
    """List the bars for the HTML page, and flag those that are overloaded in any case."""
    result = truss.result
    if result.cases:
        bars = page_rows(_bar_sizes(truss).max(axis=0))
        order = "most utilised" if truss.rated else "most loaded"
    else:
        bars = page_rows(-result.redundancy)
        order = "least redundant"
    envelope = columns.BAR_ENVELOPE_COLUMNS if len(result.cases) > 1 else []
    return make_listing(
        [*columns.BAR_NAME_COLUMNS, *columns.BAR_CASE_COLUMNS, *envelope, *columns.BAR_COLUMNS],
        truss,
        HTML,
        bars,
        key="bars",
        title="Bars" + in_case,
        total=len(truss.model.bars),
        item="member",
        order=order,
        flagged=(result.utilisation[:, bars] > 1).any(axis=0).tolist(),
    )


def _page_nodes(truss: TrussSubject, in_case: str) -> Listing:
    """List the nodes for the HTML page."""
    result = truss.result
    if truss.case is None:
        nodes = page_rows(result.ellipsoids.semi_axes[:, 0], result.used)
        order = "softest"
    else:
        nodes = page_rows(norms(result.displacements[truss.case]), result.used)
        order = "most displaced"
    return make_listing(
        [*columns.NODE_NAME_COLUMNS, columns.DISPLACEMENT, *columns.NODE_COLUMNS],
        truss,
        HTML,
        nodes,
        key="nodes",
        title="Nodes" + in_case,
        total=int(result.used.sum()),
        item="point",
        order=order,
    )
