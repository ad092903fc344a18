"""Files, reports, pictures and the command line."""

from trussnet.api import example, load, plot, save, save_report, save_results, summary, to_json, to_mesh

__version__ = "0.1.0"
__all__ = ["example", "load", "plot", "save", "save_report", "save_results", "summary", "to_json", "to_mesh"]
