"""The asymmetric simple exclusion process: 10 -> 01 at rate p = `right`, and back at q = `left`.

The formulas are those of Li, Zhang, Cao, Yang and Wang, "Integrable Stochastic Processes Associated
with the D2 Algebra", section 5, in their u and with (p e^u - q e^-u)/2 for sinh(u + eta), so that
they hold at any scale. With x = exp(-2u) and r = q/p, u -> u + eta is x -> r x.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.asep import fluctuations, gaps, steady
from yangbaxter_plugins.ssep import SSEP

Polynomial = Callable[[yb.Scalar], yb.Scalar]


def _x(u: yb.Scalar) -> yb.Scalar:
    return yb.exp(-2 * u)


def _u(x: yb.Scalar) -> yb.Scalar:
    return -yb.log(x) / 2


class Ring(
    steady.RingSteady,
    gaps.RingGap,
    fluctuations.RingCurrent,
    yb.Periodic,
    yb.TQRelation,
    yb.BetheVectors,
):
    """m particles have m roots. In the steady state they all lie at x = 0, that is u = infinity."""

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        p, q, N, m = self.algebra.right, self.algebra.left, sites, sector.get("particles")
        if p == 0 or m is None:
            return []  # every root is infinite, or a subclass has renamed the charge

        def Lambda(x: yb.Scalar, Q: Polynomial) -> yb.Scalar:
            r = q / p
            return ((p - q * x) ** N * r**m * Q(x / r) + (p - p * x) ** N * Q(r * x)) / Q(x)

        def factor(u: yb.Scalar) -> yb.Scalar:
            return (yb.exp(u) / 2) ** N

        return [yb.Branch(Lambda, degrees=[m], variable=_x, inverse=_u, factor=factor)]

    def ansatzes(self, side: str) -> Sequence[yb.Ansatz]:
        creation = [[0, 0], [1, 0]] if side == "right" else [[0, 1], [0, 0]]
        return [yb.Ansatz(reference=[1, 0], creation=creation)]


class _Ends(yb.Open, yb.TQRelation):
    """The K-matrices and T-Q branches of a chain with reservoirs."""

    alpha: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to enter at site 1")
    gamma: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to leave from site 1")
    beta: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to leave from site N")
    delta: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to enter at site N")

    def _k(self, x: yb.Scalar, enter: yb.Scalar, leave: yb.Scalar) -> yb.Rows:
        drift, sinh_2u = self.algebra.time_scale, (1 / x - x) / 2
        return [
            [(enter - leave) * (1 - x) / 2 - drift, -leave * sinh_2u],
            [-enter * sinh_2u, (leave - enter) * (1 / x - 1) / 2 - drift],
        ]

    def k_left(self, u: yb.Scalar) -> yb.Rows:
        return self._k(_x(u), self.alpha, self.gamma)

    def k_right(self, u: yb.Scalar) -> yb.Rows:
        return self._k(_x(-u), -self.delta, -self.beta)

    def k_dual(self, u: yb.Scalar) -> yb.Rows:
        p, q = self.algebra.right, self.algebra.left
        top, bottom = self._k(p / (q * _x(u)), -self.delta, -self.beta)
        return [[q * entry for entry in top], [p * entry for entry in bottom]]

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        """The paper's g gives the steady state, with no root, and its f all other states."""
        p, q, drift = self.algebra.right, self.algebra.left, self.algebra.time_scale
        if p == 0:
            return []  # every root is infinite
        r = q / p

        def c(x: yb.Scalar) -> yb.Scalar:
            return p * (1 - (r * x) ** 2) / (1 - r * x**2) * ((p - q * x) ** 2 / (4 * x)) ** sites

        def f(x: yb.Scalar) -> yb.Scalar:
            left = drift - (1 - x) * (self.alpha + self.gamma / x) / 2
            return c(x) * left * (drift - (1 - x) * (self.beta + self.delta / x) / 2)

        def g(x: yb.Scalar) -> yb.Scalar:
            left = drift + (1 - x) * (self.alpha / x + self.gamma) / 2
            return c(x) * left * (drift + (1 - x) * (self.beta / x + self.delta) / 2)

        def branch(name: str, a: Polynomial, degrees: range) -> yb.Branch:
            def Lambda(x: yb.Scalar, Q: Polynomial) -> yb.Scalar:
                return (a(x) * Q(x / r) + a(1 / (r * x)) * Q(r * x)) / Q(x)

            return yb.Branch(
                Lambda,
                degrees=[degrees],
                name=name,
                variable=_x,
                inverse=_u,
                argument=lambda x: 1 / x + r * x,
            )

        return [branch("g", g, range(1)), branch("f", f, range(sites))]


class Reservoirs(steady.OpenSteady, gaps.OpenGap, fluctuations.OpenCurrent, _Ends):
    """Particles enter and leave at both ends."""


class Walls(steady.ClosedSteady, gaps.ClosedGap, _Ends):
    """No particle enters or leaves."""

    kind = "closed"
    alpha = gamma = beta = delta = 0


class Eta(yb.Spelling):
    """The paper's rates, whose product is 1."""

    eta = yb.Parameter(doc="right = exp(eta) and left = exp(-eta)")

    def meaning(self) -> Mapping[str, yb.Scalar]:
        return {"right": yb.exp(self.eta), "left": yb.exp(-self.eta)}


class ASEP(yb.Algebra, yb.Crossing):
    """Asymmetric exclusion: a particle hops to an empty neighbour at the rate `right` or `left`."""

    name = "asep"
    states = ("0", "1")
    charges: Mapping[str, Any] = {"particles": {"1": 1}}
    boundaries: Sequence[type] = (Ring, Reservoirs, Walls)
    spellings: Sequence[type[yb.Spelling]] = (Eta,)
    right = yb.Parameter(at_least=0, doc="rate of a hop to the right")
    left = yb.Parameter(at_least=0, doc="rate of a hop to the left")

    def validate(self) -> None:
        if self.right == self.left == 0:
            raise yb.ModelError("right and left are both 0, so nothing can hop.")

    def lanes(self) -> Sequence[yb.Algebra]:
        """At equal rates R(0) vanishes, and the process is the SSEP."""
        return (SSEP(rate=self.right),) if self.right == self.left else (self,)

    @property
    def time_scale(self) -> yb.Scalar:
        return (self.right - self.left) / 2

    def r_matrix(self, u: yb.Scalar) -> yb.Rows:
        p, q, drift, e = self.right, self.left, self.time_scale, yb.exp(u)
        a, b = (p * e - q / e) / 2, yb.sinh(u)
        return [[a, 0, 0, 0], [0, q * b, drift / e, 0], [0, drift * e, p * b, 0], [0, 0, 0, a]]

    def crossing(self) -> tuple[yb.Scalar, yb.Rows] | None:
        p, q = self.right, self.left
        return None if p * q == 0 else (yb.log(p / q), [[q, 0], [0, p]])


@yb.hookimpl
def yangbaxter_algebras() -> list[type[yb.Algebra]]:
    return [ASEP]
