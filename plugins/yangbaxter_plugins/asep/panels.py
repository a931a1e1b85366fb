"""Sums over all pairs of roots, at a cost that grows only as their number.

The roots lie in order along a curve. Where a stretch of it, a panel, is nearly straight and far
from every singularity of the kernel, the kernel is a polynomial there to many digits. A few
Chebyshev nodes then stand in for all the roots of the panel:

    sum_l K(x_j, x_l) = sum_ab L_a(x_j) K(node_a, node_b) sum_l L_b(x_l)

with L the Lagrange polynomials of the nodes. Every other root is a node itself.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_FEWEST_ROOTS = 24
_CLEARANCE = 2.0  # in half-lengths; the error then falls by a factor of about 3.5 with each node
_BEND = 0.15  # the most that a root may stray from the chord, in half-lengths


def find_panels(x: Array, singular: Array, first: int = 0) -> Iterator[slice]:
    """Bisect the roots x until each stretch is clear of the `singular` points, modulo 2 pi i."""
    if len(x) <= _FEWEST_ROOTS:
        return
    centre, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    offset = singular - centre
    distance = np.hypot(offset.real, (offset.imag + np.pi) % (2 * np.pi) - np.pi)
    along = (x - centre) / half
    is_straight = abs(along.imag).max() < _BEND and abs(along.real).max() < 1.01
    if is_straight and distance.min(initial=np.inf) > _CLEARANCE * abs(half):
        yield slice(first, first + len(x))
        return
    near = singular[distance < (1 + _CLEARANCE) * abs(x - centre).max()]
    middle = len(x) // 2
    yield from find_panels(x[:middle], near, first)
    yield from find_panels(x[middle:], near, first + middle)


class Nodes:
    """`order` nodes for each panel, followed by the roots that are in none, the `lone` ones."""

    def __init__(self, x: Array, panels: Sequence[slice], order: int) -> None:
        self.panels = [panel for panel in panels if panel.stop - panel.start > order]
        self.order, self.roots = order, len(x)
        self.first_lone = order * len(self.panels)
        self.lone = lone_roots(len(x), self.panels)
        angles = np.arccos(x.real.dtype.type(-1)) * (2 * np.arange(order) + 1) / (2 * order)
        points, weights = np.cos(angles), (-1) ** np.arange(order) * np.sin(angles)
        nodes, self.lagrange = [], []
        for panel in self.panels:
            start, end = x[panel][[0, -1]]
            nodes.append((start + end) / 2 + (end - start) / 2 * points)
            terms = weights / ((2 * x[panel, None] - start - end) / (end - start) - points)
            self.lagrange.append(terms / terms.sum(axis=1, keepdims=True))
        self.x = np.concatenate([*nodes, x[self.lone]])
        # A logarithm is continued to each node from its anchor, the middle node of its panel.
        self.anchors = np.arange(len(self.x))
        self.anchors[: self.first_lone] += order // 2 - self.anchors[: self.first_lone] % order

    def gather(self, values: Array) -> Array:
        """The weights on the nodes that stand for these weights on the roots."""
        parts = [values[panel] @ L for panel, L in zip(self.panels, self.lagrange, strict=True)]
        return np.concatenate([*parts, values[self.lone]])

    def spread(self, values: Array) -> Array:
        """A function at the roots, from its values at the nodes."""
        result = np.empty(self.roots, dtype=values.dtype)
        result[self.lone] = values[self.first_lone :]
        for panel, L, nodes in self._blocks():
            result[panel] = L @ values[nodes]
        return result

    def solve(self, diagonal: Array, kernel: Array, right: Array) -> Array:
        """The v with diagonal v + spread(kernel gather(v)) = right. `kernel` is used up.

        The unknowns are y = gather(v), so the system has only as many rows as there are nodes.
        """
        divisor = diagonal.copy()
        divisor[self.lone] = 1
        system = kernel.copy() if self.panels else kernel
        for panel, L, nodes in self._blocks():
            system[nodes] = (L.T / diagonal[panel]) @ L @ kernel[nodes]
        system[np.diag_indices_from(system)] += np.r_[np.ones(self.first_lone), diagonal[self.lone]]
        y = np.linalg.solve(system, self.gather(right / divisor))
        if not self.panels:
            return y
        v: Array = (right - self.spread(kernel @ y)) / divisor
        v[self.lone] = y[self.first_lone :]
        return v

    def _blocks(self) -> Iterator[tuple[slice, Array, slice]]:
        for k, (panel, L) in enumerate(zip(self.panels, self.lagrange, strict=True)):
            yield panel, L, slice(k * self.order, (k + 1) * self.order)


def lone_roots(roots: int, panels: Sequence[slice]) -> Array:
    is_lone = np.ones(roots, dtype=bool)
    for panel in panels:
        is_lone[panel] = False
    return np.flatnonzero(is_lone)
