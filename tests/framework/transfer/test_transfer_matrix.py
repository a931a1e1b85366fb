from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import yangbaxter as yb
from independent import in_site_order
from models import ENDS, dense, lane, lane_and_generator, name_of
from yangbaxter_plugins.asep import ASEP, Reservoirs

U = 0.31 + 0.12j
CHAINS = [
    ("periodic", {}),
    ("twisted", {"right": 3, "left": 3}),
    ("open", ENDS),
    ("periodic", {"right": 2, "left": 0.5}),
    ("closed", {"right": 2, "left": 0}),
    ("open", {"right": 0.5, "left": 2, **ENDS}),
    ("open", {"right": 2, "left": 0, **ENDS}),
    ("open", {"right": 0, "left": 3, **ENDS}),
    ("open", {"right": 1.00000001, "left": 1, **ENDS}),
]


class DerivedDual(Reservoirs):
    k_dual = yb.KMatrix.k_dual


class WithDerivedDual(ASEP):
    boundaries = (DerivedDual,)


def on_places(matrix, first, second, places):
    """A two-site matrix on some of `places` two-state spaces."""
    units = [np.outer(a, b) for a in np.eye(2) for b in np.eye(2)]
    total = 0
    for (i, j, k, l), entry in np.ndenumerate(np.reshape(matrix, (2, 2, 2, 2))):  # noqa: E741
        factors = [np.eye(2)] * places
        factors[first], factors[second] = units[2 * i + k], units[2 * j + l]
        total = total + entry * reduce(np.kron, factors)
    return total


@pytest.mark.parametrize("sites", [1, 2, 4])
@pytest.mark.parametrize(("kind", "rates"), CHAINS, ids=name_of)
def test_the_logarithmic_derivative_is_the_generator(sites, kind, rates):
    model, generator = lane_and_generator(sites, kind, **rates)
    assert_allclose(yb.hamiltonian(model).toarray(), generator, atol=1e-13)
    t = dense(yb.transfer_matrix(model, U))
    assert_allclose(t @ generator, generator @ t, atol=1e-12 * abs(t).max())
    assert_allclose(dense(yb.transfer_matrix(model, U).H), t.conj().T, atol=1e-12 * abs(t).max())


def test_a_longer_chain_has_the_same_hamiltonian_in_doubles():
    model, generator = lane_and_generator(9, "open", right=2, left=0.5, **ENDS)
    assert_allclose(yb.hamiltonian(model).toarray(), generator, atol=1e-12)


@pytest.mark.parametrize("left", [0.5, 0])
def test_a_derived_dual_gives_the_same_generator_even_in_the_tasep_limit(left):
    _, generator = lane_and_generator(3, "open", right=2, left=left, **ENDS)
    model = lane(3, "open", right=2, left=left, algebra=WithDerivedDual, **ENDS)
    assert_allclose(yb.hamiltonian(model).toarray(), generator, atol=1e-13)
    t = dense(yb.transfer_matrix(model, U))
    assert_allclose(t @ generator, generator @ t, atol=1e-12 * abs(t).max())


def test_the_double_row_has_the_papers_u_and_normalisation():
    eta, sh, exp = 0.4, np.sinh, np.exp
    r = [
        [sh(U + eta), 0, 0, 0],
        [0, exp(-eta) * sh(U), exp(-U) * sh(eta), 0],
        [0, exp(U) * sh(eta), exp(eta) * sh(U), 0],
        [0, 0, 0, sh(U + eta)],
    ]

    def k(u, a, g):
        top = [(a - g) * exp(-u) * sh(u) - sh(eta), -g * sh(2 * u)]
        return np.array([top, [-a * sh(2 * u), (g - a) * exp(u) * sh(u) - sh(eta)]])

    outward = on_places(r, 0, 2, 3) @ on_places(r, 0, 1, 3)
    back = on_places(r, 1, 0, 3) @ on_places(r, 2, 0, 3)
    double_row = outward @ np.kron(k(U, 0.3, 0.5), np.eye(4)) @ back
    dual = np.diag([exp(-eta), exp(eta)]) @ k(-U - eta, -0.2, -0.7)
    expected = np.trace((np.kron(dual, np.eye(4)) @ double_row).reshape(2, 4, 2, 4), 0, 0, 2)
    ends = {"kind": "open", **ENDS}
    model = yb.load({"algebra": "asep", "sites": 2, "parameters": {"eta": eta}, "boundary": ends})
    assert_allclose(dense(yb.monodromy(model, U)), double_row, atol=1e-14)
    assert_allclose(dense(yb.transfer_matrix(model, U)), expected, atol=1e-14)


def test_the_transfer_matrix_of_d2_is_the_product_of_its_lanes():
    rates = {"right": [2, 1], "left": [1, 3]}
    d2 = yb.load(
        {"algebra": "d2-asymmetric", "sites": 3, "parameters": rates, "boundary": "periodic"}
    )
    lanes = [dense(yb.transfer_matrix(lane(3, "periodic", p, q), U)) for p, q in [(2, 1), (1, 3)]]
    assert_allclose(dense(yb.transfer_matrix(d2, U)), in_site_order(np.kron(*lanes), 3), atol=1e-12)


@pytest.mark.parametrize("sites", [40, 10**6])
def test_a_vast_matrix_is_refused_at_once(sites):
    with pytest.raises(yb.TooLargeError):
        yb.transfer_matrix(lane(sites, "periodic"), U)
    with pytest.raises(yb.TooLargeError):
        yb.hamiltonian(lane(sites, "periodic"))
