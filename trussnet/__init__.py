"""Files, reports, pictures and the command line."""

from typing import TYPE_CHECKING

from trussnet.version import __version__ as __version__

__all__ = [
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
    from trussnet.api import example, load, plot, save, save_report, save_results, summary, to_json, to_mesh, to_tables
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'trussnet' has no attribute {name!r}")
        from trussnet import api  # numpy, scipy and every job, where a command needs one job or none

        return vars(api)[name]

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
