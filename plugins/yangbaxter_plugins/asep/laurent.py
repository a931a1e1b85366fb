"""Laurent polynomials in balls, and the series in B that gives the cumulants of the current.

One equation serves the ring (Prolhac, Mallick) and the open chain (Gorissen, Lazarescu, Mallick,
Vanderzande). With right = 1, left = q and phi = (1 + z)(1 + 1/z),

    G = -ln(1 - B F exp(X G)),     X z^k = q^|k| / (1 - q^|k|) z^k,     X 1 = 0
    s = -h <G>,                    E = -h (1 - q) <G / phi>

where <.> integrates dz / (2 pi i z) round a contour. It is solved in powers of B, and B is then
eliminated between s and E. The two geometries differ in F, h and the contour.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from flint import arb, arb_poly, arb_series, ctx, fmpq

import yangbaxter as yb

_WANTED = 1e-13
_FIRST_ACCURACY = 96  # bits
_MOST_WORK = 3 * 10**9  # terms times bits, summed over the products of one run: a few minutes


@dataclass(frozen=True)
class Laurent:
    """z^low times a polynomial."""

    low: int
    poly: arb_poly

    def __mul__(self, other: Laurent) -> Laurent:
        return Laurent(self.low + other.low, self.poly * other.poly)

    def __add__(self, other: Laurent) -> Laurent:
        first, second = sorted((self, other), key=lambda x: x.low)
        return Laurent(first.low, first.poly + second.poly.left_shift(second.low - first.low))

    def __getitem__(self, power: int) -> arb:
        return self.poly[power - self.low] if power >= self.low else arb(0)

    def scaled(self, factor: Any) -> Laurent:
        return Laurent(self.low, self.poly * factor)

    def reflected(self) -> Laurent:
        """The same function of 1/z."""
        return Laurent(-self.low - self.poly.degree(), arb_poly(self.poly.coeffs()[::-1]))

    def trimmed(self, accuracy: int, radius: float = 1) -> Laurent:
        """Less the outer terms that are below 2^-accuracy of the largest, on |z| = radius^(+-1)."""
        terms, slope = self.poly.coeffs(), math.log2(radius)
        sizes = [magnitude(x) + slope * abs(k) for k, x in enumerate(terms, start=self.low)]
        floor = max(sizes, default=0) - accuracy
        kept = [k for k, size in enumerate(sizes) if size > floor] or [0]
        return Laurent(self.low + kept[0], arb_poly(terms[kept[0] : kept[-1] + 1]))


class Geometry(Protocol):
    """A term in B^n is kept as a numerator, over the n-th power of a fixed denominator."""

    share: Fraction  # h
    phi: Laurent
    source: Laurent  # F / phi

    def mean(self, numerator: Laurent, power: int) -> arb: ...

    def interaction(self, numerator: Laurent, power: int) -> Laurent:
        """X."""

    def trimmed(self, numerator: Laurent) -> Laurent: ...


def real(value: Fraction | int) -> arb:
    return arb(fmpq(*value.as_integer_ratio()))


def magnitude(x: arb) -> float:
    """About log2 |x|, at any exponent."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + int(mantissa.bit_length()) if mantissa else -math.inf


def couplings(q: arb, count: int) -> list[arb]:
    """What X multiplies z^k by, for k from 0 to count - 1."""
    found, power = [arb(0)], arb(1)
    for _ in range(count - 1):
        power *= q
        found.append(power / (1 - power))
    return found


def binomial_terms(total: int, centre: int, ratio: arb, accuracy: int) -> Laurent:
    """(1 + ratio z)^total / z^centre, up to a factor, as far as its terms matter on |z| = 1."""
    sides = []
    for taken, step in ((centre, ratio), (total - centre, 1 / ratio)):
        terms, least = [arb(1)], arb(2) ** -accuracy
        while taken < total and terms[-1] > least:
            terms.append(terms[-1] * step * (total - taken) / (taken + 1))
            taken += 1
        sides.append(terms)
    return Laurent(1 - len(sides[1]), arb_poly(sides[1][:0:-1] + sides[0]))


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    before, ctx.cap = ctx.cap, terms
    try:
        yield
    finally:
        ctx.cap = before


def require_affordable(terms: float, order: int) -> None:
    if terms * ctx.prec * order**2 > _MOST_WORK:
        raise yb.TooLargeError(
            f"the exact formula for {order} cumulants needs series of {terms:,.0f} terms with "
            f"{ctx.prec:,} bits at these rates, which is past its limit."
        )


def cumulants(
    geometry: Callable[[int, Fraction], tuple[Geometry, Fraction]],
    order: int,
    unit: Fraction,
    guard: int = 64,
) -> list[tuple[float, float]]:
    """Cumulants and errors; a negative `unit` of rate reverses the current.

    `geometry(accuracy, offset)` gives the problem and its q. It drops terms below 2^-accuracy, and
    moves its parameters by a relative `offset` off any point where the formula is 0/0. Balls bound
    the rounding; the other two errors are measured by a second run in which both are far smaller.
    `guard` is a first guess of the bits that cancellation will take.
    """

    @functools.cache
    def run(level: int) -> list[arb]:
        nonlocal guard
        growth, offset = Fraction(3, 2) ** level, Fraction(1, 2 ** (72 + 8 * level))
        while True:
            with ctx.workprec(int((_FIRST_ACCURACY + guard) * growth)):
                problem = geometry(int(_FIRST_ACCURACY * growth), offset)
                values = _expanded(*problem, max(order, 2))
            if _are_small([x.rad() for x in values], values, 1e-18):
                return values
            guard *= 2

    level = 1
    while True:
        # The dearer run goes first, so that a job past the limit is refused before any wait.
        values, last = run(level), run(level - 1)
        with ctx.workprec(2 * _FIRST_ACCURACY):
            errors = [abs(x - y).upper() for x, y in zip(values, last, strict=True)]
            if _are_small(errors, values, _WANTED):
                return _in_floats(values[:order], errors, unit)
        level += 1


def _are_small(errors: Sequence[arb], values: Sequence[arb], share: float) -> bool:
    """Beside each cumulant, or beside the variance if the cumulant all but vanishes."""
    floor = abs(values[1].mid()) / 1000
    return all(e < share * max(abs(x.mid()), floor) for e, x in zip(errors, values, strict=True))


def _in_floats(
    values: Sequence[arb], errors: Sequence[arb], unit: Fraction
) -> list[tuple[float, float]]:
    found = []
    for k, (value, error) in enumerate(zip(values, errors, strict=False), start=1):
        scale = real(unit if k % 2 else abs(unit))
        number = float(value * scale) if abs(value) > error else 0.0
        found.append((number, 2 * float(error * abs(scale)) + math.ulp(number)))
    return found


def _expanded(geometry: Geometry, q: Fraction, order: int) -> list[arb]:
    """With U = B F exp(X G), the terms in B^n of G = -ln(1 - U) and of exp(X G) follow in turn."""

    def convolved(a: Sequence[Laurent], b: Sequence[Laurent], n: int, start: Laurent) -> Laurent:
        """start + the sum of (k/n) a_k b_(n - k) for 0 < k < n, from lists that begin at 1."""
        for k in range(1, n):
            start += (a[k - 1] * b[n - k - 1]).scaled(fmpq(k, n))
        return geometry.trimmed(start)

    require_affordable(geometry.source.poly.length() * math.sqrt(order), order)
    reduced_u = geometry.source  # U_n / phi
    u, reduced_g, xg, exp_xg = [], list[Laurent](), [], list[Laurent]()
    s, energy = [arb(0)], [arb(0)]
    for n in range(1, order + 1):
        u.append(geometry.phi * reduced_u)
        reduced_g.append(convolved(reduced_g, u, n, reduced_u))
        g = geometry.phi * reduced_g[-1]
        s.append(-real(geometry.share) * geometry.mean(g, n))
        energy.append(-real(geometry.share * (1 - q)) * geometry.mean(reduced_g[-1], n))
        if n < order:
            xg.append(geometry.interaction(g, n) if q else Laurent(0, arb_poly()))
            exp_xg.append(convolved(xg, exp_xg, n, xg[-1]))
            reduced_u = geometry.trimmed(geometry.source * exp_xg[-1])
    if not abs(s[1]) > 0:
        return [arb("nan")] * order
    with series_length(order + 1):
        scgf = arb_series(energy)(arb_series(s).reversion())
        return [scgf[k] * math.factorial(k) for k in range(1, order + 1)]
