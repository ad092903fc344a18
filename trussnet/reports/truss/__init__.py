"""The report of a solved truss. Begin with `report.py`; `columns.py` declares what its tables hold."""
