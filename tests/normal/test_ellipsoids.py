import numpy as np
import pytest
from numpy.testing import assert_allclose

from normal import Ellipsoids


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("scale", [1e-80, 1, 1e80])
def test_semi_axes_and_axes_are_those_that_built_the_blocks(dim, scale):
    random = np.random.default_rng(dim)
    frames = np.linalg.qr(random.normal(size=(500, dim, dim)))[0]
    variances = scale * -np.sort(-random.choice([0, 1e-6, 1, 1, 1 + 1e-9, 4], (500, dim)))
    blocks = frames.mT @ (variances[:, :, None] * frames)
    found = Ellipsoids.from_cofactors(blocks, m0=3)
    assert_allclose(found.semi_axes**2, 9 * variances, rtol=0, atol=1e-14 * 9 * variances.max())
    assert_allclose(found.axes @ found.axes.mT, np.broadcast_to(np.eye(dim), blocks.shape), atol=1e-14)
    assert_allclose(found.roots() @ found.roots(), 9 * blocks, rtol=0, atol=1e-14 * 9 * variances.max())


def test_the_pedal_surface_gives_the_standard_deviation_along_each_direction():
    block = np.array([(4.0, 1, 0), (1, 2, -0.5), (0, -0.5, 1)])
    surface = Ellipsoids.from_cofactors(block[None]).pedal(0, steps=12).reshape(-1, 3)
    squares = (surface**2).sum(axis=1)
    assert_allclose(np.einsum("pi,ij,pj->p", surface, block, surface), squares**2)
