"""The report of an adjusted network. Begin with `report.py`; `columns.py` declares what its tables hold."""
