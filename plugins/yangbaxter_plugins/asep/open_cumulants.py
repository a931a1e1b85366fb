"""Cumulants of the open chain, in every phase: h = 1/2, and with kappa running over a, b, c, d,

    F = phi^N g(z) g(1/z),     g(z) = (z^2; q)_inf / prod (kappa z; q)_inf.

The contour encloses 0 and every pole kappa q^k, and none of their inverses. Outside the phase of
maximal current that is no circle. So the large poles p are taken out, as D(z) = prod (1 - p z):
a term in B^n is then T / (D(z) D(1/z))^n, where the Laurent series T converges in an annulus wide
enough to hold the contour. Where poles meet, the offset parts them.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import arb, arb_poly, arb_series

import yangbaxter as yb
from yangbaxter_plugins.asep import laurent
from yangbaxter_plugins.asep.frames import Frame
from yangbaxter_plugins.asep.laurent import Laurent, magnitude, real, series_length

_OFFSETS = (1, 3, 7, 15)  # no two are equal, and no sum of them is 0
_MARGINS = (8, 4, 2, 1.4, 1.2, 1.1, 1.05, 1.02, 1.01)
_MOST_POLES = 250
_WEAKEST_BIAS = 200  # the limit of order / (1 - q), with which both terms and bits grow
_SHORT_CHAIN = 12


class _Open:
    share = Fraction(1, 2)

    def __init__(
        self, frame: Frame, sites: int, order: int, accuracy: int, offset: Fraction
    ) -> None:
        q, kappas = real(frame.q), frame.kappas()
        self._q, self._order, self._accuracy = q, order, accuracy
        self._radius = max(1, *map(float, kappas))
        removed = _poles_to_remove(frame, sites)
        first = [real(x * (1 + k * offset)) for x, k in zip(kappas, _OFFSETS, strict=True)]
        rest = [x * q**n for x, n in zip(first, removed, strict=True)]
        poles = [x * q**k for x, n in zip(first, removed, strict=True) for k in range(n)]
        self._d, self._regular_parts = _with_zeros(poles), _regular_parts(poles, order)
        # D(z) / D(q z) is the ratio of these two.
        self._steps = [
            _with_zeros(x for x, n in zip(ends, removed, strict=True) if n)
            for ends in (first, rest)
        ]
        self._known_moments: dict[int, list[arb]] = {}
        pairs = arb_poly([1, 0, -1]) * arb_poly([1, 0, -q])
        smooth = self._q_difference(pairs, _with_zeros(rest), arb(1), arb_poly())  # g D
        self.phi = Laurent(-1, arb_poly([1, 2, 1]))
        self.source = self.trimmed(self._phi_power(sites - 1) * (smooth * smooth.reflected()))

    def trimmed(self, numerator: Laurent) -> Laurent:
        return numerator.trimmed(self._accuracy, self._radius)

    def mean(self, numerator: Laurent, power: int) -> arb:
        return self._coefficients(numerator, power, 1)[0]

    def interaction(self, numerator: Laurent, power: int) -> Laurent:
        """G = G_0 + G_+(z) + G_+(1/z), so X G = Y(z) + Y(1/z), where Y(z) = (Y + G_+)(q z)."""
        d = self._d**power
        split, reach = d.degree() + 1, _reach(numerator)
        # The numerator of G_+: its low terms from the contour, and its high ones from large z.
        low = arb_poly([0, *self._coefficients(numerator, power, split)[1:]]) * d
        high = _quotient([numerator[k] for k in range(reach, split - 1, -1)], d, reach + 1 - split)
        terms = [*(low[k] for k in range(split)), *high[::-1]]
        shifted = arb_poly([term * self._q**k for k, term in enumerate(terms)])
        above, below = (step**power for step in self._steps)
        y = self._q_difference(above, below, arb(0), above * shifted)
        half = self.trimmed(y) * Laurent(0, d).reflected()
        return half + half.reflected()

    def _q_difference(
        self, above: arb_poly, below: arb_poly, start: arb, rest: arb_poly
    ) -> Laurent:
        """The series t, with t(0) = start, that solves below t(z) = above t(q z) + rest.

        The recurrence is stable, but balls would widen at every step, so it keeps midpoints.
        """
        slope, depth = math.log2(self._radius), max(above.degree(), below.degree())
        ups, downs = ([x[j] for j in range(1, depth + 1)] for x in (above, below))
        terms, shifted, power = [start], [start], arb(1)
        largest, last_large = magnitude(start), 0
        while (n := len(terms)) < rest.length() or n <= last_large + depth:
            laurent.require_affordable(2 * n, self._order)
            power *= self._q
            total = sum(map(arb.__mul__, ups, reversed(shifted)), rest[n])
            total -= sum(map(arb.__mul__, downs, reversed(terms)))
            terms.append((total / (1 - power)).mid())
            shifted.append(terms[n] * power)
            size = magnitude(terms[n]) + slope * n
            if size > (largest := max(largest, size)) - self._accuracy:
                last_large = n
        return Laurent(0, arb_poly(terms))

    def _phi_power(self, power: int) -> Laurent:
        """Up to a factor, and as far as its terms matter in the annulus."""
        peak = power * (self._radius - 1) / (self._radius + 1)
        width = min(power, int(peak + math.sqrt(power * self._accuracy)) + self._accuracy)
        laurent.require_affordable(2 * width * self._order, self._order)
        fall = sum(math.lgamma(power + k + 1) - math.lgamma(power + 1) for k in (width, -width))
        return laurent.binomial_terms(2 * power, power, arb(1), int(fall / math.log(2)) + 1)

    def _coefficients(self, numerator: Laurent, power: int, count: int) -> list[arb]:
        """<G z^k> for k below `count`."""
        if self._d.degree() == 0:
            return [numerator[k] for k in range(count)]
        reach, terms = _reach(numerator), numerator.poly.coeffs()
        moments = self._moments(power, reach + count)
        both_ways = moments[reach:0:-1] + moments
        return [
            sum(map(arb.__mul__, terms, both_ways[reach + numerator.low + k :]), arb(0))
            for k in range(count)
        ]

    def _moments(self, power: int, count: int) -> list[arb]:
        """<z^m / (D(z) D(1/z))^power> from m = 0 on: a series with the denominator D^power."""
        if len(self._known_moments.get(power, ())) < count:
            d = self._d**power
            top = (arb_poly(self._residues(power)) * d).truncate(d.degree())
            self._known_moments = {power: _quotient(top.coeffs(), d, count + d.degree() + 1)}
        return self._known_moments[power]

    def _residues(self, power: int) -> list[arb]:
        """The first moments, as sums of residues at the poles."""
        moments = [arb(0)] * (power * len(self._regular_parts))
        with series_length(power):
            for z, regular in self._regular_parts:
                term = z ** (len(moments) - 1) / regular**power
                for m in range(len(moments)):
                    moments[m] += term[power - 1]
                    term *= z
        return moments


def _with_zeros(inverses: Iterable[arb]) -> arb_poly:
    return math.prod((arb_poly([1, -x]) for x in inverses), start=arb_poly([1]))


def _regular_parts(poles: Sequence[arb], order: int) -> list[tuple[arb_series, arb_series]]:
    """z, and z^P D(z) D(1/z) / (z - p), as series about each of the P poles p."""
    parts = []
    with series_length(order):
        for k, pole in enumerate(poles):
            z = arb_series([pole, 1])
            regular = 1 - pole * z
            for other in (*poles[:k], *poles[k + 1 :]):
                regular *= (1 - other * z) * (z - other)
            parts.append((z, regular))
    return parts


def _quotient(top: Sequence[arb], bottom: arb_poly, count: int) -> list[arb]:
    """The first terms of a series over a polynomial that begins with 1."""
    terms: list[arb] = []
    later = [-x for x in bottom.coeffs()[1:]]
    for k in range(count):
        start = top[k] if k < len(top) else arb(0)
        terms.append(sum(map(arb.__mul__, later, reversed(terms)), start).mid())
    return terms


def _reach(numerator: Laurent) -> int:
    return int(max(-numerator.low, numerator.low + numerator.poly.degree(), 0))


def _poles_to_remove(frame: Frame, sites: int) -> list[int]:
    """How many of each kappa q^k. More of them make the series shorter, and each term dearer."""
    sizes, q = [abs(float(x)) for x in frame.kappas()], float(frame.q)
    radius = max(1, *sizes)

    def counts(margin: float) -> list[int]:
        if q == 0:
            return [int(x > 0) for x in sizes]
        excess = [math.log(max(x * radius * margin, 1)) for x in sizes]
        return [math.ceil(x / math.log1p(1 / frame.q - 1)) for x in excess]

    def cost(margin: float) -> float:
        length = math.sqrt(100 * sites) + 100 / math.log2(margin)
        return length * (8 + sum(counts(margin)))

    found = counts(min(_MARGINS, key=cost))
    if sum(found) > _MOST_POLES:
        raise yb.TooLargeError(
            f"at these rates the exact formula for the cumulants has {sum(found):.3g} poles to "
            f"follow, and its limit is {_MOST_POLES}."
        )
    return found


def _denominator(frame: Frame, removed: Sequence[int]) -> tuple[int, int]:
    """What D hides of a numerator: the bits by which it grows across the annulus, and how often a
    pole meets the inverse of one. Each such pinch of the contour costs the bits of the offset.
    """
    kappas, q = [float(x) for x in frame.kappas()], float(frame.q)
    poles = [x * q**k for x, n in zip(kappas, removed, strict=True) for k in range(n)]
    growth = sum(math.log2(max(abs(pole) * max(1, *kappas), 1)) for pole in poles)
    return int(growth), sum(abs(x * y - 1) < 1e-15 for x in poles for y in poles)


def open_cumulants(frame: Frame, sites: int, order: int) -> list[tuple[float, float]]:
    """For q < 1, and alpha and beta above 0."""
    if (least := Fraction(max(order, 2), _WEAKEST_BIAS)) > 1 - frame.q:
        raise yb.TooLargeError(
            f"the bias is too weak for the exact formula of {order} cumulants: the ratio of the "
            f"two rates of hopping is limited to {float(1 - least):.4g}."
        )
    removed = _poles_to_remove(frame, sites)
    poles = sum(removed) if frame.q else 0
    if sites < _SHORT_CHAIN and poles + 4 / (1 - frame.q) > 3 * sites**2:
        raise yb.TooLargeError(
            f"at these rates the exact formula costs far more than the generator of {sites} sites."
        )

    growth, pinches = _denominator(frame, removed)

    def geometry(accuracy: int, offset: Fraction) -> tuple[_Open, Fraction]:
        lost = (poles + pinches * offset.denominator.bit_length()) * order + growth * (order - 1)
        return _Open(frame, sites, order + (order == 1), accuracy + lost, offset), frame.q

    # Each pole costs bits at every order, since the residues at neighbouring poles cancel.
    guard = 64 + (max(8 * poles, growth) + 80 * pinches) * order
    return laurent.cumulants(geometry, order, frame.sign * frame.scale, guard)
