"""The ASEP with pair annihilation: 10 -> 01 at p = `right`, back at q = `left`, 11 -> 00 at p + q.

At this one rate of annihilation the bond obeys the Hecke relations. Only the parity of the particle
number is conserved. No reservoir is integrable with it, so there is no open boundary.
"""

from collections.abc import Sequence
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins import hecke


class _Annihilating:
    name = "annihilation"
    states: Any = ("0", "1")
    charges: Any = {"particles": {"1": 1}}

    def moves(self, right: yb.Scalar, left: yb.Scalar) -> hecke.Moves:
        return {**hecke.exchanges(2, right, left), ((1, 1), (0, 0)): right + left}


class _EqualRates(_Annihilating, hecke.Unbiased):
    pass


class Annihilation(_Annihilating, hecke.Biased):
    """Particles hop at the rates `right` and `left`, and two that meet annihilate."""

    def lanes(self) -> Sequence[yb.Algebra]:
        return (_EqualRates(rate=self.right),) if self.right == self.left else (self,)


@yb.hookimpl
def yangbaxter_algebras() -> list[type[yb.Algebra]]:
    return [Annihilation]
