"""Each correction in docs/models/d2-corrections.md: the printed form fails, and ours holds.

Those that `reproduce` names are tested with it.
"""

import numpy as np
import pytest
from numpy import exp, sinh
from numpy.testing import assert_allclose

import d2_paper as paper
import yangbaxter as yb
from d2_paper import LEFT, RIGHT, placed, transfer
from independent import exclusion_generator

ETA, N = 0.3, 3
RATES = {"alpha": LEFT[0], "gamma": LEFT[1], "delta": -RIGHT[0], "beta": -RIGHT[1]}


def size(matrix):
    return np.linalg.norm(matrix)


def open_lane(u, back=None):
    k_plus, k_minus = paper.k_plus_lane(u, ETA, *RIGHT[:2]), paper.k_lane(u, ETA, *LEFT[:2])
    return transfer(k_plus, paper.r_lane(u, ETA), N, k_minus, back)


def ssep(sites, kind):
    return yb.load({"algebra": "ssep", "sites": sites, "boundary": kind})


@pytest.mark.parametrize("misprinted", [True, False])
def test_k42_needs_its_factor_u_to_solve_the_reflection_equation(misprinted):
    u, v = 0.7, 0.2
    k1, k2 = (placed(paper.k_symmetric(x, *LEFT, misprinted), [j], 2) for j, x in enumerate((u, v)))
    plus, minus = paper.r_symmetric(u + v), paper.r_symmetric(u - v)
    assert (size(minus @ k1 @ plus @ k2 - k2 @ plus @ k1 @ minus) > 1e-10) == misprinted


@pytest.mark.parametrize("back", [(3, 2, 1), (1, 2, 3)])
def test_the_open_lane_commutes_only_if_it_returns_through_site_one_first(back):
    a, b = open_lane(0.7, back), open_lane(0.2, back)
    assert (size(a @ b - b @ a) < 1e-12 * size(a @ b)) == (back == (1, 2, 3))


@pytest.mark.parametrize("factor", [1, sinh(ETA)])
def test_the_open_generator_needs_the_factor_sinh_eta(factor):
    slope = np.linalg.solve(open_lane(0), open_lane(1e-20j).imag / 1e-20)
    generator = exclusion_generator(N, "open", exp(ETA), exp(-ETA), **RATES).astype(float)
    rest = factor * slope / 2 - generator
    assert (size(rest - rest[0, 0] * np.eye(2**N)) < 1e-12) == (factor != 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_open_bethe_equation_has_f_at_minus_mu_minus_eta(sign):
    def f(u):
        left = -sinh(ETA) + (LEFT[0] * exp(-u) + LEFT[1] * exp(u)) * sinh(u)
        right = -sinh(ETA) - (RIGHT[1] * exp(-u) + RIGHT[0] * exp(u)) * sinh(u)
        return sinh(2 * u + 2 * ETA) / sinh(2 * u + ETA) * left * right * sinh(u + ETA) ** (2 * N)

    lane = {"algebra": "asep", "sites": N, "parameters": {"eta": ETA}}
    for state in yb.spectrum(yb.load({**lane, "boundary": {"kind": "open", **RATES}})).states[1:]:
        (mu,) = state.roots
        down, up = ((sinh(u - mu) * sinh(u + mu + ETA)).prod() for u in (mu[0] - ETA, mu[0] + ETA))
        ratio = f(-mu[0] + sign * ETA) * up / (f(mu[0]) * down)
        assert (abs(ratio + 1) < 1e-8) == (sign == -1)


def test_m_and_m_bar_commute_but_their_spectra_are_not_proportional():
    names = ("d2-asymmetric-periodic-m", "d2-asymmetric-periodic")
    m, m_bar = (yb.generator(yb.load(name), {"Q1": 1, "Q2": 1}).toarray() for name in names)
    assert size(m @ m_bar - m_bar @ m) < 1e-12
    # Proportional spectra would share this ratio, in which the scale cancels.
    first, second = (np.trace(x @ x) / np.trace(x) ** 2 for x in (m, m_bar))
    assert abs(first / second - 1) > 1e-3


def test_m_spins_down_give_the_density_m_over_n_of_spins_down():
    steady = yb.steady_state(ssep(5, "periodic"), {"particles": 2}, method="elimination")
    assert steady.correlation({1: "1"}) == pytest.approx(2 / 5)
    assert steady.correlation({1: "1", 3: "1"}) == pytest.approx(2 * 1 / (5 * 4))
    assert steady.correlation({1: "0", 3: "0"}) == pytest.approx(3 * 2 / (5 * 4))


def test_the_quadratic_form_is_not_the_mean_in_a_mixture_of_sectors():
    steady = yb.steady_state(ssep(3, "periodic"), initial=[{"0": 0.75, "1": 0.25}] * 3)
    occupied, p = np.arange(8) >= 4, steady.probabilities
    assert p @ occupied == pytest.approx(0.25)
    assert p**2 @ occupied / (p @ p) == pytest.approx(0.1)


@pytest.mark.parametrize("kind", ["periodic", "twisted"])
def test_the_transfer_matrix_of_a_ring_is_normal_but_not_hermitian(kind):
    t = yb.transfer_matrix(ssep(3, kind), 0.4) @ np.eye(8)
    assert size(t - t.conj().T) > 0.1
    assert size(t @ t.conj().T - t.conj().T @ t) < 1e-12


def test_the_second_reference_state_of_the_twisted_ring_has_minus_lambda():
    t, alternating = yb.transfer_matrix(ssep(3, "twisted"), 0.4), [1, -1, -1, 1, -1, 1, 1, -1]
    assert_allclose(t @ np.ones(8), (1.4**3 - 0.4**3) * np.ones(8))
    assert_allclose(t @ np.array(alternating), -(1.4**3 - 0.4**3) * np.array(alternating))


def test_at_most_half_as_many_roots_as_sites_are_finite_on_the_symmetric_ring():
    assert {len(state.roots[0]) for state in yb.spectrum(ssep(5, "periodic")).states} == {0, 1, 2}
