"""The loop round t = 0 on which a multiple root is the mean of its paths."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

from yangbaxter.core.numbers import Scalar

DIRECTION = cmath.exp(0.9j)  # from which paths approach t = 0
RADII = {4: 1e-20, 8: 1e-50}  # by the number of limbs
_TURNS = (1, 1j, -1, -1j)  # these rotate a double exactly


def nodes(limbs: int) -> list[complex]:
    return [RADII[limbs] * DIRECTION * turn for turn in _TURNS]


def mean(points: Sequence[Sequence[Scalar]]) -> list[Scalar]:
    return [sum(column) / len(points) for column in zip(*points, strict=True)]


def aliasing(values: Sequence[Scalar]) -> float:
    """The term in t^3 of an analytic function at the nodes. Their mean errs by the one in t^4."""
    return float(abs(sum(x * turn for x, turn in zip(values, _TURNS, strict=True)))) / len(_TURNS)
