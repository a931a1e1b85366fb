"""One R-matrix for every bond generator m with the Hecke relations, m^2 = -(p + q) m among them.

    P R(u) = (p e^u - q e^-u)/2 + m sinh u        in the u of `asep`, with time_scale (p - q)/2
    P R(u) = 1 + u + u m/p                        at p = q, in the u of `ssep`

This module holds no algebra of its own: `multi_species` and `annihilation` supply their moves.
"""

from abc import abstractmethod
from collections.abc import Mapping

import yangbaxter as yb
from yangbaxter_plugins.asep import ASEP

Pair = tuple[int, int]
Moves = Mapping[tuple[Pair, Pair], yb.Scalar]


def exchanges(states: int, right: yb.Scalar, left: yb.Scalar) -> Moves:
    """a b -> b a, at the rate `right` if a > b and `left` if a < b."""
    pairs = [(a, b) for a in range(states) for b in range(states) if a != b]
    return {((a, b), (b, a)): right if a > b else left for a, b in pairs}


def baxterised(states: int, moves: Moves, constant: yb.Scalar, weight: yb.Scalar) -> yb.Rows:
    """P (constant + weight m), where m is the generator of the moves."""
    rows: list[list[yb.Scalar]] = [[0] * states**2 for _ in range(states**2)]
    for a in range(states):
        for b in range(states):
            rows[b * states + a][a * states + b] = constant
    for ((a, b), (c, d)), rate in moves.items():
        rows[d * states + c][a * states + b] += weight * rate
        rows[b * states + a][a * states + b] -= weight * rate
    return rows


class Biased(yb.Algebra):
    """The trigonometric R, for right != left. At equal rates `lanes()` must give an `Unbiased`."""

    spellings = ASEP.spellings
    right = yb.Parameter(at_least=0, doc="rate of a hop to the right")
    left = yb.Parameter(at_least=0, doc="rate of a hop to the left")

    @abstractmethod
    def moves(self, right: yb.Scalar, left: yb.Scalar) -> Moves:
        """The rate of each change of two neighbours."""

    def validate(self) -> None:
        if self.right == self.left == 0:
            raise yb.ModelError("right and left are both 0, so nothing can hop.")

    @property
    def time_scale(self) -> yb.Scalar:
        return (self.right - self.left) / 2

    def r_matrix(self, u: yb.Scalar) -> yb.Rows:
        p, q, e = self.right, self.left, yb.exp(u)
        return baxterised(len(self.states), self.moves(p, q), (p * e - q / e) / 2, yb.sinh(u))


class Unbiased(yb.Algebra):
    """The rational R, for hops at one rate in both directions."""

    rate = yb.Parameter(default=1, above=0, doc="rate of a hop in either direction")

    @abstractmethod
    def moves(self, right: yb.Scalar, left: yb.Scalar) -> Moves:
        """The rate of each change of two neighbours."""

    @property
    def time_scale(self) -> yb.Scalar:
        return self.rate

    def r_matrix(self, u: yb.Scalar) -> yb.Rows:
        return baxterised(len(self.states), self.moves(1, 1), u + 1, u)
