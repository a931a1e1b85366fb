"""Tridiagonal matrices for the algebra of Derrida, Evans, Hakim and Pasquier.

    D E - q E D = D + E,    <W| (alpha E - gamma D) = <W|,    (beta D - delta E) |V> = |V>

D stands for a particle and E for a hole, and J = Z_(N-1) / Z_N. Both forms below are rational in
the rates, and N sites reach only their first N + 1 rows.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import yangbaxter as yb
from yangbaxter_plugins.asep.frames import Frame
from yangbaxter_plugins.ssep.steady import Number

Row = Sequence[yb.Scalar]
Bands = Mapping[int, Row]
_MOST_SITES = 100_000
_MOST_EXACT_SITES = 3000


class Representation(NamedTuple):
    W: Row
    E: Bands
    D: Bands
    V: Row


def matrix_product(view: Frame, sites: int, number: Number) -> yb.MatrixProduct:
    """The steady state of the model, from a view with beta > 0 that is not in detailed balance."""
    if sites > _MOST_SITES:
        raise yb.TooLargeError(f"the matrix product of an ASEP reaches {_MOST_SITES:,} sites.")
    require_short(number, sites, _MOST_EXACT_SITES)
    form = askey_wilson if _is_positive(view) or _flows_uphill(view, sites) else powers_of_e
    W, E, D, V = form(view, sites, number)
    matrices = [D, E] if view.holes else [E, D]
    if view.mirrored:
        W, V, matrices = V, W, [{-offset: x for offset, x in X.items()} for X in matrices]
    currents = {"particles": view.sign * view.scale}
    return yb.MatrixProduct(bra=W, matrices=matrices, ket=V, currents=currents)


def require_short(number: Number, size: float, limit: int) -> None:
    """Balls keep their length, but rationals grow with the chain."""
    if size > limit and not hasattr(number(0), "rad"):
        raise yb.TooLargeError(
            "the exact fractions of so long a chain would take hours. Leave out `exact`."
        )


def singular_power(view: Frame, sites: int) -> int | None:
    """The k < N with alpha beta = gamma delta q^k, that is abcd q^k = 1, if there is one."""
    if view.gamma * view.delta == 0:
        return None
    ratio, power = view.alpha * view.beta / (view.gamma * view.delta), Fraction(1)
    for k in range(sites):
        if power == ratio:
            return k
        power *= view.q
        if not 0 < power.numerator <= ratio.numerator or power.denominator > ratio.denominator:
            break
    return None


def powers_of_e(view: Frame, sites: int, number: Number) -> Representation:
    """In the basis v_n = e^n |V>, with (1 - q) E = 1 + e. It holds at all rates.

    The matrices are positive for q < 1, and only the signs of w_n = <W|v_n> can cancel. If
    abcd q^k = 1 the recurrence for w would divide by 0, and it starts from w_(k+1) instead.
    """
    alpha, gamma, unit = (number(x) for x in (view.alpha, view.gamma, 1 / (1 - view.q)))
    bd_sum, bd = (number(x) for x in _kappa_sums(view.beta, view.delta, view.q))
    slope, powers = number(1 - view.q - view.alpha + view.gamma), _powers(number(view.q), sites)
    start = 0 if (k := singular_power(view, sites)) is None else k + 1
    w = [number(0)] * (start + 1) + [number(1)]
    for x in powers[start:sites]:
        ahead = (slope + gamma * bd_sum * x) * w[-1] + gamma * (1 - x) * w[-2]
        w.append(ahead / (alpha + gamma * bd * x))
    D = {
        1: [unit * (1 - x) for x in powers[1:]],
        0: [unit * (1 + bd_sum * x) for x in powers],
        -1: [-unit * bd * x for x in powers[:-1]],
    }
    return Representation(w[1:], {0: [unit] * (sites + 1), -1: [unit] * sites}, D, [1])


def askey_wilson(view: Frame, sites: int, number: Number) -> Representation:
    """The matrices of Uchiyama, Sasamoto and Wadati, with their square roots gauged away.

    Where ab < 1, and under reverse bias, no entry is negative. <W| and |V> are the first basis
    vector, so half as many rows serve.
    """
    q, unit = number(view.q), number(1 / (1 - view.q))
    ac_sum, ac = (number(x) for x in _kappa_sums(view.alpha, view.gamma, view.q))
    bd_sum, bd = (number(x) for x in _kappa_sums(view.beta, view.delta, view.q))
    abcd, (m1, m2, m3, m4) = ac * bd, (number(x) for x in _mixed_products(view))
    powers = _powers(q, sites // 2 + 1)

    def diagonal(s: yb.Scalar, p: yb.Scalar, other: yb.Scalar) -> list[yb.Scalar]:
        """Of D for s = b + d, p = bd and other = a + c; of E with the two ends exchanged."""
        u, v = p * other, abcd * s
        constant, linear, square = u + s * q, v + q * (u + v + u * q), q * (abcd * u + v * q)
        entries = [(s - u) / (1 - abcd)] + [
            x * (constant - x * (linear - x * square)) / ((1 - abcd * x * x) * (1 - abcd * y * y))
            for x, y in pairwise(powers[:-1])
        ]
        return [unit * (1 + entry) for entry in entries]

    def above(n: int, x: yb.Scalar) -> yb.Scalar:
        before = abcd * powers[n - 1] if n else 0  # at n = 0 these two factors cancel
        mixed = 1 + x * (m1 + x * (m2 + x * (m3 + x * m4)))
        return unit * mixed * (1 - before) / ((1 - before * x) * (1 - abcd * x * x) ** 2)

    up = [above(n, x) for n, x in enumerate(powers[:-1])]
    down = [unit * (1 - y) / (1 - abcd * x * y) for x, y in pairwise(powers)]
    D = {1: up, 0: diagonal(bd_sum, bd, ac_sum), -1: _scaled(-bd, powers, down)}
    E = {1: _scaled(-ac, powers, up), 0: diagonal(ac_sum, ac, bd_sum), -1: down}
    return Representation([1], E, D, [1])


def _powers(q: yb.Scalar, highest: int) -> list[yb.Scalar]:
    return list(accumulate([q] * highest, operator.mul, initial=q**0))


def _scaled(factor: yb.Scalar, powers: Row, entries: Row) -> list[yb.Scalar]:
    return [factor * x * entry for x, entry in zip(powers, entries, strict=False)]


def _kappa_sums(along: Fraction, against: Fraction, q: Fraction) -> tuple[Fraction, Fraction]:
    """kappa+ + kappa- and kappa+ kappa- at one end."""
    return (1 - q - along + against) / along, -against / along


def _mixed_products(view: Frame) -> list[Fraction]:
    """The coefficients of x to x^4 in (1 - ab x)(1 - ad x)(1 - cb x)(1 - cd x)."""
    s, p = _kappa_sums(view.alpha, view.gamma, view.q)
    t, r = _kappa_sums(view.beta, view.delta, view.q)
    return [-s * t, r * s * s + p * t * t - 2 * p * r, -p * r * s * t, (p * r) ** 2]


def _flows_uphill(view: Frame, sites: int) -> bool:
    """Whether abcd q^(N+3) > 1: the reservoirs beat a weak bias, and the entries share one sign."""
    if not 0 < view.q < 1 or view.alpha == 0:
        return False
    return view.gamma * view.delta > view.alpha * view.beta and (
        _log(view.gamma * view.delta / (view.alpha * view.beta)) > (sites + 3) * _log(1 / view.q)
    )


def _log(x: Fraction) -> float:
    """For x > 1, however near to 1 or to infinity."""
    return math.log1p(x - 1) if x < 2 else math.log(x.numerator) - math.log(x.denominator)


def _is_positive(view: Frame) -> bool:
    """For q < 1, every factor of the mixed product at x = 1 is positive but 1 - ab."""
    if view.alpha == 0:
        return False
    if view.q > 1:
        return view.gamma * view.delta == 0
    return 1 + sum(_mixed_products(view)) > 0
