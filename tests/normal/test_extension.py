"""The test of a model extension, against a dense adjustment with the further unknowns."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from normal.equations import DesignMatrix
from normal.extension import ExtendedResiduals, Extensions
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.weights import Weights

ROWS, UNKNOWNS = 30, 8


@pytest.fixture
def model():
    """A, l and P with correlated pairs; the misfit of their adjustment; and the columns of three extensions."""
    random = np.random.default_rng(0)
    design, observed = random.normal(size=(ROWS, UNKNOWNS)), random.normal(size=ROWS)
    first = np.arange(0, ROWS, 2)
    weights = Weights.from_covariances(random.uniform(1, 2, ROWS), first, first + 1, np.full(len(first), 0.6))
    matrix = scipy.sparse.csr_array(design)
    layout = Layout(matrix, weights.pairs, np.arange(UNKNOWNS), np.zeros(UNKNOWNS, bool), None)
    factor = Factor(layout, DesignMatrix(matrix), weights, None, observed[:, None])
    columns = random.normal(size=(ROWS, 6)) * (random.random((ROWS, 6)) < 0.4)
    return design, observed, weights.sparse.toarray(), ExtendedResiduals.of(factor, factor.solution[1][:, 0]), columns


def dense(design, observed, weights):
    """x, [pvv] and the diagonal of Q."""
    cofactors = np.linalg.inv(design.T @ weights @ design)
    x = cofactors @ design.T @ weights @ observed
    return x, (design @ x - observed) @ weights @ (design @ x - observed), cofactors.diagonal()


def test_an_extension_gains_what_an_adjustment_with_its_unknowns_does(model):
    design, observed, weights, misfit, columns = model
    tests = Extensions(misfit.factor, scipy.sparse.csc_array(columns), 2).tests(misfit)
    for at in range(3):
        x, squares, cofactors = dense(np.c_[design, columns[:, 2 * at : 2 * at + 2]], observed, weights)
        assert misfit.sum_of_squares - tests.gains[at] == pytest.approx(squares)
        assert_allclose([tests.estimates[at], tests.cofactors[at]], [x[-2:], cofactors[-2:]])


def test_a_second_extension_is_tested_with_the_first_in_the_model(model):
    design, observed, weights, misfit, columns = model
    extensions = Extensions(misfit.factor, scipy.sparse.csc_array(columns), 2)
    after = misfit.extend(extensions.of(0))
    tests, (x, squares, _) = extensions.tests(after), dense(np.c_[design, columns[:, :4]], observed, weights)
    assert (after.dof, tests.ranks.tolist()) == (ROWS - UNKNOWNS - 2, [0, 2, 2])
    assert after.sum_of_squares - tests.gains[1] == pytest.approx(squares)
    assert_allclose(tests.estimates[1], x[-2:])


def test_what_the_unknowns_absorb_has_no_rank(model):
    design, _, _, misfit, columns = model
    absorbed = np.c_[design[:, 0] - 2 * design[:, 3], columns[:, 0], design[:, 1], np.zeros(ROWS)]
    assert Extensions(misfit.factor, scipy.sparse.csc_array(absorbed), 2).tests(misfit).ranks.tolist() == [1, 0]
