"""The table of formats agrees with their folders, and a format costs nothing until it is used."""

import subprocess
import sys
from importlib import import_module

import pytest

from tests.support.sample_files import TRUSS, folder
from trussnet.formats import FORMATS, load


@pytest.mark.parametrize("entry", FORMATS, ids=lambda entry: entry.folder)
def test_a_format_has_a_writer_exactly_if_suffixes_are_listed_for_one(entry):
    assert bool(import_module(f"trussnet.formats.{entry.folder}").FORMAT.write) == bool(entry.written)


def test_no_suffix_belongs_to_two_formats():
    suffixes = [suffix for entry in FORMATS for suffix in {*entry.read, *entry.written}]
    assert len(set(suffixes)) == len(suffixes)


def test_the_tables_of_a_truss_import_no_other_format_and_no_geodesy(tmp_path):
    script = "import sys, trussnet.formats as f; f.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, folder(tmp_path, TRUSS)], text=True).split()
    assert not {"geodesy", *(f"trussnet.formats.{entry.folder}" for entry in FORMATS[1:])} & set(modules)


@pytest.mark.parametrize("entry", FORMATS, ids=lambda entry: entry.folder)
def test_a_format_has_a_transcriber_exactly_if_it_is_listed_as_an_instruments(entry):
    file_format = import_module(f"trussnet.formats.{entry.folder}").FORMAT
    assert (bool(file_format.transcribe), bool(file_format.read)) == (entry.instrument, not entry.instrument)


def test_warnings_notes_and_caveats_derive_from_the_diagnostics(tmp_path):
    source = load(folder(tmp_path, TRUSS, loads="node,fx,kappa\nC,1,7\nTotal,1,"))
    note, caveat = source.diagnostics
    assert (note.code, note.severity, source.notes) == ("totals-skipped", "note", (note.message,))
    assert (caveat.code, caveat.severity, source.warnings) == ("unknown-column", "caveat", (caveat.message,))
    assert source.caveats == source.model._caveats
    assert caveat.message == f"{tmp_path / 'loads.csv'}, line 1: {source.caveats[0]}"
