"""The scgf of a large ring at negative s, where the particles form one jam.

There the Bethe roots lock together exponentially closely in N, and cannot be followed. For the same
reason E(s) is exponentially close to its limit at fixed density r (Derrida, Appert; Lee, Kim):

    E(s) = (1 - q) (exp(r s) - 1) (exp((1 - r) s) - 1) / (exp(s) - 1)

The difference has two parts. One shrinks as s falls, and is measured against the Bethe roots as far
down as they reach. The other is the image of the limit under s -> N ln q - s.
"""

import functools
import math
from fractions import Fraction

import yangbaxter as yb
from yangbaxter_plugins.asep.ring_roots import scgf_energy

_FIRST_TILT, _STRIDE, _LAST_TILT = -0.2, 1.25, -20
_FIRST_TASEP_TILT = -500  # its roots do not lock, and serve until exp(s) nears the least double
_EXACT, _TOLERATED = 1e-13, 1e-7


def jammed_scgf(sites: int, particles: int, q: Fraction, s: float) -> tuple[float, float] | None:
    """The limit and its error for q < 1 and s >= N ln(q) / 2, or None if that is too large."""
    density = min(particles, sites - particles) / sites
    if s >= (_FIRST_TILT if q else _FIRST_TASEP_TILT):
        return None
    value = _limit(density, q, s)
    # The image's weight is at most about 1 / (q; q)_inf, which this exponent bounds.
    mirror = sites * math.log(q) if q else -math.inf
    exponent = density * (mirror - s) + math.pi**2 / 6 * q / (1 - q)
    if (image := 10 * math.exp(min(exponent, 0))) > _TOLERATED * -value:
        return None
    edge, difference = _last_comparison(sites, particles, q)
    error = difference + image + 8 * math.ulp(value)
    return (value, error) if s < edge and error <= _TOLERATED * -value else None


def _limit(density: float, q: Fraction, s: float) -> float:
    return float(1 - q) * math.expm1(density * s) * math.expm1((1 - density) * s) / math.expm1(s)


@functools.lru_cache(maxsize=16)
def _last_comparison(sites: int, particles: int, q: Fraction) -> tuple[float, float]:
    """The lowest s compared, and the larger of the last two differences: one may be 0 by chance."""
    s, edge, differences = _FIRST_TILT, 0.0, [math.inf, math.inf]
    lowest = _LAST_TILT if q else _FIRST_TASEP_TILT
    while s > lowest and max(differences[-2:]) > _EXACT * (1 - q):
        try:
            value, error = scgf_energy(sites, particles, q, s)
        except yb.AccuracyError:
            break
        differences.append(abs(value - _limit(particles / sites, q, s)) + error)
        s, edge = s * _STRIDE, s
    return edge, max(differences[-2:])
