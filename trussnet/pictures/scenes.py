"""Which scenes each kind of result has. Nothing here needs a plotting library."""

from importlib import import_module
from typing import Any

from normal.errors import InputError
from trussnet.pictures.scene import Scene, View

# By the name of the result's class, so that a truss never makes us import the survey.
SCENES = {
    "TrussResult": ("of_truss", "truss_scene"),
    "Adjustment": ("of_network", "network_scene"),
    "Comparison": ("of_bridge", "comparison_scenes"),
    "Substitution": ("of_bridge", "substitution_scene"),
    "Shaping": ("of_bridge", "shaping_scene"),
    "Provisional": ("of_network", "provisional_scene"),
    "Transformation": ("of_points", "transformation_scene"),
    "Contrast": ("of_points", "contrast_scene"),
    "Mechanism": ("of_mechanism", "mechanism_scene"),
}
WITH_SHOWS = ("TrussResult", "Adjustment", "Comparison")
WITH_CASES = ("TrussResult", "Comparison", "Mechanism")


def scenes_of(result: Any, view: View, solid: bool = False) -> list[Scene]:
    """Two for a comparison, none for a check of equivalence, else one. `solid` keeps a flat network's heights."""
    kind = type(result).__name__
    if kind not in (*SCENES, "Equivalence"):
        raise InputError(f"a {kind} is not a result; solve or adjust the model first")
    shows = shows_of(result)
    if view.show is not None and view.show not in shows:
        remedy = f"choose one of {', '.join(shows)}" if shows else "it has one picture, so leave the choice out"
        raise InputError(f"this result cannot show {view.show!r}; {remedy}")
    if view.case is not None and kind not in WITH_CASES:
        raise InputError(f"this result has no load cases, so {view.case!r} cannot be chosen; leave the case out")
    if kind not in SCENES:
        return []
    made = getattr(_module(kind), SCENES[kind][1])(result, view, solid)
    return made if isinstance(made, list) else [made]


def shows_of(result: Any) -> tuple[str, ...]:
    kind = type(result).__name__
    return _module(kind).SHOWS if kind in WITH_SHOWS else ()


def _module(kind: str) -> Any:
    return import_module(f"trussnet.pictures.{SCENES[kind][0]}")
