"""The five D2 families against the paper's own 16 x 16 and 4 x 4 matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import d2_paper as paper
import yangbaxter as yb
from d2_paper import ENDS, LEFT, RIGHT, placed, transfer
from independent import in_site_order, multiset_distance
from yangbaxter_plugins.d2 import D2Asymmetric, D2Symmetric

ETAS, U, N = np.array([0.3, 0.5]), 0.37 + 0.21j, 3
M_BAR = paper.bond(*np.exp(-ETAS), *np.exp(ETAS))
M = paper.bond(*(1 / np.tanh(ETAS) - 1), *(1 / np.tanh(ETAS) + 1))


def load(kind, asymmetric=False, sites=N):
    boundary = {"kind": kind, **(ENDS if kind == "open" else {})}
    bulk = {"algebra": "d2-symmetric"}
    if asymmetric:
        bulk = {"algebra": "d2-asymmetric", "parameters": {"eta1": 0.3, "eta2": 0.5}}
    return yb.load({**bulk, "sites": sites, "boundary": boundary})


def chain(bond, closing=None, sites=N):
    terms = [(bond, [k, k + 1]) for k in range(sites - 1)]
    ends = [(paper.end(*LEFT), [0]), (-paper.end(*RIGHT), [sites - 1])]
    terms += ends if closing is None else [(closing, [sites - 1, 0])]
    return sum(placed(*term, sites) for term in terms)


FAMILIES = {
    "periodic": ("periodic", False, paper.bond(), paper.bond()),
    "twisted": ("twisted", False, paper.bond(), paper.twisted_bond()),
    "open": ("open", False, paper.bond(), None),
    "asymmetric periodic": ("periodic", True, M_BAR, M_BAR),
    "asymmetric open": ("open", True, M_BAR, None),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_generator_and_the_hamiltonian_are_the_papers(family):
    kind, asymmetric, bond, closing = FAMILIES[family]
    model, expected = load(kind, asymmetric), chain(bond, closing)
    assert_allclose(yb.generator(model).toarray(), expected, atol=1e-13)
    assert_allclose(yb.hamiltonian(model).toarray(), expected, atol=1e-12)
    assert multiset_distance(yb.spectrum(model).energies, np.linalg.eigvals(expected)) < 1e-9


@pytest.mark.parametrize("family", FAMILIES)
def test_the_rules_are_the_off_diagonal_entries_of_the_papers_matrices(family):
    kind, asymmetric, bond, closing = FAMILIES[family]
    expected = {"bulk": bond, "local": closing} if kind == "twisted" else {"bulk": bond}
    expected |= {"left": paper.end(*LEFT), "right": -paper.end(*RIGHT)} if kind == "open" else {}
    found = {where: np.diag(np.diag(matrix)).astype(float) for where, matrix in expected.items()}

    def index(labels):
        return int("".join(str(("-2", "-1", "+1", "+2").index(label)) for label in labels), 4)

    for rule in yb.rules(load(kind, asymmetric)):
        found[rule.where][index(rule.after), index(rule.before)] += rule.rate
    for where, matrix in expected.items():
        assert_allclose(found[where], matrix, atol=1e-14)


def test_the_other_normalisation_of_the_asymmetric_ring_is_the_papers_m():
    generator = yb.generator(yb.load("d2-asymmetric-periodic-m")).toarray()
    assert_allclose(generator, chain(M, M, sites=4), atol=1e-13)


def test_the_r_matrices_are_the_papers():
    assert_allclose(np.array(D2Symmetric().r_matrix(0.37), float), paper.r_symmetric(0.37))
    asymmetric = D2Asymmetric(right=np.exp(ETAS), left=np.exp(-ETAS)).r_matrix(0.37)
    lanes = np.kron(*(paper.r_lane(0.37, eta) for eta in ETAS))
    assert_allclose(np.array(asymmetric, float), in_site_order(lanes, 2), rtol=1e-13)


def dense(model):
    return yb.transfer_matrix(model, U) @ np.eye(4**model.sites)


def test_the_symmetric_transfer_matrices_come_from_the_papers_r_g_and_k():
    r, flip = paper.r_symmetric(U), np.eye(4)[::-1]
    assert_allclose(dense(load("periodic")), transfer(np.eye(4), r, N), atol=1e-12)
    assert_allclose(dense(load("twisted")), transfer(flip, r, N), atol=1e-12)
    k_minus, k_plus = paper.k_symmetric(U, *LEFT), paper.k_symmetric(-U - 1, *RIGHT)
    assert_allclose(dense(load("open")), transfer(k_plus, r, N, k_minus), atol=1e-10)


@pytest.mark.parametrize("kind", ["periodic", "open"])
def test_the_asymmetric_transfer_matrices_come_from_the_papers_r_and_k(kind):
    def lane(eta, left, right):
        if kind == "periodic":
            return transfer(np.eye(2), paper.r_lane(U, eta), N)
        k_plus, k_minus = paper.k_plus_lane(U, eta, *right), paper.k_lane(U, eta, *left)
        return transfer(k_plus, paper.r_lane(U, eta), N, k_minus)

    lanes = np.kron(lane(ETAS[0], LEFT[:2], RIGHT[:2]), lane(ETAS[1], LEFT[2:], RIGHT[2:]))
    assert_allclose(dense(load(kind, True)), in_site_order(lanes, N), atol=1e-13)
