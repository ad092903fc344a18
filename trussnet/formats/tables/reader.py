"""Read a model from sheets: find their tables, tell a truss from a network, and choose the tables that count.

A table is known by the name of its file or sheet, or else by its header. A folder may also hold results, old copies and
unrelated lists. Such a table is left out with a warning, or refused if it looks like input. The chosen tables go to
`truss.reader` or `network.reader`.

A sheet is a CSV file or a sheet of a workbook, and is `chosen` if the user named its very file. A sheet that does not
bear the name of a table is read *on trial*: its messages are kept apart, and count only if one of its tables is used.
`links` is the name of the table that joins the nodes or points: "bars" or "observations".
"""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from normal.common.errors import InputError
from normal.common.wording import quote_names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.tables import headers, schema, vocabulary
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid, Sheet
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.detection.column_mapping import ColumnMapping, peek_at_settings, refuse_unapplied_mapping
from trussnet.formats.tables.detection.joined_ends import split_joined_ends
from trussnet.formats.tables.detection.layout import DetectedTable, tables_in
from trussnet.formats.tables.detection.margins import trim_margins

_BOTH_DISCIPLINES = "there are both bars and observations; keep a truss and a network apart"
_LEAVE_OUT = "or put # before the name of its file or sheet to leave it out"


def read(sheets: Sequence[Sheet], context: ReadContext) -> Source:
    """Read the truss or the network that these sheets hold."""
    mapping = ColumnMapping(peek_at_settings(sheets, context.path), context)
    trials: dict[str, ReadContext] = {}  # by a sheet's place: the messages of one that is read on trial
    sheets = _sheets_of_one_discipline(mapping.apply(sheets), context)
    detected = split_joined_ends(_detect_tables(sheets, context, trials), context)
    mapping.warn_of_unused_rules()
    links = _bars_or_observations(detected, context)
    is_truss = links == "bars"
    names = (*schema.TRUSS_TABLES, "sections", "settings") if is_truss else schema.NETWORK_TABLES
    # Both lists of tables open with that of the nodes or points, and then that of the bars or observations.
    detected = _name_table_of_places(detected, names[0])
    complaint = ""
    if not any(candidate.table == names[0] for candidate in detected):
        complaint = f"the table of {names[0]} is missing; add it beside the {links}" + _describe_detected(detected)
    if is_truss:
        if complaint:
            context.stop(context.path, complaint)
        detected = list(map(_disown_false_settings, detected))
    for candidate in detected:
        if candidate.table not in names:
            _leave_out(candidate, links, context)
    tables = _match_columns({name: _choose_tables(name, detected, context) for name in names}, context, trials)
    context.check()
    context.places.update({name: parts[0].place for name, parts in tables.items()})
    return _build_model(tables, context, complaint)


def _build_model(tables: dict[str, list[Table]], context: ReadContext, no_points: str) -> Source:
    """Hand the tables to their discipline's reader. `no_points` is the complaint if there is no table of points."""
    # Imported here, so that reading one discipline's tables does not import the other.
    if "bars" in tables:
        from trussnet.formats.tables.truss.reader import read_truss

        return read_truss(tables, context)
    from trussnet.formats.tables.network.reader import read_network

    benchmarks = _points_of_levelling(tables["observations"], context) if no_points else None
    if benchmarks is not None:
        tables["points"] = [benchmarks]
        no_points = ""
    return read_network(tables, context, no_points)


def _bars_or_observations(detected: list[DetectedTable], context: ReadContext) -> str:
    """Which of these two tables the model has. If both were detected, the name of a sheet decides."""
    links = [candidate for candidate in detected if candidate.table in ("bars", "observations")]
    if not links:
        context.stop(
            context.path,
            "no model was found; a truss needs tables of nodes (with a header such as id, x, y) and bars (from, to), "
            "a network of points and observations (from, to, value)" + _describe_detected(detected),
        )
    if len({candidate.table for candidate in links}) == 2:
        links = [candidate for candidate in links if _is_named(candidate) or candidate.sheet.chosen]
        if not links:
            context.stop(context.path, _BOTH_DISCIPLINES)
    return links[0].table


def _name_table_of_places(detected: list[DetectedTable], name: str) -> list[DetectedTable]:
    """Nodes and points have alike headers, so both count as `name`, unless a sheet is called so."""
    if any(candidate.table == name and _is_named(candidate) for candidate in detected):
        return detected
    return [
        candidate._replace(table=name) if candidate.table in ("nodes", "points") else candidate
        for candidate in detected
    ]


def _disown_false_settings(candidate: DetectedTable) -> DetectedTable:
    """Beside a truss, a sheet called settings may hold anything. It counts only with the columns name and value."""
    if candidate.table != "settings":
        return candidate
    columns = schema.columns_named("settings", candidate.grid.header)
    return candidate if columns >= {"name", "value"} else candidate._replace(table="")


def _points_of_levelling(observations: list[Table], context: ReadContext) -> Table | None:
    """A table of the points that the observations name, if all are height differences, which need no coordinates."""
    from geodesy import Kind
    from trussnet.formats.tables.network.kinds import read_kinds, settle_columns

    ends: list[str] = []
    for part in observations:
        # Its faults are reported when it is read in earnest.
        trial = Table(part.name, part.grid, ReadContext(context.path), part.title)
        if (read_kinds(settle_columns(trial)) != Kind.HEIGHT_DIFF).any():
            return None
        ends += chain.from_iterable(zip(trial.cells("from"), trial.cells("to"), strict=True))
    names = list(dict.fromkeys(filter(None, map(str.strip, ends))))
    if not names:
        return None
    context.note(
        "points-from-levelling",
        f"There is no table of points, so the network is free, with these: {quote_names(names, 20)}.",
    )
    place = LinePlaces(str(context.path), range(1, len(names) + 1))
    return Table("points", Grid(("id",), str(context.path), [SEPARATOR.join(names)], place, ""), context)


def _sheets_of_one_discipline(sheets: Sequence[Sheet], context: ReadContext) -> list[Sheet]:
    """Drop the sheets whose names open with #, and those of the other discipline in a folder that holds both."""
    by_table: dict[str, Sheet] = {}
    for sheet in sheets:
        table = schema.table_named(sheet.name)
        if table in by_table and table != "observations":
            text = f"this and {by_table[table].place} could both be the {table}; remove or rename one"
            context.error(sheet.place, text)
            context.check()
        if table and not sheet.name.startswith("#"):
            by_table[table] = sheet
    foreign = _tables_of_other_discipline(by_table, context)
    kept = [sheet for sheet in sheets if sheet.chosen or not sheet.name.startswith("#")]
    return [sheet for sheet in kept if schema.table_named(sheet.name) not in foreign]


def _tables_of_other_discipline(by_table: dict[str, Sheet], context: ReadContext) -> Sequence[str]:
    """The tables to leave out if there are both bars and observations. The file that the user named decides."""
    if not {"bars", "observations"} <= by_table.keys():
        return ()
    chosen = [table for table, sheet in by_table.items() if sheet.chosen]
    if not chosen:
        context.stop(context.path, _BOTH_DISCIPLINES)
    wanted: Sequence[str] = schema.TRUSS_TABLES
    foreign: Sequence[str] = schema.NETWORK_TABLES
    if chosen[0] not in wanted:
        wanted, foreign = foreign, wanted
    if wanted[0] not in by_table:  # nodes may serve as points, and points as nodes
        foreign = foreign[1:]
    for table in sorted(by_table.keys() & set(foreign)):
        text = f"this table is not read, because a model of {wanted[1]} has no {table}"
        context.warn("table-not-read", by_table[table].place, text)
    return foreign


def _detect_tables(sheets: list[Sheet], context: ReadContext, trials: dict[str, ReadContext]) -> list[DetectedTable]:
    """The tables on all sheets. Adds to `trials`."""
    detected: list[DetectedTable] = []
    whole_model = ""  # the name of the chosen file if it holds a whole model; files beside it may hold other models
    for sheet in sorted(sheets, key=_reading_order):
        is_wanted = sheet.chosen or len(sheets) == 1
        if not is_wanted and _is_unrelated(sheet, whole_model):
            continue
        on_sheet = _detect_on_sheet(sheet, is_wanted, detected, context, trials)
        tables = {candidate.table for candidate in on_sheet}
        if whole_model and any(earlier.table in tables for earlier in detected):
            text = f"this table is not read, because {detected[0].sheet.place} holds a table of the same kind"
            context.warn("table-not-read", sheet.place, text)
            continue
        if not on_sheet:
            _warn_of_sheet_without_tables(sheet, context)
        detected += on_sheet
        if sheet.chosen and tables & {"nodes", "points"} and tables & {"bars", "observations"}:
            whole_model = sheet.name
    return detected


def _is_unrelated(sheet: Sheet, whole_model: str) -> bool:
    """Whether a sheet's name shows it to hold remarks, or another model than the file called `whole_model`."""
    if schema.key(sheet.name) in vocabulary.REMARKS:
        return True
    return bool(whole_model) and not schema.table_named(sheet.name) and whole_model not in sheet.name


def _detect_on_sheet(
    sheet: Sheet, is_wanted: bool, earlier: list[DetectedTable], context: ReadContext, trials: dict[str, ReadContext]
) -> list[DetectedTable]:
    """The tables on one sheet. One without a table's name is read on trial: its faults count only if it is used."""
    if is_wanted or schema.table_named(sheet.name):
        return tables_in(sheet, context, earlier)
    if headers.announces_results(sheet.name):
        return []
    try:
        return tables_in(sheet, trials.setdefault(sheet.place, ReadContext(context.path)), earlier)
    except InputError:
        if headers.table_of_title(sheet.name):
            raise
        return []


def _warn_of_sheet_without_tables(sheet: Sheet, context: ReadContext) -> None:
    """Warn, except of a .txt file, which is mostly prose."""
    if sheet.place.lower().endswith(".txt"):
        return
    if schema.table_named(sheet.name):
        context.warn("table-without-rows", sheet.place, "this table has no rows")
    else:
        context.warn("table-not-read", sheet.place, "this table is not read: it is of no model")


def _reading_order(sheet: Sheet) -> tuple[bool, bool, bool]:
    """A key that sorts first the file that the user named, and then those that declare the ids to
    which others refer.
    """
    places = ("nodes", "points")
    return (
        not sheet.chosen,
        schema.table_named(sheet.name) not in places,
        headers.table_of_title(sheet.name) not in places,
    )


def _is_named(detected: DetectedTable) -> bool:
    """Whether a table's file or sheet bears its name."""
    named = schema.table_named(detected.sheet.name)
    return named == detected.table or {named, detected.table} == {"nodes", "points"}


def _label(detected: DetectedTable) -> str:
    """A table's own title, or else its sheet's name."""
    return detected.title or detected.sheet.name


def _describe_header(detected: DetectedTable) -> str:
    """A table's header for a message, with the table that it was taken for."""
    if not any(detected.grid.header):
        return f"{quote_cell(', '.join(detected.grid.columns))} (no header)"
    header = quote_cell(", ".join(detected.grid.header))
    return f"{header} ({detected.table})" if detected.table else header


def _describe_detected(detected: list[DetectedTable]) -> str:
    """A sentence to add to an error, which lists the first few tables that were detected."""
    listed = [f"{candidate.grid.header_place}: {_describe_header(candidate)}" for candidate in detected[:5]]
    return f". Found were {'; '.join(listed)}" if listed else ""


def _leave_out(detected: DetectedTable, links: str, context: ReadContext) -> None:
    """Warn of a table that is none of the model's, or refuse it. `links` is "bars" or "observations"."""
    label = _label(detected)
    is_history = headers.announces_results(label) or headers.mentions(label, vocabulary.STALE_TITLES)
    if _looks_like_input(detected, links) and not is_history:
        context.error(
            detected.grid.header_place,
            f"this table could change the result, but is not understood: {_describe_header(detected)}; "
            "give it the header of a "
            f"table of the {'truss' if links == 'bars' else 'network'}, remove it, {_LEAVE_OUT}",
        )
    elif not detected.sheet.place.lower().endswith(".txt") or detected.sheet.chosen:
        reason = "no table of a model has its name or columns"
        if detected.table:
            reason = f"a model of {links} has no {detected.table}"
        context.warn("table-not-read", detected.grid.header_place, f"this table is not read, because {reason}")


def _looks_like_input(detected: DetectedTable, links: str) -> bool:
    """Whether the title or the columns of a table that is none of the model's suggest that it was meant to count."""
    grid = detected.grid
    label = _label(detected)
    hint = headers.table_of_title(label)
    if detected.table:
        is_misread = detected.table in ("bars", "observations") and hint == links
        return is_misread or detected.table in ("supports", "ties")
    has_ids = any(headers.mentions(header, "node|joint|member|bar|element|point") for header in grid.header)
    lacks_only_header = not any(grid.header) and hint not in ("", "sections", "nodes", "settings")
    return (
        (has_ids and unused.could_matter(grid))
        or lacks_only_header
        or headers.mentions(label, vocabulary.INPUT_TITLES)
        or bool(schema.likely_typo_of(label, ("loads", "bar_loads", "supports", "gravity", "combinations")))
    )


def _choose_tables(table: str, detected: list[DetectedTable], context: ReadContext) -> list[DetectedTable]:
    """Among the detected tables of one name, those that count: not empty ones, results or old copies."""
    candidates = [candidate for candidate in detected if candidate.table == table]
    candidates.sort(key=lambda candidate: not _is_named(candidate))
    candidates = [candidate for candidate in candidates if len(candidate.grid.place.numbers)] or candidates[:1]
    kept = _without_history(table, candidates)
    if table in ("nodes", "points", "bars", "settings", "covariances", "combinations"):  # a model has only one
        for further in kept[1:]:
            if not _adds_nothing(further, kept[0]):
                text = f"this and {kept[0].grid.header_place} could both be the {table}"
                context.error(further.grid.header_place, f"{text}; join them, remove one, {_LEAVE_OUT}")
        kept = kept[:1]
    for candidate in candidates:
        if not any(candidate is other for other in kept):
            place = candidate.grid.header_place if candidate.title else candidate.sheet.place
            context.warn("table-not-read", place, f"this table is not read: it holds results, or repeats the {table}")
            text = f"The table {quote_cell(_label(candidate))} was left out, as a result or a repetition."
            context.note("table-not-read", text)
    return kept


def _without_history(table: str, candidates: list[DetectedTable]) -> list[DetectedTable]:
    """Drop the tables that are titled as results or as old copies, unless the model would then lack what it needs."""
    kept = [candidate for candidate in candidates if not headers.announces_results(candidate.title)]
    if not kept and table in ("nodes", "points", "bars", "observations"):
        kept = candidates[:1]
    return [candidate for candidate in kept if not headers.mentions(_label(candidate), vocabulary.STALE_TITLES)] or kept


def _adds_nothing(further: DetectedTable, main: DetectedTable) -> bool:
    """Whether a second table has no column that the first lacks, and no further bar or fixed point."""
    columns = _columns_by_name(further)
    main_columns = _columns_by_name(main)
    if columns.keys() - main_columns.keys() - {"", "id"}:
        return False
    if further.table == "bars":
        return _pairs_of_ends(columns) <= _pairs_of_ends(main_columns)
    if further.table not in ("nodes", "points") or not columns.keys() <= {"", "id", "x", "y", "z"}:
        return False
    if headers.mentions(_label(further), "control|fixed|known|benchmarks?"):
        return False
    return _is_named(main) or all(main_columns[axis] == columns[axis] for axis in columns.keys() & {"x", "y"})


def _columns_by_name(detected: DetectedTable) -> dict[str, str]:
    """A table's columns under the product's names; "" for one that is not known."""
    names = (schema.column_named(detected.table, header)[0] for header in detected.grid.header)
    return dict(zip(names, detected.grid.columns, strict=True))


def _pairs_of_ends(columns: dict[str, str]) -> set[tuple[str, str]]:
    """The ids of the two ends of each bar in a table."""
    return set(zip(columns.get("from", "").split(SEPARATOR), columns.get("to", "").split(SEPARATOR), strict=False))


def _match_columns(
    chosen: dict[str, list[DetectedTable]], context: ReadContext, trials: dict[str, ReadContext]
) -> dict[str, list[Table]]:
    """Match the columns of the chosen tables. Each name gets at least one table, if only an empty one."""
    empty = Grid((), str(context.path), [], LinePlaces(str(context.path), ()), "")
    tables: dict[str, list[Table]] = {name: [] for name in chosen}
    recognised = []  # the tables that were told by their columns, and not by their sheet's name
    for name, parts in chosen.items():
        for part in parts:
            if part.sheet.place in trials:
                context.absorb(trials.pop(part.sheet.place))
            others = [(other.table, other.grid) for other in chain(*chosen.values()) if other is not part]
            table = Table(name, trim_margins(name, part.grid, context, others), context, _label(part))
            tables[name].append(table)
            if name == "settings":
                refuse_unapplied_mapping(table, part.sheet.name)
            if not len(table):
                context.warn("table-without-rows", part.sheet.place, "this table has no rows")
            elif not _is_named(part) or len(parts) > 1:
                where = part.grid.header_place.removeprefix(str(context.path) + ", ")
                where = where.removeprefix(str(Path(part.sheet.place).parent)).lstrip("/\\")
                recognised.append(f"{name.replace('_', ' ')} ({where})")
        tables[name] = tables[name] or [Table(name, empty, context)]
    if recognised:
        context.note(
            "tables-recognised", f"Tables were recognised by their columns: {'; '.join(recognised)}.", first=True
        )
    return tables
