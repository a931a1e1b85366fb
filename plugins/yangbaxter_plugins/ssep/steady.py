"""The steady states of the SSEP in closed form.

Rings and closed chains are uniform in each sector. The open chain is the matrix product of Derrida,
Evans, Hakim and Pasquier, whose algebra DE - ED = D + E is simple enough to be summed by hand.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.ssep.moves import is_exclusion

Number = Callable[[yb.Scalar], yb.Scalar]
Pattern = Mapping[int, int]
Form = yb.ClosedForm | yb.MatrixProduct | None


def is_unchanged(boundary: Any, sites: int, kind: str, right: yb.Scalar, left: yb.Scalar) -> bool:
    """Whether a subclass has kept the moves and the charge that the formulas are for."""
    known = vars(boundary).setdefault("_is_unchanged", {})  # a mixture asks once for each sector
    if sites not in known:
        algebra = boundary.algebra
        counts = algebra.charges.get("particles") == {algebra.states[1]: 1}
        known[sites] = counts and is_exclusion(boundary, sites, kind, right, left)
    return bool(known[sites])


def uniform(sites: int, particles: int, number: Number, drift: yb.Scalar = 0) -> yb.ClosedForm:
    """Every arrangement is as likely. On a ring, J = (right - left) P(10)."""
    N, M = sites, particles

    def probability(pattern: Pattern) -> yb.Scalar:
        full = sum(pattern.values())
        ways = math.perm(M, full) * math.perm(N - M, len(pattern) - full)
        return number(ways) / math.perm(N, len(pattern))

    return yb.ClosedForm(
        probability=probability,
        profile=lambda: [[probability({1: 0}), probability({1: 1})]] * N,
        currents={"particles": number(drift) * probability({1: 1, 2: 0})},
    )


class RingSteady(yb.ExactSteadyState):
    algebra: Any

    def steady_form(self, sites: int, sector: Mapping[str, int], number: Number) -> Form:
        if not is_unchanged(self, sites, "periodic", self.algebra.rate, self.algebra.rate):
            return None
        return uniform(sites, sector["particles"], number)


class FlipSteady(yb.ExactSteadyState):
    algebra: Any

    def steady_form(self, sites: int, sector: Mapping[str, int], number: Number) -> Form:
        """Uniform on one parity, so any N - 1 sites are fair coins."""
        if not is_unchanged(self, sites, "twisted", self.algebra.rate, self.algebra.rate):
            return None
        half = number(Fraction(1, 2))

        def probability(pattern: Pattern) -> yb.Scalar:
            if len(pattern) < sites:
                return half ** len(pattern)
            return half ** (sites - 1) * int(sum(pattern.values()) % 2 == sector["particles_mod_2"])

        return yb.ClosedForm(
            probability=probability,
            profile=lambda: [[half, half]] * sites,
            currents={"particles": 0},
        )


class ClosedSteady(yb.ExactSteadyState):
    algebra: Any

    def steady_form(self, sites: int, sector: Mapping[str, int], number: Number) -> Form:
        if not is_unchanged(self, sites, "open", self.algebra.rate, self.algebra.rate):
            return None
        if "particles" in sector:
            return uniform(sites, sector["particles"], number)
        return _between_reservoirs(self, sites, number)


class OpenSteady(ClosedSteady):
    """With all four boundary rates 0, this is the closed chain."""


def _between_reservoirs(ends: Any, N: int, number: Number) -> yb.ClosedForm:
    """With A = rate / (alpha + gamma) and B = rate / (beta + delta), the chain acts as one of
    length L = N + A + B - 1 between the densities rho_a and rho_b, and J = (rho_a - rho_b) / L."""
    rate, left, right = ends.algebra.rate, ends.alpha + ends.gamma, ends.beta + ends.delta
    if left * right == 0:  # one reservoir sets the density everywhere, whatever A and B
        rho_a = rho_b = (ends.alpha + ends.delta) / (left + right)
        left = right = rate
    else:
        rho_a, rho_b = ends.alpha / left, ends.delta / right
    A, B, fall = number(rate / left), number(rate / right), number(rho_a - rho_b)
    at_left, at_right = ([number(1 - rho), number(rho)] for rho in (rho_a, rho_b))
    L = A + B + (N - 1)

    def probability(pattern: Pattern) -> yb.Scalar:
        """D C^n |V> = rho_b C^(n+1) |V> + (n + B) C^n |V>, with C = D + E. Each time that the
        second term is taken the power of C lags by one more, which costs Z_(n-1) / Z_n."""
        weights = [number(1)]  # by lag
        for done, site in enumerate(sorted(pattern, reverse=True)):
            state, lagged = pattern[site], [number(0)] * (done + 2)
            for lag, weight in enumerate(weights):
                pull = (B + (N - site - lag)) * fall / (A + B + (N - 1 - lag))
                lagged[lag] += at_right[state] * weight
                lagged[lag + 1] += pull * weight if state else -pull * weight
            weights = lagged
        return sum(weights)

    def profile() -> yb.Rows:
        if rho_a == rho_b:
            return [at_left] * N
        (empty_a, full_a), (empty_b, full_b) = ([x / L for x in y] for y in (at_left, at_right))
        distances = ((B + (N - i), A + (i - 1)) for i in range(1, N + 1))
        return [[empty_a * b + empty_b * a, full_a * b + full_b * a] for b, a in distances]

    def matrix_product() -> yb.MatrixProduct:
        """In the basis (rho_a - rho_b)^n C^n |V>, which holds at rho_a = rho_b too."""
        bra, pulls = [number(1)], [(B + n) * fall for n in range(N)]
        for n in range(N):
            bra.append(bra[-1] * (A + B + n))
        empty = {-1: [at_right[0]] * N, 0: [-pull for pull in pulls]}
        return yb.MatrixProduct(
            bra=bra, matrices=[empty, {-1: [at_right[1]] * N, 0: pulls}], ket=[1]
        )

    return yb.ClosedForm(
        probability=probability,
        profile=profile,
        currents={"particles": number(rate) * fall / L},
        matrix_product=matrix_product,
    )
