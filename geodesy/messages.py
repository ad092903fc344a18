"""The code, severity and wording of every diagnostic about a network.

A caveat says that the result may be wrong, and keeps a summary from approving it. A failure says that a
statistical test has failed. A warning asks for a check, and a note explains. Field names in braces are the values that
the caller passes.
"""

from normal.common.diagnostics import Severity, Template

NOTE, WARNING, FAILURE, CAVEAT = Severity.NOTE, Severity.WARNING, Severity.FAILURE, Severity.CAVEAT

# Provisional coordinates

LOCAL_FRAME = Template(
    "local-frame", WARNING, "too few coordinates are known, so the provisional ones are in a local frame{choices}"
)
LOCAL_HEIGHTS = Template(
    "local-heights", WARNING, "no height is known, so heights are in a local frame with {points} at 0"
)
MIRROR_IMAGES_GUESSED = Template(
    "mirror-images-guessed",
    WARNING,
    "the distances allow more mirror images than could be tried, so those were preferred that do not fold the "
    "network over itself; if the residuals are large, give approximate coordinates to some more points",
)
BEARINGS_DISAGREE = Template("bearings-disagree", WARNING, "blunder: {pair} disagree by {gon:.2f} gon; check both")
MORE_BEARINGS_DISAGREE = Template(
    "bearings-disagree", WARNING, "{count} more pairs of reciprocal bearings disagree by over {gon:g} gon"
)
BEARING_LOOP = Template(
    "bearing-loop", WARNING, "blunder: bearings disagree by {gon:.2f} gon in one of these pairs: {pairs}"
)
PROVISIONAL_RECOMPUTED = Template(
    "provisional-recomputed",
    WARNING,
    "the given provisional coordinates led to no sound solution, so new ones were computed",
)

# The input, and the datum

TYPICAL_SIGMAS = Template(
    "typical-sigmas",
    WARNING,
    "no observation has a sigma, and angles and lengths cannot share one weight, so these defaults were taken: "
    '10 cc (3.2") for angles, 3 mm + 2 ppm for distances and 3 mm for other lengths; give the true ones',
)
EQUAL_WEIGHTS = Template(
    "equal-weights", WARNING, "no observation has a sigma, so all have equal weights; ellipsoids are scaled by {scale}"
)
ERROR_FREE = Template(
    "error-free",
    WARNING,
    "the observations are free of error, so the a posteriori ellipsoids vanish; use {option:plan} for a priori ones",
)
UNOBSERVED_POINTS = Template("unobserved-points", WARNING, "left out, since no observation uses them: {points}")
SKIPPED = Template("skipped", WARNING, "skipped: {count} of the observations, and the points {names}")
NO_DATUM_MARKED = Template(
    "no-datum-marked",
    WARNING,
    "the network is free (datum defect {defect}) and no datum is marked, so all points define it",
)
SEPARATE_PARTS = Template(
    "separate-parts",
    WARNING,
    "the network falls into {count} parts that no observation joins; each free one has its own datum",
)
DUPLICATE_POINTS = Template(
    "duplicate-points", WARNING, "the points {first!r} and {second!r} {likeness}; if they are one, correct the name"
)
MORE_DUPLICATE_POINTS = Template("duplicate-points", WARNING, "{count} more pairs of points may each be one point")
_BEYOND_TOLERANCE = (
    "{subject} the tolerance of {tolerance:g} m, the largest {size:.3g} m for the {observation}; it was kept, so "
    "check it and the provisional coordinates"
)
LARGE_MISCLOSURES = Template("large-misclosures", WARNING, _BEYOND_TOLERANCE)
LARGE_RESIDUALS = Template("large-residuals", WARNING, _BEYOND_TOLERANCE)

# The instrument

SECOND_FACE_RECOGNISED = Template(
    "second-face-recognised",
    WARNING,
    "directions in the second face were recognised in {count} of the sets; unless coordinates or zenith angles show "
    "the face, a target's first reading is taken for face one",
)
ODD_COLLIMATION = Template(
    "odd-collimation",
    CAVEAT,
    "the setup at {points} alone has another collimation error, which cannot be told apart from a circle that was "
    "reset by {gon:.4f} gon between the faces; the means of both faces are free of it",
)
AMBIGUOUS_HALF_TURN = Template(
    "ambiguous-half-turn",
    CAVEAT,
    "at {stations} a target was read again half a turn away, and no zenith angle shows the second face; it was taken "
    "for the second face, and the later directions to {targets} for the first; if the circle was reset instead, or "
    "they are in the second face too, these points lie on the opposite side of the station; to decide, begin a new "
    "set at the reset, or add a column 'face', or give the points rough coordinates",
)

# Why the observations fit badly. The text is that of the result's `diagnosis`, or of its `causes`.

GROSS_ERRORS = Template("gross-errors", CAVEAT, "{text}")
WRONG_CONVENTION = Template("wrong-convention", CAVEAT, "{text}")
UNEXPLAINED_MISFIT = Template("unexplained-misfit", CAVEAT, "{text}")
SUSPECT_GROUP = Template("suspect-group", WARNING, "{text}")
SUSPECT_OBSERVATION = Template("suspect-observation", FAILURE, "{text}")
SIGMAS_TOO_SMALL = Template("sigmas-too-small", FAILURE, "{text}")
GLOBAL_TEST_FAILED = Template(
    "global-test-failed", FAILURE, "the ratio of sigma0 is {ratio:.3f}, above its critical value of {limit:.3f}"
)
FIT_TOO_GOOD = Template(
    "fit-too-good", NOTE, "the ratio of sigma0 is {ratio:.3f}, below {limit:.3f}, so the sigmas are probably too large"
)
SUSPECTS = Template("suspects", FAILURE, "suspect observations: {count}; the worst is the {observation}")
OBSERVATIONS_DROPPED = Template(
    "observations-dropped", NOTE, "observations dropped by data snooping: {count}; the first was the {observation}"
)
OBSERVATIONS_REJECTED = Template(
    "observations-rejected", NOTE, "observations rejected by the robust fit: {count}; the worst is the {observation}"
)
MISFIT_CODES = frozenset(
    template.code
    for template in (
        GROSS_ERRORS,
        WRONG_CONVENTION,
        UNEXPLAINED_MISFIT,
        SUSPECT_GROUP,
        SUSPECT_OBSERVATION,
        SIGMAS_TOO_SMALL,
    )
)

# Outliers, variance components and additional parameters

DROPPED_AS_GUESS = Template(
    "dropped-as-guess", CAVEAT, "the {observation} was dropped as a guess, so the points near it may be wrong; {reason}"
)
REJECTED_AS_GUESS = Template(
    "rejected-as-guess",
    CAVEAT,
    "the {observation} was rejected, but the blunder may as well be in the {other}, so the points near it may be wrong",
)
HIDDEN_BY_ROBUST_FIT = Template(
    "hidden-by-robust-fit", CAVEAT, "the robust fit judges each observation alone, and may hide this: {cause}"
)
HIDDEN_BY_VARIANCES = Template("hidden-by-variances", CAVEAT, "the estimated variances may hide this: {cause}")
TOO_MANY_OUTLIERS = Template(
    "too-many-outliers",
    CAVEAT,
    "{count} observations were {fate}, too many for blunders; check the settings and the control points",
)
VARIANCES_NOT_ESTIMATED = Template(
    "variances-not-estimated", WARNING, "no variances were estimated, since a gross blunder would swamp them"
)
VARIANCE_NOT_ESTIMABLE = Template(
    "variance-not-estimable",
    WARNING,
    "{subject} has too little redundancy to estimate its precision, and keeps its given sigmas",
)
PARAMETER_NOT_ESTIMABLE = Template(
    "parameter-not-estimable", WARNING, "the network does not determine the {name}: {requirement}"
)
REFRACTION_ON_FLAT_EARTH = Template(
    "refraction-on-flat-earth",
    WARNING,
    "on a flat earth the refraction takes up the earth's curvature too, and comes out too small by 1 if z is a height "
    "above sea level; add the setting radius or crs",
)

# The model of the earth

_NEGLECTED = (
    " {size} m in the {observation}, or {sigmas:.1f} times its sigma; unless the observations were reduced for it, "
    "add the setting crs or radius"
)
CURVATURE_NEGLECTED = Template(
    "curvature-neglected", CAVEAT, "the earth's curvature is not applied, and makes" + _NEGLECTED
)
MAP_SCALE_NEGLECTED = Template(
    "map-scale-neglected",
    CAVEAT,
    "the coordinates look like those of a map grid, whose scale is not applied, and may make" + _NEGLECTED,
)
OUTSIDE_CRS_AREA = Template("outside-crs-area", CAVEAT, "{names} lie outside the area of {crs}; check the crs")
HEIGHTS_ASSUMED = Template(
    "heights-assumed",
    CAVEAT,
    "missing heights were taken as {assumed}, and each 6 m make 1 ppm in a distance; set mean_height",
)
VECTORS_LOOK_GEOCENTRIC = Template(
    "vectors-look-geocentric",
    CAVEAT,
    "dx, dy and dz were taken along the points' own axes, but look geocentric; give the kind gnss",
)
HEIGHT_UNIT_ASSUMED = Template(
    "height-unit-assumed",
    CAVEAT,
    "z was taken in metres, unlike x and y; a compound crs such as EPSG:2229+6360 names its unit",
)
GEOID_ON_OTHER_ELLIPSOID = Template(
    "geoid-on-other-ellipsoid",
    CAVEAT,
    "the geoid heights were counted from the ellipsoid of {datum}, but look like those above GRS 80; give them above "
    "the former, or name the grid in the crs as +geoidgrids beside +towgs84",
)
GEOID_GRID_MISSING = Template(
    "geoid-grid-missing",
    CAVEAT,
    "the crs names {grids}, but no one file was found, so z was counted from the ellipsoid, which may lie 100 m from "
    "the geoid; give the path of a file as the setting geoid",
)
GEOID_MISSING = Template(
    "geoid-missing",
    CAVEAT,
    "z is {heights}, but without a geoid it was counted from the ellipsoid, {effect}; give the setting or the column "
    "geoid{or_install}",
)
LEVELLING_WITHOUT_GEOID = Template(
    "levelling-without-geoid",
    CAVEAT,
    "levelling and GNSS are mixed without a geoid, whose slope may make several cm a km; give one",
)
CRS_AXES_IGNORED = Template(
    "crs-axes-ignored",
    CAVEAT,
    "x was taken as east and y as north, but +axis in the crs says otherwise; give the setting axes as {axes}, or "
    "remove +axis",
)
DEGREES_ASSUMED = Template(
    "degrees-assumed", CAVEAT, "x and y were taken in degrees, but {crs} counts in {unit}; convert them"
)

# Reference frames

FRAME_TAKEN_AS_OWN = Template(
    "frame-assumed",
    CAVEAT,
    "GNSS measurements name no frame, and were taken to be in {datum}, whose origin, axes and scale are not those of "
    "a receiver; give the setting frame, such as ETRS89 or WGS84, or crs if they were transformed already",
)
FRAME_UNREACHABLE = Template(
    "frame-assumed",
    CAVEAT,
    "GNSS measurements name no frame, and nothing leads from WGS 84 to {datum}, so they were taken to be in that "
    "datum; if they are, give the setting frame as crs, else add +towgs84 to the crs",
)
FRAME_TAKEN_AS_WGS84 = Template(
    "frame-assumed",
    CAVEAT,
    "GNSS measurements name no frame, and were taken to be in WGS 84, since {datum} is not geocentric; give the "
    "setting frame, as crs if they are in that datum already",
)
BEYOND_OPERATION_AREA = Template(
    "beyond-operation-area",
    CAVEAT,
    "the network reaches beyond the area of {operation}; transform the measurements yourself",
)
OPERATION_ACCURACY_UNKNOWN = Template(
    "operation-accuracy-unknown",
    CAVEAT,
    "positions were transformed by {operation}, whose error is not in their sigmas; check it",
)
OPERATION_TOO_COARSE = Template(
    "operation-too-coarse",
    CAVEAT,
    "the operation {operation} may put {error:.2g} m into {measurement} with a sigma of {sigma:.2g} m, and the "
    "stated precision leaves that out; {remedy}",
)
MIXED_EPOCHS = Template(
    "mixed-epochs",
    CAVEAT,
    "the positions are of epochs from {first:.1f} to {last:.1f}, and the ground moves by centimetres a year in "
    "{datum}; bring them to one epoch, or use a crs that is fixed to the plate",
)

# Two adjustments side by side

NOT_IN_BOTH = Template("not-in-both", WARNING, "solved in the {side} only, and not compared: {points}")
DATUM_DEPENDENT = Template(
    "datum-dependent",
    WARNING,
    "shifts and ellipsoids of a free network depend on its datum; mark the same points in both",
)

# Transformations

FIT_IN_PLANE = Template(
    "fit-in-plane",
    WARNING,
    "too few common points have a height in both source and target, so the fit is in the plane; {consequence}",
)
NOT_TRANSFORMED = Template(
    "not-transformed", WARNING, "not transformed, for want of a coordinate in the source: {points}"
)
NO_REDUNDANCY = Template(
    "no-redundancy", WARNING, "the common points just determine the transformation, so nothing checks it"
)
COINCIDENT_POINTS = Template(
    "coincident-points", WARNING, "{points} coincide in the source only, so they keep a discrepancy"
)
AMBIGUOUS_ROTATION = Template(
    "ambiguous-rotation",
    WARNING,
    "the common coordinates allow {count} rotations, and the most upright one was taken; give one more point in full "
    "to be sure",
)
TOO_FEW_HEIGHTS = Template(
    "too-few-heights",
    WARNING,
    "the target's missing coordinates leave the rotation weak; give three heights that are not in one line, or leave "
    "out z to fit in the plane",
)
NEARLY_COLLINEAR = Template(
    "nearly-collinear", WARNING, "the common points are nearly collinear, so the rotation about their line is weak"
)
UPSIDE_DOWN = Template(
    "upside-down",
    WARNING,
    "the fit turns the source upside down, and the common points are too flat to show whether the systems differ in "
    "handedness; if they do, swap x and y, or reverse one axis, in one of the two",
)
MIRROR_FITS_BETTER = Template(
    "mirror-fits-better",
    WARNING,
    "the source with one axis reversed would fit better; check the axes and the common points",
)

# Deformation analysis

GEOIDS_DIFFER = Template(
    "geoids-differ", WARNING, "the epochs' geoids differ, which is no movement; {epochs} got that of the others"
)
EPOCH_FITS_BADLY = Template(
    "epoch-fits-badly", CAVEAT, "{epoch} fits badly, which hides shifts and makes false ones: {text}"
)
SUSPECT_IN_EPOCH = Template(
    "suspect-in-epoch",
    WARNING,
    "{epoch}: the {observation} is suspect, and a blunder can look like a shift; check it, or use {option:snoop} to "
    "drop it",
)
ONE_EPOCH_ONLY = Template("one-epoch-only", WARNING, "measured in one epoch only, and not compared: {points}")
VARIANCES_DIFFER = Template("variances-differ", WARNING, "the epochs' precisions differ; {consequence}")
DEFECTS_DIFFER = Template(
    "defects-differ",
    WARNING,
    "the epochs differ in their datum defects, so a rotation or a scale that one of them lacks is not compared",
)
NO_STABLE_GROUP = Template(
    "no-stable-group",
    WARNING,
    "no group among {among} is stable, so there is no datum for shifts, and only the strains hold{remedy}",
)
TOO_FEW_MARKED = Template(
    "too-few-marked", WARNING, "the points marked fix or datum are too few to test each other, so all are candidates"
)
IMPRECISE_POSITIONS = Template(
    "imprecise-positions", WARNING, "observed positions with sigmas above {sigma:g} m show no shift, and were left out"
)
AGREEMENT_BY_CHANCE = Template(
    "agreement-by-chance", WARNING, "at most {points} agree, which is no more than chance would give"
)
SMALL_STABLE_GROUP = Template(
    "small-stable-group", CAVEAT, "only {points} agree, and so few may do so by chance; make sure that they stand firm"
)
SECOND_RIGID_GROUP = Template(
    "second-rigid-group",
    CAVEAT,
    "{points} kept their shape too, so they moved as one block, or the reference did; mark only points on firm ground "
    "as datum",
)
UNMARKED_GROUP_STABLE = Template("unmarked-group-stable", WARNING, "among all points, {points} kept their shape")
_LARGER_GROUP = "a larger group, {group}, kept its shape, and against it {points} moved; "
REFERENCE_MAY_HAVE_MOVED = Template(
    "reference-may-have-moved",
    CAVEAT,
    _LARGER_GROUP + "only the marks fix and datum speak against that, so check them, or remove them",
)
BLOCK_MOVED = Template(
    "block-moved", WARNING, _LARGER_GROUP + "the marks fix and datum alone say that it is the group that moved"
)
REFERENCE_UNTESTED = Template(
    "reference-untested",
    CAVEAT,
    "the reference is too small to be tested: {points} could shift unseen, and the others would seem to have moved; "
    "mark more points on firm ground as datum",
)
_SCALE_CHANGE = (
    "a change of scale by {ppm:+,.1f} ± {sigma:,.1f} ppm from {first} to {later} explains the misfit, and with it "
    "{rest} moved; check the instrument's scale and the corrections for weather, unless all did {change} alike"
)
SCALE_CHANGE = Template("scale-change", WARNING, _SCALE_CHANGE)
SCALE_EXPLAINS_SHIFTS = Template("scale-explains-shifts", CAVEAT, _SCALE_CHANGE)
REOCCUPIED_STATIONS = Template(
    "reoccupied-stations",
    WARNING,
    "if the instrument was set up anew at {points}, and not over a mark, name these with {option:ignore=}",
)
