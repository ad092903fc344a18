"""Which of the tables found make the model, and whether it is a truss or a network."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from normal.common.errors import InputError
from normal.common.wording import quote_names
from trussnet.formats.common.reading import Lines, ReadContext, Source, quote_cell
from trussnet.formats.tables import headers, schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid, Sheet
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.detection.joined_ends import with_bars
from trussnet.formats.tables.detection.layout import Found, tables_in
from trussnet.formats.tables.detection.margins import trimmed

_STALE = "old|backup|bak|copy|previous|prev|orig|original|superseded|unused"
_LEAVE_OUT = "or put # before the name of its file or sheet to leave it out"


def read(sheets: Sequence[Sheet], reading: ReadContext) -> Source:
    trials: dict[str, ReadContext] = {}
    found = with_bars(_survey(_of_one_trade(sheets, reading), reading, trials), reading)
    kinds = [table for table in ("bars", "observations") if any(one.table == table for one in found)]
    if len(kinds) == 2:
        kinds = [one.table for one in found if one.table in kinds and (_is_named(one) or one.sheet.chosen)][:1]
        if not kinds:
            reading.stop(reading.path, "there are both bars and observations; keep a truss and a network apart")
    if not kinds:
        reading.stop(
            reading.path,
            "no model was found; a truss needs tables of nodes (with a header such as id, x, y) and bars (from, to), "
            "a network of points and observations (from, to, value)" + _seen(found),
        )
    names = (*schema.TRUSS_TABLES, "sections", "settings") if kinds == ["bars"] else schema.NETWORK_TABLES
    if not any(one.table == names[0] and _is_named(one) for one in found):
        found = [one._replace(table=names[0]) if one.table in ("nodes", "points") else one for one in found]
    missing = f"the table of {names[0]} is missing; add it beside the {kinds[0]}" + _seen(found)
    if any(one.table == names[0] for one in found):
        missing = ""
    elif kinds == ["bars"]:
        reading.stop(reading.path, missing)
    if kinds == ["bars"]:  # a sheet of this name may hold anything
        found = [one._replace(table="") if one.table == "settings" and not _has_settings(one) else one for one in found]
    for one in found:
        if one.table not in names:
            _leave_out(one, kinds[0], reading)
    tables = _tables({name: _chosen(name, found, reading) for name in names}, reading, trials)
    reading.check()
    reading.places.update({name: parts[0].place for name, parts in tables.items()})
    if kinds == ["bars"]:
        from trussnet.formats.tables.truss.reader import read_truss  # truss

        return read_truss(tables, reading)
    from trussnet.formats.tables.network.reader import read_network  # geodesy

    if missing and (benchmarks := _benchmarks(tables["observations"], reading)):
        tables["points"], missing = [benchmarks], ""
    return read_network(tables, reading, missing)


def _benchmarks(observations: list[Table], reading: ReadContext) -> Table | None:
    """The points that the observations name, if all are levelled: those need no coordinates."""
    from geodesy import Kind
    from trussnet.formats.tables.network.observations import kinds, sorted_out

    ends: list[str] = []
    for part in observations:
        trial = Table(
            part.name, part.grid, ReadContext(reading.path), part.title
        )  # its faults are told when it is read
        if (kinds(sorted_out(trial)) != Kind.HEIGHT_DIFF).any():
            return None
        ends += chain.from_iterable(zip(trial.cells("from"), trial.cells("to"), strict=True))
    if not (names := list(dict.fromkeys(filter(None, map(str.strip, ends))))):
        return None
    reading.notes.append(f"There is no table of points, so the network is free, with these: {quote_names(names, 20)}.")
    place = Lines(str(reading.path), range(1, len(names) + 1))
    return Table("points", Grid(("id",), str(reading.path), [SEPARATOR.join(names)], place, ""), reading)


def _of_one_trade(sheets: Sequence[Sheet], reading: ReadContext) -> list[Sheet]:
    """Without those of the other trade, if the user named a table in a folder that holds both."""
    named: dict[str, Sheet] = {}
    for sheet in sheets:
        table = schema.table_named(sheet.name)
        if table in named and table != "observations":
            reading.error(sheet.place, f"this and {named[table].place} could both be the {table}; remove or rename one")
            reading.check()
        if table and not sheet.name.startswith("#"):
            named[table] = sheet
    others: Sequence[str] = ()
    if {"bars", "observations"} <= named.keys():
        chosen = [table for table, sheet in named.items() if sheet.chosen]
        if not chosen:
            reading.stop(reading.path, "there are both bars and observations; keep a truss and a network apart")
        trades: list[Sequence[str]] = [schema.TRUSS_TABLES, schema.NETWORK_TABLES]
        own, others = trades if chosen[0] in trades[0] else reversed(trades)
        others = others[own[0] not in named :]
        for table in sorted(named.keys() & set(others)):
            reading.warn(named[table].place, f"this table is not read, because a model of {own[1]} has no {table}")
    kept = [sheet for sheet in sheets if sheet.chosen or not sheet.name.startswith("#")]
    return [sheet for sheet in kept if schema.table_named(sheet.name) not in others]


def _survey(sheets: list[Sheet], reading: ReadContext, trials: dict[str, ReadContext]) -> list[Found]:
    """A sheet of another name is read on trial: its faults count only if one of its tables is used."""
    found: list[Found] = []
    alone = ""
    for sheet in sorted(sheets, key=_reading_order):
        named, wanted = schema.table_named(sheet.name), sheet.chosen or len(sheets) == 1
        if not wanted and (
            schema.key(sheet.name) in schema.REMARKS or (alone and not named and alone not in sheet.name)
        ):
            continue
        trial = reading if named or wanted else trials.setdefault(sheet.place, ReadContext(reading.path))
        own: list[Found] = []
        try:
            own = tables_in(sheet, trial, found) if wanted or not headers.of_results(sheet.name) else []
        except InputError:
            if trial is reading or headers.hinted(sheet.name):
                raise
        if alone and any(one.table == other.table for one in own for other in found):
            reading.warn(sheet.place, f"this table is not read, because {found[0].sheet.place} holds its like")
            continue
        if not own and not sheet.place.lower().endswith(".txt"):
            reading.warn(
                sheet.place, "this table has no rows" if named else "this table is not read: it is of no model"
            )
        found += own
        tables = {one.table for one in own}
        if sheet.chosen and tables & {"nodes", "points"} and tables & {"bars", "observations"}:
            alone = sheet.name  # the files beside it are other models
    return found


def _reading_order(sheet: Sheet) -> tuple[bool, bool, bool]:
    """The file that the user named, and then those that declare the ids to which the others refer."""
    places = ("nodes", "points")
    return not sheet.chosen, schema.table_named(sheet.name) not in places, headers.hinted(sheet.name) not in places


def _is_named(one: Found) -> bool:
    named = schema.table_named(one.sheet.name)
    return named == one.table or {named, one.table} == {"nodes", "points"}


def _has_settings(one: Found) -> bool:
    return schema.columns_named("settings", one.grid.header) >= {"name", "value"}


def _label(one: Found) -> str:
    return one.title or one.sheet.name


def _opening(one: Found) -> str:
    if not any(one.grid.header):
        return f"{quote_cell(', '.join(one.grid.columns))} (no header)"
    return quote_cell(", ".join(one.grid.header)) + f" ({one.table})" * bool(one.table)


def _seen(found: list[Found]) -> str:
    firsts = [f"{one.grid.header_place}: {_opening(one)}" for one in found[:5]]
    return f". Found were {'; '.join(firsts)}" if firsts else ""


def _leave_out(one: Found, kind: str, reading: ReadContext) -> None:
    """A table that is none of this model's: harmless, unless its name or its columns suggest input."""
    grid, label = one.grid, _label(one)
    if one.table:
        misread = one.table in ("bars", "observations") and headers.hinted(label) == kind
        matters = misread or one.table in ("supports", "ties")
    else:
        keyed = any(headers.says(header, "node|joint|member|bar|element|point") for header in grid.header)
        hint = headers.hinted(label)
        matters = (
            (keyed and unused.could_matter(grid))
            or (not any(grid.header) and hint not in ("", "sections", "nodes", "settings"))
            or headers.says(label, headers.INPUTS)
            or bool(schema.resembled(label, ("loads", "bar_loads", "supports", "gravity", "combinations")))
        )
    if matters and not headers.of_results(label) and not headers.says(label, _STALE):
        reading.error(
            grid.header_place,
            f"this table could change the result, but is not understood: {_opening(one)}; give it the header of a "
            f"table of the {'truss' if kind == 'bars' else 'network'}, remove it, {_LEAVE_OUT}",
        )
    elif not one.sheet.place.lower().endswith(".txt") or one.sheet.chosen:
        reason = f"a model of {kind} has no {one.table}" if one.table else "no table of a model has its name or columns"
        reading.warn(grid.header_place, f"this table is not read, because {reason}")


def _chosen(table: str, found: list[Found], reading: ReadContext) -> list[Found]:
    """Those of one kind that count."""
    rivals = sorted((one for one in found if one.table == table), key=lambda one: not _is_named(one))
    rivals = [one for one in rivals if len(one.grid.place.numbers)] or rivals[:1]
    needed = table in ("nodes", "points", "bars", "observations")
    kept = [one for one in rivals if not headers.of_results(one.title)] or rivals[: int(needed)]
    kept = [one for one in kept if not headers.says(_label(one), _STALE)] or kept
    if table in ("nodes", "points", "bars", "settings", "covariances", "combinations"):
        for one in kept[1:]:
            if not _adds_nothing(one, kept[0]):
                text = f"this and {kept[0].grid.header_place} could both be the {table}"
                reading.error(one.grid.header_place, f"{text}; join them, remove one, {_LEAVE_OUT}")
        kept = kept[:1]
    for one in rivals:
        if not any(one is other for other in kept):
            place = one.grid.header_place if one.title else one.sheet.place
            reading.warn(place, f"this table is not read: it holds results, or repeats the {table}")
            reading.notes.append(f"The table {quote_cell(_label(one))} was left out, as a result or a repetition.")
    return kept


def _adds_nothing(one: Found, main: Found) -> bool:
    """Whether a second table has no column that the first lacks, and no further bar or fixed point."""
    own, known = (
        {schema.column_named(one.table, name)[0]: text for name, text in zip(grid.header, grid.columns, strict=True)}
        for grid in (one.grid, main.grid)
    )
    if own.keys() - known.keys() - {"", "id"}:
        return False
    if one.table == "bars":
        ends = [
            set(zip(*(cells.get(end, "").split(SEPARATOR) for end in ("from", "to")), strict=False))
            for cells in (own, known)
        ]
        return ends[0] <= ends[1]
    plain = own.keys() <= {"", "id", "x", "y", "z"} and not headers.says(_label(one), "control|fixed|known|benchmarks?")
    return (
        one.table in ("nodes", "points")
        and plain
        and (_is_named(main) or all(known[c] == own[c] for c in own.keys() & {"x", "y"}))
    )


def _tables(
    chosen: dict[str, list[Found]], reading: ReadContext, trials: dict[str, ReadContext]
) -> dict[str, list[Table]]:
    """At least one of each kind, if only an empty one."""
    absent = Grid((), str(reading.path), [], Lines(str(reading.path), ()), "")
    tables: dict[str, list[Table]] = {}
    told = []
    for name, parts in chosen.items():
        tables[name] = []
        for one in parts:
            if one.sheet.place in trials:
                reading.absorb(trials.pop(one.sheet.place))
            others = [(other.table, other.grid) for other in chain(*chosen.values()) if other is not one]
            table = Table(name, trimmed(name, one.grid, reading, others), reading, _label(one))
            tables[name].append(table)
            if not len(table):
                reading.warn(one.sheet.place, "this table has no rows")
            elif not _is_named(one) or len(parts) > 1:
                where = one.grid.header_place.removeprefix(str(reading.path) + ", ")
                where = where.removeprefix(str(Path(one.sheet.place).parent)).lstrip("/\\")
                told.append(f"{name.replace('_', ' ')} ({where})")
        tables[name] = tables[name] or [Table(name, absent, reading)]
    if told:
        reading.notes.insert(0, f"Tables were told by their columns: {'; '.join(told)}.")
    return tables
