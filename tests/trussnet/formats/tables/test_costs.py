"""The costs of observations, in tables and in other formats."""

from dataclasses import replace

import numpy as np
import pytest

import trussnet

POINTS = "id,x,y,z,fix A,0,0,0,z B,1,0,0, C,1,1,0,"

LINES = "kind,from,to,sigma,cost dh,A,B,0.001,1 dh,B,C,0.001, dh,A,C,0.001,5"


def test_a_pointing_of_a_field_book_is_paid_once(tables):
    book = "from,to,hz[gon],hd,cost,setup_cost A,B,0,100,3,20 A,C,100,50,4,"
    model = tables(points="id,x,y,fix A,0,0,xy B,0,100,xy C,,,", observations=book)
    table = trussnet.load(model).observations
    assert (table.cost.tolist(), np.nanmax(table.setup_cost)) == ([3, 0, 4, 0], 20)


def test_costs_in_words_do_not_stop_an_adjustment(run, tables):
    priced = tables("priced", points=POINTS, observations=LINES.replace(",5", ",€5"))
    assert trussnet.load(priced).observations.cost[-1] == 5
    done = run("adjust", tables("worded", points=POINTS, observations=LINES.replace(",5", ",high")), "--plan")
    assert done.status == 0
    assert "the column 'cost' is not used: 'high'" in done.err


def test_a_gama_file_says_that_it_loses_the_costs(run, tmp_path):
    assert run("example", "survey", tmp_path / "net").status == 0
    network = trussnet.load(tmp_path / "net")
    with pytest.warns(UserWarning, match="costs were left out"):
        trussnet.save(replace(network, observations=replace(network.observations, cost=2)), tmp_path / "net.gkf")
