"""The integrable open ends of the symmetric and asymmetric processes with several species."""

from collections.abc import Sequence
from typing import NamedTuple

import yangbaxter as yb


class Reservoirs(yb.Open):
    """A reservoir puts a new state on the end site, at a rate that ignores the old one.

    With B those rates and a their sum, K(u) = 1 + 2uB/(rate + a u).
    """

    alpha = yb.Parameter(
        default=0, at_least=0, length="species", doc="rate for each species to take site 1"
    )
    gamma = yb.Parameter(default=0, at_least=0, doc="rate for site 1 to be emptied")
    beta = yb.Parameter(default=0, at_least=0, doc="rate for site N to be emptied")
    delta = yb.Parameter(
        default=0, at_least=0, length="species", doc="rate for each species to take site N"
    )

    def _k(self, u: yb.Scalar, rates: Sequence[yb.Scalar]) -> yb.Rows:
        stay = self.algebra.rate - sum(rates) * u
        return [
            [2 * u * rate + stay * int(new == old) for old in range(len(rates))]
            for new, rate in enumerate(rates)
        ]

    def k_left(self, u: yb.Scalar) -> yb.Rows:
        return self._k(u, [self.gamma, *self.alpha])

    def k_right(self, u: yb.Scalar) -> yb.Rows:
        return self._k(u, [self.beta, *self.delta])


class _End(NamedTuple):
    """The left end, or the right end once the order of the states is reversed."""

    up: yb.Scalar
    down: yb.Scalar
    below: int
    above: int
    pairs: int
    inert: int


def _choice(doc: str, least: int = 0, most: int | None = None) -> yb.Scalar:
    return yb.Parameter(
        default=least, at_least=least, at_most=most, integer=True, sample=(least, 1), doc=doc
    )


class PairedEnds(yb.Open):
    """The ends of Crampé, Finn, Ragoucy and Vanicat, which exchange states in nested pairs.

    The pairs are (s1, f1), (s1 + 1, f1 - 1), ..., (s2, f2), and any other state decays into one.
    At site 1 a pair rises at alpha and falls at gamma. States outside the pairs need two more
    rates, alpha* gamma* = alpha gamma and alpha* - gamma* = alpha - gamma - (p - q).
    With c = alpha* + gamma and x = exp(-2u), K is proportional to
    (p - q + (1 - x)(B + c)) / (p - q + (1 - 1/x)(B + c)).
    """

    alpha = yb.Parameter(default=0, at_least=0, doc="rate at which a pair rises at site 1")
    gamma = yb.Parameter(default=0, at_least=0, doc="rate at which a pair falls at site 1")
    beta = yb.Parameter(default=0, at_least=0, doc="rate at which a pair falls at site N")
    delta = yb.Parameter(default=0, at_least=0, doc="rate at which a pair rises at site N")
    left_pairs = _choice("number of pairs of states that site 1 exchanges", least=1)
    left_below = _choice("number of states below those pairs")
    left_above = _choice("number of states above those pairs")
    left_inert = _choice("1 if the states inside the innermost pair never change", most=1)
    right_pairs = _choice("number of pairs of states that site N exchanges", least=1)
    right_below = _choice("number of states below those pairs")
    right_above = _choice("number of states above those pairs")
    right_inert = _choice("1 if the states inside the innermost pair never change", most=1)

    def _left(self) -> _End:
        choice = self.left_below, self.left_above, self.left_pairs, self.left_inert
        return _End(self.alpha, self.gamma, *choice)

    def _right(self) -> _End:
        choice = self.right_above, self.right_below, self.right_pairs, self.right_inert
        return _End(self.beta, self.delta, *choice)

    def _bias(self) -> yb.Scalar:
        return self.algebra.right - self.algebra.left

    def _variables(self, u: yb.Scalar) -> tuple[yb.Scalar, yb.Scalar]:
        """x and s = (1 - x)/(p - q)."""
        x = yb.exp(-2 * u)
        return x, (1 - x) / self._bias()

    def validate(self) -> None:
        states = len(self.algebra.states)
        for side, end in (("left", self._left()), ("right", self._right())):
            if (needed := end.below + 2 * end.pairs + end.above) > states:
                raise yb.ModelError(
                    f"{side}_below + 2 {side}_pairs + {side}_above is {needed}, but there are "
                    f"only {states} states."
                )

    def _starred(self, end: _End) -> tuple[yb.Scalar, yb.Scalar]:
        """alpha* and gamma*. They are irrational as a rule, so ask only where they are needed."""
        difference = end.up - end.down - self._bias()
        total = yb.sqrt(difference * difference + 4 * end.up * end.down)
        return (total + difference) / 2, (total - difference) / 2

    def _rates(self, end: _End) -> list[list[yb.Scalar]]:
        """B[new][old]."""
        states = len(self.algebra.states)
        s1, f1 = end.below, states - 1 - end.above
        s2, f2 = s1 + end.pairs - 1, f1 - end.pairs + 1
        rates: list[list[yb.Scalar]] = [[0] * states for _ in range(states)]
        for old in range(states):
            if old < s1:
                moves = {s1: self._starred(end)[1], f1: end.up}
            elif old <= s2:
                moves = {s1 + f1 - old: end.up}
            elif old < f2:
                moves = {} if end.inert else {s2: end.down, f2: end.up}
            elif old <= f1:
                moves = {s1 + f1 - old: end.down}
            else:
                moves = {s1: end.down, f1: self._starred(end)[0]}
            for new, rate in moves.items():
                rates[new][old] = rate
                rates[old][old] -= rate
        return rates

    def _k(self, u: yb.Scalar, end: _End) -> yb.Rows:
        """The quotient in closed form: one step leads into a pair, which relaxes at one rate."""
        states, B, (x, s) = range(len(self.algebra.states)), self._rates(end), self._variables(u)
        weight = s * (1 + x) / (x + s * (end.up + end.down * x))

        def column(j: int) -> list[yb.Scalar]:
            rates = [row[j] for row in B]
            if not end.below <= j < len(states) - end.above:
                outer = s / (x - s * (self._starred(end)[0] + end.down + B[j][j]))
                total = end.up + end.down
                excess = [total * B[i][j] + sum(B[i][k] * B[k][j] for k in states) for i in states]
                rates = [rate + outer * more for rate, more in zip(rates, excess, strict=True)]
            return [int(i == j) + weight * rate for i, rate in enumerate(rates)]

        return list(zip(*map(column, states), strict=True))

    def k_left(self, u: yb.Scalar) -> yb.Rows:
        return self._k(u, self._left())

    def k_right(self, u: yb.Scalar) -> yb.Rows:
        return [row[::-1] for row in self._k(u, self._right())[::-1]]


class UnbiasedPairedEnds(PairedEnds):
    """The limit p = q of those ends, in the u of the symmetric process."""

    def _bias(self) -> yb.Scalar:
        return 0

    def _variables(self, u: yb.Scalar) -> tuple[yb.Scalar, yb.Scalar]:
        return 1, u / self.algebra.rate
