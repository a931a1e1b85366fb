"""The four equivalent views of an ASEP, and the boundary parameters a, b, c, d.

Two maps turn one ASEP into another, and each reverses the current:

    mirror                   right <-> left,  alpha <-> delta,  gamma <-> beta
    particles <-> holes      right <-> left,  alpha <-> gamma,  beta <-> delta

The large-N formulas take right = 1 and left = q, so each picks the view that suits it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import yangbaxter as yb


@dataclass(frozen=True, kw_only=True)
class Frame:
    """The rates in one view, in units of its hop to the right, whose rate is `scale`."""

    scale: Fraction
    q: Fraction
    alpha: Fraction
    beta: Fraction
    gamma: Fraction
    delta: Fraction
    mirrored: bool
    holes: bool

    @property
    def sign(self) -> int:
        """The current of the model is `sign * scale` times the current in this view."""
        return 1 if self.mirrored == self.holes else -1

    def kappas(self) -> tuple[yb.Scalar, yb.Scalar, yb.Scalar, yb.Scalar]:
        """a, b, c, d as fractions, right to 90 digits. For q < 1, a, b >= 0 >= c, d >= -1."""
        a, c = kappas(self.alpha, self.gamma, self.q)
        b, d = kappas(self.beta, self.delta, self.q)
        return a, b, c, d


def frames(boundary: Any) -> list[Frame]:
    """Every view in which particles can hop to the right. The first two have q < 1.

    A ring has no reservoirs, so its four boundary rates count as 0.
    """
    right, left = Fraction(boundary.algebra.right), Fraction(boundary.algebra.left)
    alpha, beta, gamma, delta = (
        Fraction(getattr(boundary, name, 0)) for name in ("alpha", "beta", "gamma", "delta")
    )
    views = {
        (False, False): (right, left, alpha, beta, gamma, delta),
        (True, True): (right, left, beta, alpha, delta, gamma),
        (True, False): (left, right, delta, gamma, beta, alpha),
        (False, True): (left, right, gamma, delta, alpha, beta),
    }
    found = [
        Frame(
            scale=p,
            q=back / p,
            alpha=enter_left / p,
            beta=leave_right / p,
            gamma=leave_left / p,
            delta=enter_right / p,
            mirrored=mirrored,
            holes=holes,
        )
        for (mirrored, holes), (p, back, enter_left, leave_right, leave_left, enter_right) in (
            views.items()
        )
        if p > 0
    ]
    return sorted(found, key=lambda frame: frame.q > 1)


def forward(boundary: Any) -> Frame:
    """The view with q < 1: the chain itself, or its mirror image if it drifts to the left."""
    return frames(boundary)[0]


def kappas(along: yb.Scalar, against: yb.Scalar, q: yb.Scalar) -> tuple[yb.Scalar, yb.Scalar]:
    """The roots kappa+ >= kappa- of u kappa^2 - (1 - q - u + v) kappa - v, for q < 1.

    u = `along` and v = `against` are the rates at one end that go with the drift and against it:
    (alpha, gamma) gives (a, c), and (beta, delta) gives (b, d). At u = 0, kappa+ is `math.inf`.
    The arguments may be fractions, floats or real balls, and neither root suffers cancellation.
    """
    w = 1 - q - along + against
    if along == 0:
        return math.inf, -against / w
    if against == 0:
        return (w / along, 0 * w) if w >= 0 else (0 * w, w / along)
    root = yb.sqrt(w * w + 4 * along * against)
    if w >= 0:
        return (w + root) / (2 * along), -2 * against / (w + root)
    return 2 * against / (root - w), (w - root) / (2 * along)
