"""The steady states of the ASEP: uniform on a ring, and a matrix product between reservoirs."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import yangbaxter as yb
from yangbaxter_plugins.asep.equilibrium import blocked, in_balance
from yangbaxter_plugins.asep.frames import Frame, forward, frames
from yangbaxter_plugins.asep.representations import matrix_product, singular_power
from yangbaxter_plugins.ssep.steady import Form, Number, is_unchanged, uniform

_ROUNDING = Fraction(1, 10**80)  # the kappas are square roots, known to 90 digits


class RingSteady(yb.ExactSteadyState):
    algebra: Any

    def steady_form(self, sites: int, sector: Mapping[str, int], number: Number) -> Form:
        right, left = self.algebra.right, self.algebra.left
        if not is_unchanged(self, sites, "periodic", right, left):
            return None
        return uniform(sites, sector["particles"], number, right - left)


class ClosedSteady(yb.ExactSteadyState):
    algebra: Any

    def steady_form(self, sites: int, sector: Mapping[str, int], number: Number) -> Form:
        if not is_unchanged(self, sites, "open", self.algebra.right, self.algebra.left):
            return None
        if "particles" in sector:
            return blocked(forward(self), sites, sector["particles"], number)
        views = [view for view in frames(self) if view.beta > 0]
        if not views:
            return None  # no hop against the drift, and no exit along it: particles stay trapped
        view = min(views, key=_cancellation)
        if _is_balanced(view, sites):
            return in_balance(view, sites, number)
        if view.alpha == 0:  # particles can only cross against the drift
            view = next((x for x in views if x.q > 1), view)
        return matrix_product(view, sites, number)


class OpenSteady(ClosedSteady):
    """With all four boundary rates 0, this is the closed chain."""

    def phase(self) -> str | None:
        """By a = kappa+(alpha, gamma) and b = kappa+(beta, delta), seen along the drift."""
        view = forward(self)
        if view.alpha == view.beta == 0:
            return "reverse bias" if view.gamma * view.delta else "equilibrium"
        if view.alpha * view.beta == view.gamma * view.delta == 0:
            return "equilibrium"
        a, b, _, _ = view.kappas()
        if abs(a - b) < min(a, b) * _ROUNDING and a > 1 + _ROUNDING:
            return "coexistence"
        if max(a, b) <= 1 + _ROUNDING:
            return "maximal current"
        return "low density" if a > b else "high density"


def _is_balanced(view: Frame, sites: int) -> bool:
    """Whether alpha beta = gamma delta q^(N-1), which is detailed balance."""
    if view.alpha == 0:
        return view.gamma * view.delta * view.q == 0
    return singular_power(view, sites) == sites - 1


def _cancellation(view: Frame) -> tuple[bool, Any]:
    """The terms of the bra go as a^n and c^n, and alternate in sign unless a + c >= 0."""
    growth = (1 - view.q - view.alpha + view.gamma) / view.alpha if view.alpha else 0
    return view.q > 1, -growth
