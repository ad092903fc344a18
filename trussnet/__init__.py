"""Files, reports, pictures and the command line."""

from trussnet.api import example, load, save, save_results, summary, to_json

__version__ = "0.1.0"
__all__ = ["example", "load", "save", "save_results", "summary", "to_json"]
