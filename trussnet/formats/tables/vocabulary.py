"""The words that people use in their tables. Everything that the reader of tables guesses from a name starts here.

The first half lists the names of tables and columns, for `schema`. Each is a *key*: a name in small letters, without
blanks or punctuation. The second half holds regular expressions over the words of a title, a header or a cell, for
`headers` and `columns.unused`.

These lists are not meant to grow. A user whose headers are not understood states them in the setting `columns`.
"""


def _by_axis(prefix: str, stems: str, letters: tuple[str, ...] = ("x", "y", "z")) -> dict[str, str]:
    """The columns `prefix` + x, y and z with their synonyms: each of the `stems`, before or behind the axis's letter.

    `letters` has for each axis its letter, and further words for it.
    """
    return {
        prefix + spellings[0]: " ".join(
            f"{stem}{letter} ?{letter}{stem}" for stem in stems.split() for letter in spellings.split()
        )
        for spellings in letters
    }


# Names of tables and columns. A column has its synonyms in one text; one marked ? is a common word, and yields when the
# table has a better candidate.
_ID = "?name ?no ?nr ?number ?label"
_POINT = f"{_ID} ?point ?node ?joint ?station ?pt pointid nodeid jointid stationid pointname nodename pointno nodeno"
_PLACES = {
    "id": _POINT,
    "x": "easting east ?e xcoord xcoordinate coordx",
    "y": "northing north ?n ycoord ycoordinate coordy",
    "z": "height elevation elev ?h ?up zcoord zcoordinate coordz",
    "fix": "fixed fixity held ?support ?supports restraint restraints",
    "datum": "",
}
_CASE = "loadcase lc casename caseid"
_NODE = "joint point nodeid jointid ?id"
_FORCES = _by_axis("f", "p force load", ("x horizontal", "y vertical", "z"))
# By table: the product's own columns, with their synonyms.
COLUMNS = {
    "nodes": _PLACES | {"mass": "nodalmass pointmass lumpedmass addedmass"},
    "bars": {
        "id": f"{_ID} ?bar ?member ?element barid memberid elementid",
        "from": "start node1 nodei nodea startnode fromnode ?n1 ?i ?begin",
        "to": "end node2 nodej nodeb endnode tonode ?n2 ?j",
        "E": "modulus emodulus youngsmodulus youngmodulus young elasticmodulus modulusofelasticity",
        "area": "?a crosssection crosssectionarea crosssectionalarea sectionarea",
        "stiffness": "?k axialstiffness",
        "density": "rho ρ",
        "alpha": "α expansion thermalexpansion cte",
        "inertia": "momentofinertia imin",
        "strength": "allowablestress allowedstress yieldstrength",
        "compressive_strength": "compressionstrength",
        "group": "?layer ?elset",
        "takes": "",
        "prestress": "pretension preload initialforce initialtension prestressforce prestressingforce vorspannung",
    },
    "loads": {"case": _CASE, "node": _NODE}
    | _FORCES
    | {f"u{axis}": f"settlement{axis} displacement{axis}" for axis in "xyz"},
    "bar_loads": {
        "case": _CASE,
        "bar": "member element barid memberid ?id",
        "temperature": "temp dt deltat δt",
        "misfit": "lackoffit",
    },
    "supports": {"node": _NODE, "nx": "", "ny": "", "nz": "", "stiffness": "?k spring"},
    "ties": {"tie": "?constraint", "node": "joint point nodeid jointid", "cx": "", "cy": "", "cz": ""},
    "gravity": {"case": _CASE, "gx": "", "gy": "", "gz": ""},
    "combinations": {"name": "combination combo ?id", "case": _CASE, "factor": "coefficient multiplier"},
    "points": _PLACES,
    "observations": {
        "id": "",
        "kind": "?type",
        "from": "station start ?at ?stn frompoint fromid standpoint",
        "to": "target end foresight fs topoint toid",
        "back": "backsight bs",
        "value": "val observed measured ?observation ?measurement ?distance ?dist ?length "
        "?slopedistance ?horizontaldistance ?heightdiff ?dh ?direction ?azimuth ?zenithangle",
        "sigma": "σ stdev stddev std ?sd standarddeviation stderr",
        "weight": "?w ?p",
        "unit": "units",
        "set": "directionset",
        "from_height": "fromdh instrumentheight hi ih",
        "to_height": "todh targetheight ht th",
        "extern": "",
        "group": "",
    },
    "covariances": {"first": "", "second": "", "value": "covariance"},
    "settings": {"name": "setting key", "value": ""},
}
# Parts of FOREIGN_COLUMNS.
_HELD = "fix fixed fixity held restraint restrained constraint constrained support supported lock locked"
_COORDINATES = _by_axis("", "coord coordinate pos position location node global")
_SUPPORT = "supporttype supportcondition constraint bc bctype boundary boundarycondition restrainttype auflager apoyo"
# Columns that say yes or no for one axis, such as fix_x, or rx for a restraint.
FLAG_COLUMNS = _by_axis("fix_", _HELD, ("x horizontal", "y vertical", "z")) | _by_axis("free_", "free")
FLAG_COLUMNS |= _by_axis("r", "reaction") | _by_axis("dof_", "dof u d t bc boundary disp displacement translation")
_SECTION = {
    "E": "youngs elasticity emod emodul modulo módulo",
    "area": "ag ax csa xsarea sectionalarea bararea querschnitt fläche área aire",
    "inertia": "i secondmomentofarea",
    "strength": "yield yieldstress allowable",
    "EA": "ae axialrigidity",
    "diameter": "dia diam od outerdiameter outsidediameter ø",
    "thickness": "wall wallthickness",
}
# By table: the further columns and synonyms of other people's tables. These yield to all of COLUMNS.
FOREIGN_COLUMNS = {
    "nodes": _COORDINATES
    | FLAG_COLUMNS
    | _FORCES
    | {"id": "id index", "fix": _SUPPORT, "case": _CASE, "unit": "units"},
    "bars": _SECTION
    | {
        "id": "id index",
        "from": "inode ni firstnode beginnode nodestart nodefrom startingnode nearnode end1 endi enda von anfang",
        "to": "jnode nj secondnode nodeend nodeto endingnode farnode end2 endj endb nach bis ende",
        "ends": "nodes endnodes connectivity connects",
        "section": "sec sect sxn profile property prop",
        "material": "mat",
        "buckling_factor": "kfactor effectivelengthfactor bucklinglengthfactor",
        "temperature": "temp dt deltat δt temperaturechange",
        "misfit": "lackoffit",
    },
    "loads": {f"f{axis}": axis for axis in "xyz"}
    | {"node": "n loadednode atnode", "magnitude": "load force value p f", "unit": "units"}
    | {"direction": "dir dof axis comp component"},
    "supports": FLAG_COLUMNS
    | {f"dof_{axis}": f"{FLAG_COLUMNS[f'dof_{axis}']} {axis}" for axis in "xyz"}
    | _by_axis("k", "spring stiffness")
    | {"node": "n", "fix": f"{_PLACES['fix']} {_SUPPORT} type kind condition direction dir dof axis comp component"},
    "sections": {name: words for name, words in COLUMNS["bars"].items() if name not in ("from", "to", "stiffness")}
    | {name: f"{COLUMNS['bars'].get(name, '')} {words}" for name, words in _SECTION.items()}
    | {"id": "name no label", "section": "sec sect sxn profile property prop", "material": "mat", "bar": ""}
    | {"strength": f"{COLUMNS['bars']['strength']} {_SECTION['strength']} fy"},
    "points": _COORDINATES
    | _by_axis("fix_", _HELD, ("x e east easting", "y n north northing", "z h height"))
    | {
        "id": "id benchmark bm",
        "unit": "units",
        "geoid": "undulation geoidheight geoidundulation",
        "xi": "ξ",
        "eta": "η",
    },
    "observations": {
        "id": "obsid",
        "kind": "obstype observationtype",
        "from": "fromnode fromstation atnode occupied von standpunkt stationid stationname occupiedpoint",
        "to": "tonode tostation nach ziel zielpunkt targetid targetname targetpoint",
        "value": "angle zenith heightdifference elevationdifference elevdiff leveldifference deltah δh",
        "sigma": "sigmadistance sigmaangle sigmadirection sigmadh standarderror",
        "set": "set round setup series satz",
        "from_height": "heightofinstrument instheight instht instrumentht stationheight instrheight instrht "
        "instrumentenhöhe",
        "to_height": "heightoftarget targetht reflectorheight prismheight rodheight poleheight hr "
        "reflheight tgtht targheight zielhöhe reflektorhöhe",
        "face": "lage",
        "frame": "referenceframe crs",
        "cost": "costs price",
        "setup_cost": "setcost stationcost",
        "length": "runlength sectionlength linelength",
    },
}
# The readings of a field book: horizontal circle, zenith angle, slope distance, horizontal distance and height
# difference. `distance` is sloping or horizontal, as the others suggest.
_READINGS = {
    "hz": "ha hcr hzangle hangle horizontal horizontalangle horizangle horzangle horangle horizontalcircle hzcircle "
    "horizontalreading horizontaldirection direction dir richtung horizontalrichtung horizontalwinkel",
    "v": "va vz za zen vcr vangle vertical verticalangle vertangle verticalcircle vcircle verticalreading zenith "
    "zenithangle zenithdistance zangle zenit zenitwinkel zenitdistanz vertikalwinkel",
    "sd": "slope slopedistance slopedist sdist sdistance schrägdistanz schrägstrecke",
    "hd": "horizontaldistance horizontaldist horizdist horzdist hordist hdist hdistance horizontaldistanz",
    "dh": "vd heightdiff heightdifference elevationdifference deltah δh verticaldistance vertdist höhenunterschied",
    "distance": "dist distanz strecke",
}
# the reading that each key stands for
BOOK_READINGS = {name: column for column, names in _READINGS.items() for name in (column, *names.split())}
# Keys that name the target in a field book, beside the synonyms of `to`.
BOOK_TARGETS = ("point", "pt", "pointid", "ptid", "pointno", "ptno", "pointname", "pointnumber", "punkt", "name")
# By table: columns that are found by their readers and not by `schema`, and that the setting `columns` may name too.
FURTHER_COLUMNS = {
    "bars": ("effective_length_factor", "behaviour"),
    "nodes": ("nodal_mass",),
    "points": ("sigma", "sx", "sy", "sz"),
    "observations": (
        "hz",
        "v",
        "sd",
        "hd",
        "dh",
        "setup",
        "epoch",
        "dx",
        "dy",
        "dz",
        "de",
        "dn",
        "du",
        "sx",
        "sy",
        "sz",
    ),
}
# Keys of columns and sheets that hold only prose.
REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "readme", "info"}
# The table that the key of a file's or a sheet's name stands for.
TABLE_NAMES = {
    word: table for table in COLUMNS for word in (table.replace("_", ""), table.replace("_", "").rstrip("s"))
}
TABLE_NAMES |= {"joints": "nodes", "members": "bars", "elements": "bars", "nodalloads": "loads", "nodeloads": "loads"}
TABLE_NAMES |= {"memberloads": "bar_loads", "loadcombinations": "combinations", "stations": "points"}
TABLE_NAMES |= dict.fromkeys(("obs", "measurements", "distances"), "observations")
# Recognising a table by its header and its title.
_ANY_FLAG = "|".join(prefix + axis for prefix in ("fix_", "free_", "dof_", "r", "n", "k") for axis in "xyz")
# By table, in the order of trial: the columns that its header must have. "a|b" means either.
HEADER_MARKS = {
    "bars": "from to",
    "observations": "from to|kind",
    "nodes": "x y",
    "combinations": "name case factor",
    "ties": "tie node cx|cy|cz",
    "loads": "node fx|fy|fz|magnitude",
    "supports": f"node fix|{_ANY_FLAG}",
    "bar_loads": "bar temperature|misfit",
    "gravity": "gx|gy|gz",
    "covariances": "first second value",
    "points": "id z",
    "sections": "E|area|EA|diameter",
}
# The fewer columns that suffice under a title that speaks of the table.
HEADER_MARKS_IF_TITLED = {"points": "id x|z|fix", "settings": "name value", "loads": "node fx|fy|fz|magnitude|ux|uy|uz"}
# By table, in the order of trial: the words of a title that speak of it.
TITLES = {
    "bar_loads": r"(bar|member|element) loads?|temperatures?|thermal",
    "combinations": r"combinations?|combos?",
    "loads": r"load(s|ing|ings)?|forces?|settlements?|lasten|cargas|charges",
    "supports": r"supports?|restraints?|constraints?|boundar(y|ies)|bcs?|fixity|fixities|auflager|apoyos|appuis",
    "sections": r"sections?|materials?|properties|profiles?",
    "observations": r"obs|observations?|measurements?|distances?|directions?|angles|levell?ing|baselines|vectors",
    "bars": r"bars?|members?|elements?|connectivity|edges",
    "points": r"points?|stations|benchmarks?",
    "nodes": r"nodes?|joints?|coordinates?|coords",
    "settings": r"settings",
}
PRESTRESS = r"pre ?(stress|tension|load|strain)\w*|post ?tension\w*|vorspann\w*"
# Words that announce input which must not be left out in silence.
INPUT_TITLES = rf"springs?|settlements?|releases?|ties|{PRESTRESS}|cables|self ?weight"
# Words that announce the results of an earlier calculation,
RESULT_TITLES = (
    r"results?|outputs?|reactions?|residuals?|adjusted|deformed|stress(es)?|displacements?|deflections?|solution"
    r"|(bar|member|element|axial|internal) forces?"
)
# unless one of these stands beside them.
GIVEN_TITLES = "prescribed|imposed|given|known|boundary|input|inputs|loads?|allowable|support displacements?"
# Words that mark a table as an old copy.
STALE_TITLES = "old|backup|bak|copy|previous|prev|orig|original|superseded|unused"

# Judging a column that no reader took. These two mark a bar that takes only one sign of force.
ONE_SIDED = r"(tension|compression|tens|comp|[tc]) only|only (in )?(tension|compression)|no (tension|compression)"
CABLES = r"cables?|ropes?|wires?|guys?|stays?|tendons?|seile?|zugst[aä]be?"
# Whole cells that mean yes, and no.
YES = r"1|1\.0+|y|yes|true|on|x|ok|✓|ja"
NO = r"[-+]?[0.,]+(e[-+]?\d+)?|n|no|false|off|none|n/?a|[-–]|nein"
# Headers of a column that switches rows on, and off.
SWITCHED_ON = "used?|active|enabled?|included?|valid|on|keep"
SWITCHED_OFF = (
    "excluded?|ignored?|omit|skip|reject(ed)?|disabled?|off|inactive|removed?|deleted?|unused|omitted|outlier|bad"
)
# Headers of values that were computed from the rest.
COMPUTED = r"comp(uted)?|calc\w*|adj|adjusted|residuals?|results?|misclosure|check\w*|expected|approx\w*|max|min"
# Headers of bookkeeping, which has no bearing on the result.
HARMLESS = (
    r"notes?|comments?|remarks?|desc\w*|ids?|no|nr|num|number|names?|labels?|tags?|marks?|index|idx|row|line|seq\w*"
    r"|order|codes?|ref\w*|keys?|dates?|datetime|time\w*|day|month|year|colou?rs?|rgb|operator|observer|surveyor|crew"
    r"|author|by|serial|sn|job|project|site|drawing|dwg|sheet|page|book|file|photo|rev|revision|version|cost|price"
    r"|supplier|lot|batch|part|item|zone|bay|panel|level|floor|storey|story|group|layer|class|category|grade|verified"
    r"|approved|inspected|painted|galvani[sz]ed|coating|finish|visible|style|symbol|unnamed|fid|uid|pos|position|source"
    r"|status|phase|stage|assembly|truck|priority|condition|inspection|rating|owner|handle|objectid|guid|lineweight"
    r"|grid|gridline|col|column|tier|chainage|parcel|municipality|visits"
)
# Headers of a bar's detailing. They are harmless, though they may contain a word of input, as "surface area" does.
DETAILING = r"paint\w*|surface|bolts?|holes?|welds?|gusset|plate|tributary|cost|price|co 2|carbon|(mass|weight) per"
_SHAPE = r"b|d|h|r|t|width|depth|height|diam\w*|dia|od|radius|thick\w*|wall|size|shape|profile|section|material"
_OF_BARS = (
    r"l|len|length|länge|longitud|angle|theta|θ|slope|inclination|cos\w*|sin\w*|[cd][xyz]|[cmns]|[xyz][ijab]?|forces?"
    r"|axial|f[xyz]?|stress|sigma|σ|strain|elongation|extension|delta|utili[sz]ation|ratio|dcr|uc|slenderness|mass"
    r"|weight|volume|nu|ν|poissons?|g|j|shear|torsion\w*|bolts?|welds?|state|nature|fu|ultimate|redundancy|dofs?"
)
# By table: further headers that are harmless in it.
HARMLESS_BY_TABLE = {
    "nodes": r"reactions?|r[xyz]|[θ][xyz]?|rot\w*|m?dofs?|disp\w*|deflections?|degree|(xx|yy|zz)",
    "bars": _OF_BARS,
    "sections": rf"{_OF_BARS}|{_SHAPE}|[wsz](el|pl)?[xyz]?|r[xyz]|gamma|perimeter",
    "loads": r"[xyz]|total|resultant",
    "supports": r"[xyz]|reactions?|r[xyz]|m[xyz]|rot\w*|θ[xyz]?|theta|(xx|yy|zz)",
    "points": r"lat\w*|lon\w*|epoch|stability",
    "observations": r"weather|wind|instrument|model|redundancy|satellites|sats|[pgh]dop|quality|duration|session"
    r"|signal|battery|visibility",
}
# Words that only say whose value a column holds, as in "start x".
QUALIFIERS = "start|end|from|to|node|joint|member|bar|element|mid\\w*|centre|center|global|local|in"
# The objections to a column. Each continues the sentence "the column 'name' ...".
MAY_BE_ONE_SIDED = "may be a prestress, or the sign that a bar takes; give those as 'prestress' (a force) and 'takes'"
_MY = r"my(?! \w{4})"  # about or along y, unless it is the English word
_SIGMAS = rf"s[xyzenh]|m[xzh]|{_MY}|sigma\w*|σ\w*|sd\w?|std\w*|rms|accuracy|precision|error|var\w*|cov\w*|weight"
_MOMENT = (
    rf"m[xz]?|{_MY}|moments?|torque",
    "holds moments, which pin joints cannot take; replace each by a pair of forces",
)
_FACTOR = r"factors?|multiplier|scale|qty|quantity", "may multiply the loads; give it in a table of combinations"
_TURNED = r"angle|theta|θ|inclination|incline\w*|slope|skew|orientation"
BEARS_ON_RESISTANCE = (
    "bears on the resistance, but no design code is applied; give the reduced stresses as 'strength' and "
)
BEARS_ON_RESISTANCE += "'compressive_strength', and remove it"
_OF_CODES = (
    r"(gamma|γ) ?m|γm|partial|safety|fos|(resistance|reduction|material) factor|(phi|φ|ϕ|omega|ω) [tc]|chi|χ"
    r"|curves?|knick\w*linie|imperfection|(net|effective) area|a ?(net|eff)|shear lag"
)
_BAR_INPUTS = [
    (rf"{ONE_SIDED}|{CABLES}|{PRESTRESS}|takes|slack|initial|unstressed|rest|[ltnf] 0|gap", MAY_BE_ONE_SIDED),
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
# By table: the words of a header that mark input which cannot be used as it is, each with the objection.
REFUSED_HEADERS = {
    "nodes": [
        _MOMENT,
        (_TURNED, "may turn a support or a load; give supports by their normals nx, ny, and loads as fx, fy"),
        (r"loads?|forces?|[fpw]|weight", "may be a load; give its components as fx, fy and fz"),
        (r"settle\w*|prescribed|imposed", "may be a settlement; give it as ux, uy or uz in the loads"),
        (r"springs?|k[xyz]?|stiffness", "may be a spring; give it as kx, ky or kz in a table of supports"),
    ],
    "bars": [(_OF_CODES, BEARS_ON_RESISTANCE), *_BAR_INPUTS],
    "sections": [(_OF_CODES, BEARS_ON_RESISTANCE), _BAR_INPUTS[0], *_BAR_INPUTS[2:4]],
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
# By table: cells that change what a row means; the columns beside which they only describe; and the objection.
REFUSED_CELLS = {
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
WEATHER = r"temp\w*|pressure|humidity"  # headers of the weather, which is not applied
