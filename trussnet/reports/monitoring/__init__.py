"""The report of a deformation analysis. Begin with `report.py`; `columns.py` declares what its tables hold."""
