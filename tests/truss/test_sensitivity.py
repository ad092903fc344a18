"""Derivatives by the areas, against differences of whole solutions."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

import truss
from tests.support.models import random_truss
from tests.support.nonlinear import rodded
from truss import Supports, Ties
from truss.sensitivity import area_derivatives


def with_everything(seed, dim):
    random, model = np.random.default_rng(seed), random_truss(seed, 9, dim)
    return replace(
        model,
        density=0.01,
        gravity=random.normal(0, 5, (2, dim)),
        prestress=random.normal(0, 5, len(model.bars)),
        settlements=random.normal(0, 1e-3, (2, 9, dim)) * model.fixed,
        supports=Supports([5, 6], random.normal(size=(2, dim)), [np.nan, 2e4]),
        ties=Ties(["t"], [0, 0, 0], [5, 7, 8], random.normal(size=(3, dim))),
        combinations=["c"],
        factors=[[1.35, -0.7]],
    )


@pytest.mark.parametrize("model", [with_everything(1, 2), with_everything(2, 3), rodded(1), rodded(5)])
@pytest.mark.parametrize("groups", [3, 1000])
def test_derivatives_are_those_of_the_solution(model, groups):
    bars, axes = np.arange(len(model.bars)), np.arange(model.coordinates.size)
    members = scipy.sparse.csr_array((np.ones(len(bars)), (bars, bars % groups)), (len(bars), groups))
    way, result = np.random.default_rng(0).normal(size=groups), truss.solve(model)
    up, down = (truss.solve(replace(model, area=model.area * np.exp(step * members @ way))) for step in (1e-4, -1e-4))
    for case in range(len(result.cases)):
        found = np.split(area_derivatives(result, case, bars, axes, members) @ way, [len(bars)])
        for slopes, name in zip(found, ("forces", "displacements"), strict=True):
            wanted = (getattr(up, name) - getattr(down, name))[case].ravel() / 2e-4
            assert slopes == pytest.approx(wanted, abs=1e-5 * np.abs(wanted).max())
