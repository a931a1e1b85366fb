"""The nested T-Q relations of a ring, with one polynomial Q_a for each species a = 1..n.

Q_a has degree at most m_a, the number of sites in a state a or higher. Put Q_(n+1) = 1.
"""

from collections.abc import Callable, Mapping, Sequence

import yangbaxter as yb

Polynomial = Callable[[yb.Scalar], yb.Scalar]


def _counts(species: int, sector: Mapping[str, int]) -> list[int]:
    """m_1, ..., m_n."""
    return [sum(sector[f"n{b}"] for b in range(a, species + 1)) for a in range(1, species + 1)]


def _nested(
    first: yb.Scalar, other: yb.Scalar, ups: Sequence[yb.Scalar], downs: Sequence[yb.Scalar]
) -> yb.Scalar:
    """first down_1 + other (up_1 down_2 + up_2 down_3 + ... + up_n)."""
    deeper = [*downs[1:], 1]
    return first * downs[0] + other * sum(a * b for a, b in zip(ups, deeper, strict=True))


class SymmetricRing(yb.Periodic, yb.TQRelation):
    """Lambda = (u + 1)^N Q_1(u - 1)/Q_1(u) + u^N sum_a Q_a(u + 1) Q_a+1(u - 1) / (Q_a Q_a+1)."""

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        def Lambda(u: yb.Scalar, *Qs: Polynomial) -> yb.Scalar:
            ups, downs = ([Q(u + shift) / Q(u) for Q in Qs] for shift in (1, -1))
            return _nested((u + 1) ** sites, u**sites, ups, downs)

        counts = _counts(self.algebra.species, sector)
        return [yb.Branch(Lambda, degrees=[range(m + 1) for m in counts])]


class AsymmetricRing(yb.Periodic, yb.TQRelation):
    """The same in x = exp(-2u), where u + 1 becomes r x with r = q/p, and u - 1 becomes x/r."""

    def branches(self, sites: int, sector: Mapping[str, int]) -> Sequence[yb.Branch]:
        p, q, counts = self.algebra.right, self.algebra.left, _counts(self.algebra.species, sector)
        if p == 0:
            return []  # every root is infinite

        def Lambda(x: yb.Scalar, *Qs: Polynomial) -> yb.Scalar:
            r = q / p
            ups = [Q(r * x) / Q(x) for Q in Qs]
            downs = [r**m * Q(x / r) / Q(x) for Q, m in zip(Qs, counts, strict=True)]
            return _nested((p - q * x) ** sites, (p - p * x) ** sites, ups, downs)

        return [
            yb.Branch(
                Lambda,
                degrees=counts if len(counts) == 1 else [range(m + 1) for m in counts],
                variable=lambda u: yb.exp(-2 * u),
                inverse=lambda x: -yb.log(x) / 2,
                factor=lambda u: (yb.exp(u) / 2) ** sites,
            )
        ]
