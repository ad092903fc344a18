"""Columns that no reader took. Those without a bearing on the result pass, and those with one are refused.

Numbers under a name that is not known pass with a caveat, which heads the summary and withholds its approval.
"""

import re

from trussnet.formats.common.numerals import is_number, sexagesimal
from trussnet.formats.common.reading import quote_cell
from trussnet.formats.common.units import is_unit
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.headers import PRESTRESS, says

ONE_SIDED = r"(tension|compression|tens|comp|[tc]) only|only (in )?(tension|compression)|no (tension|compression)"
CABLES = r"cables?|ropes?|wires?|guys?|stays?|tendons?|seile?|zugst[aä]be?"

_SAMPLE = 2000  # cells that tell what a long column of many values is
YES, NO = r"1|1\.0+|y|yes|true|on|x|ok|✓|ja", r"[-+]?[0.,]+(e[-+]?\d+)?|n|no|false|off|none|n/?a|[-–]|nein"
_IN, _OUT = "used?|active|enabled?|included?|valid|on|keep", "excluded?|ignored?|omit|skip|reject(ed)?|disabled?|off"
_OUT += "|inactive|removed?|deleted?|unused|omitted|outlier|bad"
_COMPUTED = r"comp(uted)?|calc\w*|adj|adjusted|residuals?|results?|misclosure|check\w*|expected|approx\w*|max|min"
_HARMLESS = (
    r"notes?|comments?|remarks?|desc\w*|ids?|no|nr|num|number|names?|labels?|tags?|marks?|index|idx|row|line|seq\w*"
    r"|order|codes?|ref\w*|keys?|dates?|datetime|time\w*|day|month|year|colou?rs?|rgb|operator|observer|surveyor|crew"
    r"|author|by|serial|sn|job|project|site|drawing|dwg|sheet|page|book|file|photo|rev|revision|version|cost|price"
    r"|supplier|lot|batch|part|item|zone|bay|panel|level|floor|storey|story|group|layer|class|category|grade|verified"
    r"|approved|inspected|painted|galvani[sz]ed|coating|finish|visible|style|symbol|unnamed|fid|uid|pos|position|source"
    r"|status|phase|stage|assembly|truck|priority|condition|inspection|rating|owner|handle|objectid|guid|lineweight"
    r"|grid|gridline|col|column|tier|chainage|parcel|municipality|visits"
)
_ASIDE = r"paint\w*|surface|bolts?|holes?|welds?|gusset|plate|tributary|cost|price|co 2|carbon|(mass|weight) per"
_SHAPE = r"b|d|h|r|t|width|depth|height|diam\w*|dia|od|radius|thick\w*|wall|size|shape|profile|section|material"
_OF_BARS = (
    r"l|len|length|länge|longitud|angle|theta|θ|slope|inclination|cos\w*|sin\w*|[cd][xyz]|[cmns]|[xyz][ijab]?|forces?"
    r"|axial|f[xyz]?|stress|sigma|σ|strain|elongation|extension|delta|utili[sz]ation|ratio|dcr|uc|slenderness|mass"
    r"|weight|volume|nu|ν|poissons?|g|j|shear|torsion\w*|bolts?|welds?|state|nature|fu|ultimate|redundancy|dofs?"
)
_OF_TABLE = {
    "nodes": r"reactions?|r[xyz]|[θ][xyz]?|rot\w*|m?dofs?|disp\w*|deflections?|degree|(xx|yy|zz)",
    "bars": _OF_BARS,
    "sections": rf"{_OF_BARS}|{_SHAPE}|[wsz](el|pl)?[xyz]?|r[xyz]|gamma|perimeter",
    "loads": r"[xyz]|total|resultant",
    "supports": r"[xyz]|reactions?|r[xyz]|m[xyz]|rot\w*|θ[xyz]?|theta|(xx|yy|zz)",
    "points": r"lat\w*|lon\w*|epoch|stability",
    "observations": r"weather|wind|instrument|model|redundancy|satellites|sats|[pgh]dop|quality|duration|session"
    r"|signal|battery|visibility",
}
_OF_WHAT = "start|end|from|to|node|joint|member|bar|element|mid\\w*|centre|center|global|local|in"
_SIDES = "may be a prestress, or the sign that a bar takes; give those as 'prestress' (a force) and 'takes'"
_MY = r"my(?! \w{4})"  # about or along y, unless it is the English word
_SIGMAS = rf"s[xyzenh]|m[xzh]|{_MY}|sigma\w*|σ\w*|sd\w?|std\w*|rms|accuracy|precision|error|var\w*|cov\w*|weight"
_MOMENT = (
    rf"m[xz]?|{_MY}|moments?|torque",
    "holds moments, which pin joints cannot take; replace each by a pair of forces",
)
_FACTOR = r"factors?|multiplier|scale|qty|quantity", "may multiply the loads; give it in a table of combinations"
_TURNED = r"angle|theta|θ|inclination|incline\w*|slope|skew|orientation"
_RESISTANCE = "bears on the resistance, but no design code is applied; give the reduced stresses as 'strength' and "
_RESISTANCE += "'compressive_strength', and remove it"
_OF_CODES = (
    r"(gamma|γ) ?m|γm|partial|safety|fos|(resistance|reduction|material) factor|(phi|φ|ϕ|omega|ω) [tc]|chi|χ"
    r"|curves?|knick\w*linie|imperfection|(net|effective) area|a ?(net|eff)|shear lag"
)
_BAR_INPUTS = [
    (rf"{ONE_SIDED}|{CABLES}|{PRESTRESS}|takes|slack|initial|unstressed|rest|[ltnf] 0|gap", _SIDES),
    (
        r"self|udl|distributed|per|loads?|[wq]",
        "may be a load along the bars; give a density and gravity, or nodal loads",
    ),
    (r"i ?[xyz]{1,2}|i [12]|inertia|gyration", "bears on buckling; call the least second moment of area 'inertia'"),
    (r"(buckling|effective|unbraced) len\w*|l(k|e|cr|eff)", "bears on buckling; give its ratio to the length as 'K'"),
    (
        r"f ?y|yield|allow\w*|limit|capacity|resistance",
        "bears on the utilisation; give the allowed stress as 'strength'",
    ),
    (r"length error|fabrication|shortening|camber", "may be a misfit; give how much too long each bar is as 'misfit'"),
    (r"modulus|e|area|stiffness", "may be a property of the bars; use only one column each for E, area and stiffness"),
    (
        r"releases?|fixity|rigid|offset|eccentricity|qty|quantity|count|plies|of (bars|members)",
        "is not supported for pin-jointed bars",
    ),
]
# By table: the words of a header that mark input, and what to do about it.
_INPUTS = {
    "nodes": [
        _MOMENT,
        (_TURNED, "may turn a support or a load; give supports by their normals nx, ny, and loads as fx, fy"),
        (r"loads?|forces?|[fpw]|weight", "may be a load; give its components as fx, fy and fz"),
        (r"settle\w*|prescribed|imposed", "may be a settlement; give it as ux, uy or uz in the loads"),
        (r"springs?|k[xyz]?|stiffness", "may be a spring; give it as kx, ky or kz in a table of supports"),
    ],
    "bars": [(_OF_CODES, _RESISTANCE), *_BAR_INPUTS],
    "sections": [(_OF_CODES, _RESISTANCE), _BAR_INPUTS[0], *_BAR_INPUTS[2:4]],
    "bar_loads": [
        (PRESTRESS, "acts in every case; give it as a column 'prestress' of the bars"),
        (r"[fpqw][xyz]?|udl|distributed|loads?|forces?", "may be a load along the bar; give half to each end node"),
        _FACTOR,
    ],
    "ties": [(r"value|rhs|constant|gap|offset", "may be the sum of a tie's terms, but that is always zero; remove it")],
    "combinations": [(r"psi|gamma|[ψγ]|factors?", "may be a further factor; multiply it into 'factor'")],
    "loads": [
        _MOMENT,
        (r"[fpqw]|udl|loads?|forces?", "may be a further load; give its components as fx, fy and fz"),
        _FACTOR,
        (_TURNED, "counts from an axis and in a sense that are not known; give the loads as fx and fy"),
    ],
    "gravity": [_FACTOR],
    "supports": [
        (_TURNED, "may turn the supports; give the direction that each holds as nx and ny"),
        (r"settle\w*|value|[ud][xyz]|disp\w*", "may be a settlement; give it as ux, uy or uz in the loads"),
    ],
    "points": [
        (_SIGMAS, "may weight the coordinates; give their standard deviations as sx, sy and sz, or as sigma"),
        (r"h[it]|instrument|target|antenna|prism", "may be a setup's height; give from_height and to_height instead"),
        (r"geoid|xi|eta|undulation|deflection", "may be the geoid or a deflection; call it geoid, xi or eta"),
    ],
    "observations": [
        (
            r"h[itsr]|[it]h|(instrument|inst|target|prism|rod|antenna) h\w*",
            "may be from_height or to_height; rename it",
        ),
        (r"const\w*|reduced|pc|offset|corr\w*|ppm|scale|factor|ecc\w*", "may correct the values; apply it to them"),
        (rf"{_SIGMAS}|cent(e)?ring", "may be a precision; give all of it in one column 'sigma', as '2 mm + 2 ppm'"),
        (
            r"hz|v|va|vz|h[ad]|d[hxyzen]|dist\w*|length|angle|dir\w*|zenith|azimuth|bearing|height|face|f[lr]|reading",
            "may be a further observation; give each its own row, with its kind and value",
        ),
    ],
}
# By table: cells that change what a row means, the columns that make them a mere description, and what to do.
_VALUES = {
    "loads": (
        r"displacement|settlement|moment|torque|local",
        "ux uy uz",
        "but fx and fy are forces along x and y; convert it",
    ),
    "observations": (
        r"slope|horizontal|grid|ellipsoid(al)?|unreduced",
        "kind",
        "which may be the kind; add a column 'kind'",
    ),
    "points": (r"xy|xyz|z", "datum", "which may be axes that are held; call it 'fix' or 'datum'"),
}


def report(table: Table, also_harmless: str = "", strict: bool = True) -> None:
    """`also_harmless` holds the words that the rest of the model makes so."""
    grid, unused = table.grid, []
    absent = [name for name in schema.COLUMNS.get(table.name, ()) if name not in table.headers and name != "id"]
    for at in table.spare:
        name = schema.split_header(table.name, grid.header[at])[0]
        label = quote_cell(grid.header[at]) if name else f"number {at + 1} (no name)"
        scratch = not name and not (at and grid.header[at - 1].strip())
        objection = "" if scratch or not strict else _objection(table.name, grid, at, also_harmless)
        may_be_slip = name not in schema.REMARKS and (objection is None or not strict)
        if may_be_slip and (meant := schema.resembled(name, absent)):
            objection = f"is not known; did you mean {meant!r}? Rename it"
        if objection:
            table.error(f"the column {label} {objection}, {LEAVE_OUT}")
        elif objection is None:
            table.reading.caveat(
                grid.header_place,
                f"the column {label} of the {table.name.replace('_', ' ')} is not known and was not used, "
                f"though it could change the result; rename it, {LEAVE_OUT}",
            )
        elif name not in schema.REMARKS:
            unused.append(label)
            if scratch and strict and any(map(is_number, grid.cells(at)[:200])):
                table.reading.notes.append(f"Numbers under no header, beside the {table.name}, were not read.")
    if unused:
        table.warn(f"these columns are not used: {', '.join(unused[:20])}")


def could_matter(grid: Grid) -> bool:
    """Whether a table of no known kind has a column beside its first that would be refused in one of bars."""
    return any(_objection("bars", grid, at, "reactions?|[ur][xyz]|disp\\w*") != "" for at in range(1, len(grid.header)))


def _objection(table: str, grid: Grid, at: int, also_harmless: str) -> str | None:
    """Why a column cannot be left out; "" if it can, and None if nothing is known of it."""
    header = re.sub(r"[\[(].*", "", grid.header[at], flags=re.DOTALL) or grid.header[at]
    text = grid.columns[at].casefold()
    column = text.split(SEPARATOR, _SAMPLE)[:_SAMPLE]
    if len(set(column)) < _SAMPLE / 10 or "tension" in text or "compression" in text:  # switches are few words
        column = text.split(SEPARATOR)
    cells = [cell for cell in dict.fromkeys(map(str.strip, column)) if cell]

    def every(pattern: str) -> bool:
        return all(re.fullmatch(pattern, cell) for cell in cells)

    if table in ("bars", "sections") and (cell := _one_sided(grid, header, cells)):
        return f"says {quote_cell(cell)}, which {_SIDES}, and remove this mark"
    if schema.key(header) in schema.REMARKS:
        return ""
    switch = says(header, f"{_IN}|{_OUT}") and every(f"{YES}|{NO}")
    gaps = switch and says(header, _IN) and not all(map(str.strip, column))
    if gaps or (not every(YES if says(header, _IN) else NO) if switch else any(re.fullmatch(_OUT, c) for c in cells)):
        return "switches rows off; delete them or put # before each, and then remove the column"
    if (
        switch
        or (every(NO) and not says(header, "reduced|corrected"))
        or (every(r"1([.,]0*)?") and says(header, "factor|scale|qty|quantity|count|epoch"))
    ):
        return ""
    if says(header, "units?|uom") and any(map(is_unit, cells[:50])):
        return "names units; put each into the header of its column, as in 'area [cm2]'"
    if says(header, _COMPUTED) and not says(header, r"allow\w*|limit|loads?|strength|stress"):
        return ""
    if says(header, _ASIDE) and not says(header, "loads?|factor"):
        return ""
    words, unless, objection = _VALUES.get(table, ("", "", ""))
    cell = next((cell for cell in cells[:50] if re.fullmatch(words, cell)), "")
    if cell and schema.columns_named(table, grid.header).isdisjoint(unless.split()):
        return f"says {quote_cell(cell)}, {objection}"
    numeric = any(map(_is_amount, cells[:200]))
    for words, objection in _INPUTS.get(table, ()):
        if says(header, words) and (numeric or every(f"{YES}|{NO}") or objection in (_SIDES, _RESISTANCE)):
            return "" if says(header, "dates?|time|ids?|no(?! of)|nr|serial|codes?") else objection
    counts = len(column) > 1 and not schema.key(header)
    if counts and any(column == list(map(str, range(first, first + len(column)))) for first in (0, 1)):
        return ""
    if says(header, _HARMLESS):
        return ""
    if any(says(_without_subscripts(header), words) for words in (_OF_TABLE.get(table), also_harmless) if words):
        return ""
    return None if numeric or every(f"{YES}|{NO}") or schema.resembled(header, ("fix", "case", "kind", "datum")) else ""


def _without_subscripts(header: str) -> str:
    """Beside a word, a single letter is a subscript that says nothing by itself, as the M of `kappa_M` is no moment."""
    words = [word for word in schema.words(header).split() if not re.fullmatch(_OF_WHAT, word)]
    longer = [word for word in words if len(word) > 1 and not word.isdigit()]
    return header if not longer else " ".join(word for word in schema.words(header).split() if len(word) > 1)


def _one_sided(grid: Grid, header: str, cells: list[str]) -> str:
    """A cell that makes a bar something else than a bar. Beside forces, `tension` is only their sign."""
    remark = schema.key(header) in schema.REMARKS
    solved = any(says(name, "forces?|stress") for name in grid.header) or says(header, "state|nature|results?|t c")
    kinds = rf"(\w+ )?({CABLES})" + ("" if remark else r"( \w+)?|beam|frame|gap|hook|rigid")
    if not remark and (not solved or says(header, "takes|behaviou?r")):
        kinds += "|tension|compression|tens|comp" + "|t|c|to|co" * says(header, "takes|behaviou?r|type")
    if says(header, "tension|compression") and not says(header, "only") and not solved:
        kinds += "|no|false|n|yes|true|y|x"
    texts = (cell for cell in cells if not cell[0].isdigit())
    return next((c for c in texts if says(c, f"{ONE_SIDED}|{PRESTRESS}") or re.fullmatch(kinds, schema.words(c))), "")


def _is_amount(cell: str) -> bool:
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d|\d\d?:\d\d", cell):
        return False
    found = re.fullmatch(r"±?(.*?\d)\s*([^\d\s]\S*)", cell[:60])
    with_unit = bool(found and is_number(found[1]) and (is_unit(found[2]) or found[2] in ("%", "ppm")))
    return is_number(cell) or with_unit or cell.endswith("ppm") or sexagesimal(cell) is not None
