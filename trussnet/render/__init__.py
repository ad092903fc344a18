"""Outcomes become JSON, CSV, text, pictures, a page and ParaView files. Nothing here knows a discipline or a job."""
