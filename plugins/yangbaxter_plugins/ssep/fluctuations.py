"""Fluctuations of the SSEP's current at any size."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.ssep.moves import is_exclusion

SMALL_TILT = 1e-4
LARGEST_TILT = 600  # for each site


def require_exclusion(
    boundary: Any, sites: int, kind: str, charge: str, right: yb.Scalar, left: yb.Scalar
) -> None:
    """A subclass inherits these formulas only if it counts the same particles at the same rates."""
    weights = [boundary.algebra.charges[charge].get(x, 0) for x in boundary.algebra.states]
    if weights != [0, 1] or not is_exclusion(boundary, sites, kind, right, left):
        raise yb.ModelError(
            "the formulas for the current hold for the particles of a plain exclusion process on "
            "two sites or more."
        )


def scgf_near_zero(
    boundary: yb.CurrentCumulants, sites: int, sector: Mapping[str, int], charge: str, s: float
) -> tuple[float, float]:
    """Taylor's series, for |s| below SMALL_TILT, where the Bethe roots collapse or escape."""
    cumulants = enumerate(boundary.current_cumulants(sites, sector, charge, 6), start=1)
    terms = [[x * s**k / math.factorial(k) for x in pair] for k, pair in cumulants]
    value, tail = math.fsum(x for x, _ in terms), sum(abs(x) for x, _ in terms[-2:])
    return value, tail + sum(abs(error) for _, error in terms) + 2 * math.ulp(value)


class RingCurrent(yb.CurrentCumulants, yb.CurrentScgf):
    """Every cumulant, as the limit of the ASEP's, and the scgf from the Bethe roots."""

    algebra: Any

    def current_cumulants(
        self, sites: int, sector: Mapping[str, int], charge: str, order: int
    ) -> Sequence[tuple[float, float]]:
        from yangbaxter_plugins.asep.ring_cumulants import ring_cumulants

        rate = self.algebra.rate
        require_exclusion(self, sites, "periodic", charge, rate, rate)
        found = ring_cumulants(sites, sector[charge], Fraction(1), order, Fraction(rate))
        return [(0.0, 0.0) if k % 2 else pair for k, pair in enumerate(found, start=1)]

    def current_scgf(
        self, sites: int, sector: Mapping[str, int], charge: str, s: float
    ) -> tuple[float, float]:
        from yangbaxter_plugins.ssep.tilted_roots import scgf_energy

        if abs(s) < SMALL_TILT or not 0 < sector[charge] < sites:
            return scgf_near_zero(self, sites, sector, charge, min(abs(s), SMALL_TILT))
        rate = self.algebra.rate
        require_exclusion(self, sites, "periodic", charge, rate, rate)
        if abs(s) > LARGEST_TILT * sites:
            raise yb.AccuracyError(f"at s = {s:g} the scgf leaves the range of doubles.")
        value, error = scgf_energy(sites, sector[charge], s)
        return value * float(rate), error * float(rate)


class OpenCurrent(yb.CurrentCumulants):
    """The mean and the variance (Derrida, Doucot, Roche). At unit rate, with t(x) = x(x-1)(2x-1),

        c1 = (ra - rb) / L
        c2 = (ra + rb - 2 ra rb) / L + (ra - rb)^2 [t(A) + t(B) - t(L)] / [3 L^3 (L - 1)]

    where A = 1/(alpha + gamma), B = 1/(beta + delta), ra = alpha A, rb = delta B, and
    L = N + A + B - 1.
    """

    algebra: Any
    alpha: yb.Scalar
    beta: yb.Scalar
    gamma: yb.Scalar
    delta: yb.Scalar

    def current_cumulants(
        self, sites: int, sector: Mapping[str, int], charge: str, order: int
    ) -> Sequence[tuple[float, float]]:
        rate = Fraction(self.algebra.rate)
        require_exclusion(self, sites, "open", charge, rate, rate)
        left, right = Fraction(self.alpha + self.gamma), Fraction(self.beta + self.delta)
        if not (left and right):
            return [(0.0, 0.0)] * order
        if order > 2:
            raise yb.ModelError("the formula for the open SSEP gives two cumulants, and no more.")
        A, B, ra, rb = rate / left, rate / right, self.alpha / left, self.delta / right
        L = sites + A + B - 1

        def t(x: Fraction) -> Fraction:
            return x * (x - 1) * (2 * x - 1)

        driven = (ra - rb) ** 2 * (t(A) + t(B) - t(L)) / (3 * L**3 * (L - 1))
        values = float(rate * (ra - rb) / L), float(rate * ((ra + rb - 2 * ra * rb) / L + driven))
        return [(value, math.ulp(value)) for value in values[:order]]
