"""Cumulants of the open chain, in every phase: h = 1/2, and with kappa running over a, b, c, d,

    F = phi^N g(z) g(1/z),     g(z) = (z^2; q)_inf / prod (kappa z; q)_inf.

The contour encloses 0 and every pole kappa q^k, and none of their inverses. Outside the phase of
maximal current that is no circle. So the large poles p are taken out, as D(z) = prod (1 - p z):
a term in B^n is then T / (D(z) D(1/z))^n, where the Laurent series T converges in an annulus wide
enough to hold the contour. Where poles meet, the offset parts them.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import arb, arb_poly, arb_series, ctx

import yangbaxter as yb
from yangbaxter_plugins.asep import laurent
from yangbaxter_plugins.asep.frames import Frame, kappas
from yangbaxter_plugins.asep.laurent import Laurent, magnitude, real, series_length

_OFFSETS = (1, 3, 7, 15)  # no two are equal, and no sum of them is 0
_MARGINS = (4, 2, 1.4, 1.2, 1.1, 1.05, 1.02, 1.01)
_MOST_POLES = 400


class _Open:
    share = Fraction(1, 2)

    def __init__(
        self, frame: Frame, sites: int, order: int, accuracy: int, offset: Fraction
    ) -> None:
        q = self._q = real(frame.q)
        exact = (
            *kappas(frame.alpha, frame.gamma, frame.q),
            *kappas(frame.beta, frame.delta, frame.q),
        )
        self._radius, self._accuracy = max(1, *map(float, exact)), accuracy
        removed = _poles_to_remove([abs(float(x)) for x in exact], float(frame.q), sites, order)
        moved = [real(x * (1 + k * offset)) for x, k in zip(exact, _OFFSETS, strict=True)]
        self._poles = [x * q**k for x, n in zip(moved, removed, strict=True) for k in range(n)]
        self._d = math.prod((arb_poly([1, -pole]) for pole in self._poles), start=arb_poly([1]))
        rest = [x * q**n for x, n in zip(moved, removed, strict=True)]
        smooth = Laurent(0, arb_poly(self._smooth_part(rest, order)))
        self._tail = smooth.poly.length()
        self._weights: dict[int, list[arb]] = {}
        # In powers of z / radius, the terms of phi^N that matter lie round this one.
        peak = round((sites - 1) * (self._radius - 1) / (self._radius + 1))
        width = min(sites, peak + int(math.sqrt(sites * accuracy)) + accuracy)
        laurent.require_affordable(order * 2 * (width + self._tail), order)
        self.phi = Laurent(-1, arb_poly([1, 2, 1]))
        power = laurent.binomial_terms(2 * sites - 2, sites - 1, arb(1), _depth(sites, width))
        self.source = self.trimmed(power * (smooth * smooth.reflected()))

    def trimmed(self, numerator: Laurent) -> Laurent:
        return numerator.trimmed(self._accuracy, self._radius)

    def mean(self, numerator: Laurent, power: int) -> arb:
        terms = list(enumerate(numerator.poly.coeffs(), start=numerator.low))
        weights = self._moments(power, _reach(numerator) + 1)
        return sum((term * weights[abs(k)] for k, term in terms), arb(0))

    def interaction(self, numerator: Laurent, power: int) -> Laurent:
        """G = G_0 + G_+(z) + G_+(1/z), and X G_+ has poles of the same order in the same places."""
        reach = _reach(numerator)
        length = reach + self._tail + power * len(self._poles)
        weights = self._moments(power, length + reach)
        whole = numerator * Laurent(-reach, arb_poly(weights[reach:0:-1] + weights))
        factors = laurent.couplings(self._q, length)
        coupled = arb_poly([whole[k] * factor for k, factor in enumerate(factors)])
        d = Laurent(0, self._d**power)
        half = self.trimmed(Laurent(0, (coupled * d.poly).truncate(length))) * d.reflected()
        return half + half.reflected()

    def _smooth_part(self, rest: Sequence[arb], order: int) -> list[arb]:
        """The Taylor series of t = g D, from t(z) prod (1 - rest z) = (1 - z^2)(1 - q z^2) t(q z)."""
        q, slope = self._q, math.log2(self._radius)
        below = math.prod((arb_poly([1, -x]) for x in rest), start=arb_poly([1]))
        above = arb_poly([1, 0, -1]) * arb_poly([1, 0, -q])
        terms, powers, sizes, largest = [arb(1)], [arb(1)], [0.0], 0.0
        while max(sizes[-5:]) > largest - self._accuracy:
            n = len(terms)
            laurent.require_affordable(2 * n * order, order)
            powers.append(powers[-1] * q)
            total = sum(
                terms[n - j] * (above[j] * powers[n - j] - below[j])
                for j in range(1, min(n, 4) + 1)
            )
            terms.append((total / (1 - powers[n])).mid())
            sizes.append(magnitude(terms[n]) + slope * n)
            largest = max(largest, sizes[n])
        return terms

    def _moments(self, power: int, count: int) -> list[arb]:
        """<z^m / (D(z) D(1/z))^power> for m below `count`: a series with the denominator D^power."""
        if not self._poles:
            return [arb(1), *[arb(0)] * (count - 1)]
        if len(self._weights.get(power, ())) < count:
            d = self._d**power
            top = (arb_poly(self._residues(power)) * d).truncate(d.degree())
            with series_length(count):
                series = arb_series(top.coeffs()) / arb_series(d.coeffs())
            self._weights = {power: [series[m] for m in range(count)]}
        return self._weights[power][:count]

    def _residues(self, power: int) -> list[arb]:
        """The first moments, as sums of residues at the poles."""
        moments = [arb(0)] * (power * len(self._poles))
        with series_length(power):
            for k, pole in enumerate(self._poles):
                z = arb_series([pole, 1])
                regular = arb_series([1])
                for j, other in enumerate(self._poles):
                    regular *= (1 - other * z) * (1 if j == k else z - other)
                term = z ** (len(moments) - 1) / regular**power
                for m in range(len(moments)):
                    moments[m] += term[power - 1]
                    term *= z
        return moments


def _reach(numerator: Laurent) -> int:
    return int(max(-numerator.low, numerator.low + numerator.poly.degree(), 0))


def _depth(sites: int, width: int) -> int:
    """By how many bits the term of phi^N at z^width lies below the central one."""
    lost = math.lgamma(sites + width + 1) + math.lgamma(sites - width + 1)
    return int((lost - 2 * math.lgamma(sites + 1)) / math.log(2)) + 1


def _poles_to_remove(sizes: Sequence[float], q: float, sites: int, order: int) -> list[int]:
    """How many of each kappa q^k. More of them make the series shorter, and cost more bits."""
    radius = max(1, *sizes)

    def counts(margin: float) -> list[int]:
        if q == 0:
            return [int(x > 0) for x in sizes]
        excess = [math.log(max(x * radius * margin, 1)) for x in sizes]
        return [math.ceil(x / -math.log(q)) for x in excess]

    def cost(margin: float) -> float:
        length = math.sqrt(100 * sites) + 100 / math.log2(margin)
        return length * (1 + 3 * sum(counts(margin)))

    found = counts(min(_MARGINS, key=cost))
    if sum(found) > _MOST_POLES:
        raise yb.TooLargeError(
            f"at so weak a bias the exact formula for the cumulants has {sum(found):,} poles to "
            f"follow, and its limit is {_MOST_POLES}."
        )
    return found


def open_cumulants(frame: Frame, sites: int, order: int) -> list[tuple[float, float]]:
    """For q < 1, and alpha and beta above 0."""

    def geometry(accuracy: int, offset: Fraction) -> tuple[_Open, Fraction]:
        return _Open(frame, sites, order, accuracy, offset), frame.q

    return laurent.cumulants(geometry, order, frame.sign * frame.scale)
