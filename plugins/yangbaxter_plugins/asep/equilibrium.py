"""The ASEP in detailed balance: each step of a particle along the drift gains a factor 1/q."""

import functools
import math
from collections.abc import Sequence

import yangbaxter as yb
from yangbaxter_plugins.asep.frames import Frame
from yangbaxter_plugins.asep.representations import require_short
from yangbaxter_plugins.ssep.steady import Number, Pattern

_MOST_EXACT_DIGITS = 300_000


def in_balance(view: Frame, sites: int, number: Number) -> yb.ClosedForm:
    """Independent sites, with the odds (delta / beta) q^k at k sites from the exit."""
    q, odds_at_exit = number(view.q), number(view.delta / view.beta)
    require_short(number, sites**2 * _digits(view) * (view.delta > 0), 100 * _MOST_EXACT_DIGITS)

    def law(site: int) -> Sequence[yb.Scalar]:
        odds = odds_at_exit * q ** (site - 1 if view.mirrored else sites - site)
        return [1 / (1 + odds), odds / (1 + odds)][:: -1 if view.holes else 1]

    return yb.ClosedForm(
        probability=lambda pattern: math.prod(law(x)[state] for x, state in pattern.items()),
        profile=lambda: [law(site) for site in range(1, sites + 1)],
        currents={"particles": 0},
    )


def blocked(view: Frame, sites: int, particles: int, number: Number) -> yb.ClosedForm:
    """A closed chain. Particles at the distances k from the wall ahead weigh the product of q^k."""
    N, M, q = sites, particles, number(view.q)
    require_short(number, min(M, N - M) * N * _digits(view), _MOST_EXACT_DIGITS)

    def distance(site: int) -> int:
        return site - 1 if view.mirrored else N - site

    @functools.cache
    def laws() -> yb.Rows:
        """By distance. Holes near the wall are as rare as the particles of N - M far from it."""
        if view.q == 0 or M in (0, N):
            return [[0, 1]] * M + [[1, 0]] * (N - M)
        far = _tail(q, N, M)
        near = _tail(q, N, N - M, N - len(far))
        return [[x, 1 - x] for x in near] + [[1 - x, x] for x in reversed(far)]

    @functools.cache
    def total() -> yb.Scalar:
        """The Gaussian binomial."""
        return math.prod((1 - q ** (N - k)) / (1 - q ** (k + 1)) for k in range(min(M, N - M)))

    def probability(pattern: Pattern) -> yb.Scalar:
        at = {distance(site): state for site, state in pattern.items()}
        full = sum(at.values())
        if full > M or len(at) - full > N - M:
            return 0
        if view.q == 0 or M in (0, N):
            return int(all(state == (k < M) for k, state in at.items()))
        if len(at) == N:
            return q ** (sum(k for k in at if at[k]) - M * (M - 1) // 2) / total()
        return _joint(at, q, laws())

    return yb.ClosedForm(
        probability=probability,
        profile=lambda: laws()[:: 1 if view.mirrored else -1],
        currents={"particles": 0},
    )


def _tail(q: yb.Scalar, N: int, M: int, length: int | None = None) -> list[yb.Scalar]:
    """The densities at the distances N - 1, N - 2, ..., for `length` sites or while that is stable.

    The generating function of the weights, the product of (1 + z q^k), obeys a q-difference
    equation, which gives
    (1 - q^(k+1)) rho_k = q^(k+1-M) [1 - q^M - (1 - q^(N-1-k)) rho_(k+1)].
    """
    densities, rho, source = [], 0 * q, 1 - q**M
    for k in reversed(range(N - (length if length is not None else N), N)):
        gain, loss = q ** (k + 1 - M) / (1 - q ** (k + 1)), 1 - q ** (N - 1 - k)
        if length is None and gain * loss > 1:
            break
        rho = gain * (source - loss * rho)
        densities.append(rho)
    return densities


def _joint(at: Pattern, q: yb.Scalar, laws: yb.Rows) -> yb.Scalar:
    """At fugacity z the sites are independent, with n_k = z q^k / (1 + z q^k). Partial fractions in
    z make a product of these a sum, and that holds for each number of particles too."""
    total = 0 * q + int(not any(at.values()))
    for k, state in at.items():
        others = (1 / (1 - q ** (k - j if s else j - k)) for j, s in at.items() if j != k)
        total += math.prod(others, start=laws[k][1] if state else -laws[k][1])
    return total


def _digits(view: Frame) -> float:
    return math.log10(max(view.q.numerator, view.q.denominator))
