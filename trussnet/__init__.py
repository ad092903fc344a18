"""Files, reports, pictures and the command line of trussnet.

Read a model with `load`, solve it with the package `truss`, `geodesy` or `bridge`, and present any result with
`summary`, `plot`, the `to_...` functions or the `save_...` functions. The exceptions of all packages are here too.

>>> import truss, trussnet
>>> result = truss.solve(trussnet.example("pyramid"))
>>> trussnet.save_results(result, "results")
>>> try:
...     trussnet.load("nowhere")
... except trussnet.InputError as error:
...     print(error)
nowhere: there is no such file or folder; check the name
"""

from typing import TYPE_CHECKING

from trussnet.version import __version__ as __version__

__all__ = [
    "Diagnostic",
    "InputError",
    "MechanismError",
    "OverloadError",
    "TrussnetError",
    "UnsolvableError",
    "example",
    "load",
    "plot",
    "save",
    "save_report",
    "save_results",
    "summary",
    "to_json",
    "to_mesh",
    "to_tables",
]

if TYPE_CHECKING:
    from normal import Diagnostic, InputError, MechanismError, OverloadError, TrussnetError, UnsolvableError
    from trussnet.api import example, load, plot, save, save_report, save_results, summary, to_json, to_mesh, to_tables
else:

    def __getattr__(name: str) -> object:
        """Import a public name at its first use, so that the command's help appears without numpy and scipy."""
        if name not in __all__:
            raise AttributeError(f"module 'trussnet' has no attribute {name!r}")
        from importlib import import_module

        is_class = name[0].isupper()
        return getattr(import_module("normal" if is_class else "trussnet.api"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
