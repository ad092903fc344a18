"""Gama's writer holds the kinds that it names, and refuses every other by name."""

from dataclasses import replace

import pytest

from geodesy import Kind, Network
from normal import InputError
from trussnet.formats import save
from trussnet.formats.gama.conventions import KINDS
from trussnet.formats.gama.grouping import group_kinds


def test_every_kind_that_has_a_tag_has_a_group():
    assert group_kinds(list(KINDS.values())).min() >= 0


def test_a_kind_without_a_tag_is_refused_by_name(tmp_path, monkeypatch):
    network = Network.build({"A": (0, 0), "B": (1, 0)}, [("A", "B", 1.0)], sigma=0.001)
    network = replace(network, observations=replace(network.observations, kind=[Kind.AZIMUTH]))
    monkeypatch.delitem(KINDS, "azimuth")
    with pytest.raises(InputError, match="azimuth from 'A' to 'B'"):
        save(network, tmp_path / "a.gkf")
    assert not (tmp_path / "a.gkf").exists()
