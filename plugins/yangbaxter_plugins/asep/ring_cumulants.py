"""Cumulants on the ring: F = (1 + z)^N / z^M and h = 1, with a contour round z = 0.

On the circle through the saddle point, |z| = M / (N - M), only about sqrt(N) terms of F matter.
"""

from fractions import Fraction

from flint import arb, arb_poly

from yangbaxter_plugins.asep import laurent
from yangbaxter_plugins.asep.laurent import Laurent, real


class _Ring:
    """The variable is z over the radius of that circle."""

    share = Fraction(1)

    def __init__(self, sites: int, particles: int, q: Fraction, accuracy: int) -> None:
        radius = real(Fraction(particles, sites - particles))
        self.phi = Laurent(-1, arb_poly([1 / radius, 2, radius]))
        self.source = laurent.binomial_terms(sites - 2, particles - 1, radius, accuracy)
        self._q, self._accuracy = real(q), accuracy

    def mean(self, numerator: Laurent, power: int) -> arb:
        return numerator[0]

    def interaction(self, numerator: Laurent, power: int) -> Laurent:
        low, terms = numerator.low, numerator.poly.coeffs()
        factors = laurent.couplings(self._q, abs(low) + len(terms))
        coupled = [term * factors[abs(k)] for k, term in enumerate(terms, start=low)]
        return self.trimmed(Laurent(low, arb_poly(coupled)))

    def trimmed(self, numerator: Laurent) -> Laurent:
        return numerator.trimmed(self._accuracy)


def ring_cumulants(
    sites: int, particles: int, q: Fraction, order: int, unit: Fraction
) -> list[tuple[float, float]]:
    """For right = |unit| and left = q right, with q <= 1. At q = 1 the formula is a limit."""
    if not 0 < particles < sites:
        return [(0.0, 0.0)] * order

    def geometry(accuracy: int, offset: Fraction) -> tuple[_Ring, Fraction]:
        near = q if q < 1 else 1 - offset / sites**2
        # Each order cancels one power of 1 - q.
        lost = order * int(1 / (1 - near)).bit_length()
        return _Ring(sites, particles, near, accuracy + lost), near

    return laurent.cumulants(geometry, order, unit)
