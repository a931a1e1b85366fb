"""The separation-of-variables equations of a chain with two ends.

Up to a factor, Lambda is a polynomial P(z) of degree 2N + 4 that the reflection z -> 1/(r z) keeps.
The first term of the T-Q relation is (1 + r - 2 r z) B(z) / (1 - r z^2), where the quartic B holds
both ends, and the second is its reflection. Their sum P0 solves the relation with Q = 1. P does not
depend on the roots where one term vanishes, nor at the fixed points of the shift. That leaves N
coefficients, for the N equations

    P(w) P(-w) = P0(w) P0(-w)   modulo w^(2N + 2).

If B vanishes at the fixed points, the last coefficient depends on the number of roots alone. Fixing
it separates states that would otherwise meet in multiple roots, as they do between two walls.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_poly

from yangbaxter.bethe.tracking.forms import Family, Z, in_w, pins, power, vanishing_points
from yangbaxter.bethe.tracking.quadratics import Pair, Points, Quadratics, product_equations
from yangbaxter.core.numbers import Scalar

RADIUS = 0.35  # of the inhomogeneities in w


@dataclass(frozen=True)
class Segment:
    """All 2^N states. `excess` sets P - P0 at the fixed points.

    With `spread`, the chain keeps the inhomogeneities of the start, and is well conditioned.
    """

    sites: int
    ratio: Scalar
    ends: arb_poly
    excess: Scalar = 0
    spread: bool = False

    def family(self) -> Family:
        N, r = self.sites, self.ratio
        fixed = self._vacuum() + self.excess * _free_of_roots(r) * Z**N
        return Family(fixed, _basis(N, r))

    def homotopy(self) -> Quadratics:
        """At t = 1, P vanishes at w or at -w for each inhomogeneity w."""
        N, r, family = self.sites, self.ratio, self.family()
        s = arb(RADIUS) ** (2 * N)
        vacuum = _pair(self._vacuum(), N, r)
        modulus = s * Z**0 if self.spread else s * Z
        system = _equations(N, r, family.basis, [family.fixed], [self._vacuum()], modulus)
        product = _even_part(vacuum[0] * vacuum[1])
        whole = product.right_shift(1) + product[0] / s * Z ** (N - 1)  # over w^2, modulo w^2N - s
        system.add((N, N), 1, 2 * whole, s * Z**0)
        return _balanced(system)

    def starts(self) -> Points:
        N, r, family = self.sites, self.ratio, self.family()
        sides = (np.arange(2**N)[:, None] >> np.arange(N) & 1).astype(np.uint8)
        nodes = RADIUS * np.exp(1j * np.pi * np.arange(N) / N)
        basis = [_pair(polynomial, N, r) for polynomial in family.basis]
        return vanishing_points(_pair(family.fixed, N, r), basis, nodes, sides)

    def _vacuum(self) -> arb_poly:
        plain, spread = _vacuum(self.sites, self.ratio, self.ends)
        return plain + spread if self.spread else plain


@dataclass(frozen=True)
class SegmentSheet:
    """The C(N, n) states with n roots, where B = (1 - z)(1 - r z) C(z) and C is `ends`.

    Its paths start from those solutions of `origin` whose last coefficient is `label`.
    """

    sites: int
    ratio: Scalar
    ends: arb_poly
    roots: int

    def family(self) -> Family:
        return Family(self._fixed(self.ends)[0], _basis(self.sites, self.ratio)[:-1])

    def origin(self) -> Segment:
        return Segment(self.sites, self.ratio, pins(self.ratio) * self._first_ends(), spread=True)

    def label(self) -> Scalar:
        return self._last_coefficient(self._first_ends()) * (1 + self._spread_at_fixed_points())

    def last_coefficient(self) -> Scalar:
        return self._last_coefficient(self.ends)

    def homotopy(self) -> Quadratics:
        """The ends and the inhomogeneities are both linear in t."""
        N, r = self.sites, self.ratio
        change = self._first_ends() - self.ends
        fixed = _by_powers(self._fixed(self.ends), self._fixed(change))
        vacuum = _by_powers(*(_vacuum(N, r, pins(r) * ends) for ends in (self.ends, change)))
        modulus = arb(RADIUS) ** (2 * N) * Z
        return _balanced(_equations(N, r, _basis(N, r)[:-1], fixed, vacuum, modulus))

    def _first_ends(self) -> arb_poly:
        """Ends at which the last coefficient is monotonic in the number of roots."""
        return arb_poly([1, 3 - self.ratio, -2 - self.ratio])

    def _last_coefficient(self, ends: arb_poly) -> Scalar:
        r, n = self.ratio, self.roots
        slope = (1 + r) * ends[0] + ends[1]
        return -q_number(n, r) * (q_number(self.sites - n, r) * reflected(ends, 2, r)(1) + slope)

    def _spread_at_fixed_points(self) -> Scalar:
        return -power(RADIUS * (1 - self.ratio) / (1 + self.ratio), 2 * self.sites)

    def _fixed(self, ends: arb_poly) -> Pair:
        N, r = self.sites, self.ratio
        plain, spread = _vacuum(N, r, pins(r) * ends)
        last = self._last_coefficient(ends) * _basis(N, r)[-1]
        return plain + last, spread + self._spread_at_fixed_points() * last


def least_gap(values: Sequence[Scalar]) -> float:
    return min(float(abs(a - b)) for a, b in itertools.combinations(values, 2))


def q_number(n: int, r: Scalar) -> Scalar:
    """1 + r + ... + r^(n - 1)."""
    return sum((power(r, k) for k in range(n)), arb(0))


def reflected(polynomial: Scalar, degree: int, r: Scalar) -> Scalar:
    """(r z)^degree P(1 / (r z))."""
    return type(polynomial)([polynomial[degree - k] * power(r, k) for k in range(degree + 1)])


def _free_of_roots(r: Scalar) -> arb_poly:
    """Zero where one term of the relation vanishes, and the other has Q(shifted) = Q."""
    return Z * (1 + r - 2 * r * Z) * (2 - (1 + r) * Z)


def _basis(N: int, r: Scalar) -> list[arb_poly]:
    common, half, top = _free_of_roots(r) * pins(r), (1 + r) / 2, N - 2
    symmetric = [
        math.comb(2 * top, k) * (half * Z) ** k * (1 + (r * Z**2) ** (top - k))
        for k in range(top + 1)
    ]
    return [*(common * pins(r) * polynomial for polynomial in symmetric), common * Z ** (N - 1)]


def _vacuum(N: int, r: Scalar, ends: arb_poly) -> Pair:
    """P0 of the homogeneous chain, and what the inhomogeneities add to it."""
    half = (1 + r) / 2
    first = (1 + r - 2 * r * Z) * ends
    second = power(r, N - 1) * Z * (2 - (1 + r) * Z) * reflected(ends, 4, r)
    inverse = arb_poly([0 if k % 2 else power(r, k // 2) for k in range(2 * N + 5)])
    spread = first * (half - r * Z) ** (2 * N) + second * (1 - half * Z) ** (2 * N)
    sums = first + second * Z ** (2 * N), -((RADIUS / half) ** (2 * N)) * spread
    return (sums[0] * inverse).truncate(2 * N + 5), (sums[1] * inverse).truncate(2 * N + 5)


def _by_powers(at_target: Pair, change: Pair) -> list[arb_poly]:
    return [at_target[0], at_target[1] + change[0], change[1]]


def _pair(polynomial: arb_poly, N: int, r: Scalar) -> Pair:
    local = in_w(polynomial, 2 * N + 4, r)
    return local, local(-Z)


def _even_part(polynomial: arb_poly) -> arb_poly:
    """As a polynomial in w^2."""
    return arb_poly(polynomial.coeffs()[::2])


def _balanced(system: Quadratics) -> Quadratics:
    """Times (1 - w^2)^-(N + 3), which cuts the rounding noise a few hundred times at N = 12."""
    N = system.equations
    system.mix([math.comb(N + 2 + k, k) for k in range(N)])
    return system


def _equations(
    N: int,
    r: Scalar,
    basis: Sequence[arb_poly],
    fixed: Sequence[arb_poly],
    vacuum: Sequence[arb_poly],
    modulus: arb_poly,
) -> Quadratics:
    def product(a: arb_poly, b: arb_poly) -> arb_poly:
        return _even_part(a * b).right_shift(1)  # the terms in w^0 cancel

    pairs = [[_pair(x, N, r) for x in polynomials] for polynomials in (basis, fixed, vacuum)]
    constant = [0 * Z] * (2 * len(vacuum) - 1)
    for i, a in enumerate(pairs[2]):
        for j, b in enumerate(pairs[2]):
            constant[i + j] += product(a[0], b[1])
    return product_equations(N, pairs[0], pairs[1], constant, modulus, product)
