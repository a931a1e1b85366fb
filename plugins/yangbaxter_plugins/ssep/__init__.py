"""The symmetric simple exclusion process: 10 <-> 01 at `rate`, from R(u) = u + P.

The formulas follow Li, Zhang, Cao, Yang and Wang, "Integrable Stochastic Processes Associated with
the D2 Algebra", sections 2 to 4. An empty site "0" is spin up, and a particle "1" is spin down.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.ssep import fluctuations, gaps, steady

Polynomial = Callable[[yb.Scalar], yb.Scalar]


def _ring(N: int, sign: int) -> list[yb.Branch]:
    """Lambda(u) Q(u) = (u + 1)^N Q(u - 1) + sign u^N Q(u + 1)."""

    def Lambda(u: yb.Scalar, Q: Polynomial) -> yb.Scalar:
        return ((u + 1) ** N * Q(u - 1) + sign * u**N * Q(u + 1)) / Q(u)

    return [yb.Branch(Lambda, degrees=[range(N + 1)])]


class Ring(
    steady.RingSteady,
    gaps.RingGap,
    fluctuations.RingCurrent,
    yb.Periodic,
    yb.TQRelation,
    yb.BetheVectors,
):
    """Kets are prod B(mu) |0...0>, and bras <0...0| prod C(mu)."""

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        return _ring(sites, +1)

    def ansatzes(self, side: str) -> Sequence[yb.Ansatz]:
        creation = [[0, 0], [1, 0]] if side == "right" else [[0, 1], [0, 0]]
        return [yb.Ansatz(reference=[1, 0], creation=creation)]


class Flip(steady.FlipSteady, gaps.FlipGap, yb.Twisted, yb.TQRelation, yb.BetheVectors):
    """The bond (N, 1) makes 00 <-> 11, so only the parity of the particle number is conserved."""

    def twist(self) -> yb.Rows:
        return [[0, 1], [1, 0]]

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        return _ring(sites, -1)

    def ansatzes(self, side: str) -> Sequence[yb.Ansatz]:
        b_bar, c_bar = [[1, 1], [-1, -1]], [[1, -1], [1, -1]]  # A - B + C - D and A + B - C - D
        even, odd = (b_bar, c_bar) if side == "right" else (c_bar, b_bar)
        return [
            yb.Ansatz(reference=[1, 1], creation=even),
            yb.Ansatz(reference=[1, -1], creation=odd, sign=-1),
        ]


class _Ends(yb.Open, yb.TQRelation, yb.BetheVectors):
    """The K-matrices and the two T-Q branches of a chain with reservoirs."""

    alpha: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to enter at site 1")
    gamma: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to leave from site 1")
    beta: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to leave from site N")
    delta: yb.Scalar = yb.Parameter(default=0, at_least=0, doc="rate to enter at site N")

    def _k(self, u: yb.Scalar, enter: yb.Scalar, leave: yb.Scalar) -> yb.Rows:
        c, bias = self.algebra.rate, (enter - leave) * u
        return [[c - bias, 2 * leave * u], [2 * enter * u, c + bias]]

    def k_left(self, u: yb.Scalar) -> yb.Rows:
        return self._k(u, self.alpha, self.gamma)

    def k_right(self, u: yb.Scalar) -> yb.Rows:
        return self._k(u, self.delta, self.beta)

    def k_dual(self, u: yb.Scalar) -> yb.Rows:
        return self._k(-u - 1, -self.delta, -self.beta)

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        """Each branch alone gives every state. "-" leads: its roots never make E infinite."""
        c, wL, wR = self.algebra.rate, self.alpha + self.gamma, self.beta + self.delta

        def branch(name: str, s: int) -> yb.Branch:
            def F(u: yb.Scalar) -> yb.Scalar:
                ends = (c + s * wL * u) * (c + s * wR * u)
                return (2 * u + 2) / (2 * u + 1) * ends * (u + 1) ** (2 * sites)

            def Lambda(u: yb.Scalar, Q: Polynomial) -> yb.Scalar:
                return (F(u) * Q(u - 1) + F(-u - 1) * Q(u + 1)) / Q(u)

            degrees = [range(sites + 1)]
            return yb.Branch(Lambda, degrees=degrees, argument=lambda u: u * (u + 1), name=name)

        return [branch("-", -1), branch("+", +1)]

    def ansatzes(self, side: str) -> Sequence[yb.Ansatz]:
        beta, delta = self.beta, self.delta
        if beta + delta != 0:
            creation = [[beta * delta, -(beta**2)], [delta**2, -beta * delta]]
            reference, branch = ([1, -1], "-") if side == "right" else ([1, 1], "+")
            return [yb.Ansatz(reference=reference, creation=creation, branch=branch)]
        if self.alpha + self.gamma == 0:
            creation = [[0, 0], [1, 0]] if side == "right" else [[0, 1], [0, 0]]
            return [yb.Ansatz(reference=[1, 0], creation=creation, branch="-")]
        # A wall on the right reflects every direction alike, so any triangular frame serves.
        reference, branch = ([1, -1], "-") if side == "right" else ([1, 1], "+")
        creation = [
            [self.gamma * self.alpha, -(self.gamma**2)],
            [self.alpha**2, -self.gamma * self.alpha],
        ]
        return [yb.Ansatz(reference=reference, creation=creation, branch=branch)]


class Reservoirs(steady.OpenSteady, gaps.OpenGap, fluctuations.OpenCurrent, _Ends):
    """Particles enter and leave at both ends. `rate` does not scale these four rates."""


class Walls(steady.ClosedSteady, gaps.ClosedGap, _Ends):
    """No particle enters or leaves."""

    kind = "closed"
    alpha = gamma = beta = delta = 0


class SSEP(yb.Algebra, yb.Crossing):
    """Symmetric exclusion: a particle hops to an empty neighbour at `rate`."""

    name = "ssep"
    states = ("0", "1")
    charges: Mapping[str, Any] = {"particles": {"1": 1}}
    boundaries: Sequence[type] = (Ring, Flip, Reservoirs, Walls)
    rate = yb.Parameter(default=1, above=0, doc="rate of a hop in either direction")

    @property
    def time_scale(self) -> yb.Scalar:
        return self.rate

    def r_matrix(self, u: yb.Scalar) -> yb.Rows:
        return [[u + 1, 0, 0, 0], [0, u, 1, 0], [0, 1, u, 0], [0, 0, 0, u + 1]]

    def crossing(self) -> tuple[yb.Scalar, yb.Rows]:
        return 2, [[1, 0], [0, 1]]


@yb.hookimpl
def yangbaxter_algebras() -> list[type[yb.Algebra]]:
    return [SSEP]
