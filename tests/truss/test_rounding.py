"""Forces beside very stiff bars, against the same equations in 120 digits."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from normal import MechanismError, UnsolvableError
from truss import Truss, solve


def exact_forces(model):
    number = np.vectorize(Decimal, otypes=[object])
    with localcontext(prec=120):
        places = number(model.coordinates)
        free = ~model.fixed.ravel()
        design = np.zeros((len(model.bars), *places.shape), object)
        for row, (start, end) in enumerate(model.ends):
            sight = places[end] - places[start]
            design[row, end] = sight / (sight @ sight).sqrt()
            design[row, start] = -design[row, end]
        design = design.reshape(len(design), -1)[:, free]
        weights = number(model.weights)
        misfits = number(model.misfits[0])
        right = number(model.loads[0].ravel()[free]) + design.T @ (weights * misfits)
        system = np.c_[design.T @ (weights[:, None] * design), right]
        for i in range(len(system)):
            system[i] /= system[i, i]
            others = np.arange(len(system)) != i
            system[others] -= np.outer(system[others, i], system[i])
        return (weights * (design @ system[:, -1] - misfits)).astype(float)


def panels(seed, contrast, spread=0):
    """A braced strip of three bays. Some bays are stiffer by `contrast`, each bar by up to `spread` powers less."""
    random = np.random.default_rng(seed)
    places = np.stack(np.divmod(np.arange(8), 2), axis=1) * 3.0 + random.uniform(-0.5, 0.5, (8, 2))
    ends = np.array([(i, j) for i in range(8) for j in range(max(i + 1, 2), 8) if j // 2 - i // 2 < 2])
    first = random.integers(1, 3)
    stiff = ((ends // 2 >= first) & (ends // 2 <= first + random.integers(1, 3))).all(axis=1)
    stiffness = random.uniform(1, 3, len(ends)) * np.where(
        stiff, contrast / 10 ** random.uniform(0, spread, len(ends)), 1
    )
    misfits = random.normal(size=(1, len(ends))) * ~stiff * (seed % 2)
    loads = random.normal(size=(1, 8, 2))
    fixed = np.repeat(np.arange(8)[:, None] < 2, 2, axis=1)
    return Truss(
        tuple("ABCDEFGH"), places, ends, fixed, stiffness=stiffness, cases=("1",), loads=loads, misfits=misfits
    )


@pytest.mark.parametrize("contrast", [1e6, 1e10, 1e12, 1e14, 1e19])
@pytest.mark.parametrize("seed", range(6))
def test_a_rigid_part_has_the_right_forces(seed, contrast):
    model = panels(seed, contrast)
    exact = exact_forces(model)
    assert np.abs(solve(model).forces[0] - exact).max() < 1e-6 * np.abs(exact).max()


@pytest.mark.parametrize("seed", range(20))
def test_forces_have_six_digits_or_the_stiff_bars_are_named(seed):
    model = panels(seed, 10.0 ** (14 + seed), spread=seed)
    exact = exact_forces(model)
    try:
        forces = solve(model).forces[0]
    except UnsolvableError as error:
        assert "bar '" in str(error) and not isinstance(error, MechanismError)
    else:
        assert np.abs(forces - exact).max() < 1e-6 * np.abs(exact).max()


def test_a_rigid_panel_on_a_steel_bar_shares_its_shear_between_the_diagonals():
    nodes = {"G": (8, -2), "A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6)}
    ends = [["GABCD".index(node) for node in bar] for bar in ("GB", "AB", "BC", "CD", "DA", "AC", "BD")]
    loads = np.zeros((1, 5, 2))
    fixed = np.arange(5)[:, None] < 2
    loads[0, 4, 0] = 80
    model = Truss(
        tuple(nodes),
        list(nodes.values()),
        ends,
        fixed,
        modulus=[2e11] + [1e30] * 6,
        area=1e-3,
        cases=("1",),
        loads=loads,
    )
    np.testing.assert_allclose(solve(model).forces[0], [-60, 40, -30, -40, 30, 50, -50], rtol=1e-7)
