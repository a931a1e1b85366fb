"""Does the infinite chain conserve the charge that an R-matrix would give it?

For M = sum_j h_j, with h on w neighbouring sites, that charge is

    Q = sum_j ([h_j, h_j+1 + ... + h_j+w-1] + X_j)        for some X on w sites,

and [M, Q] = 0 is linear in X. Each equation here is the mean of [M, Q] in a random periodic
product state, which takes only a few sites at a time and no matrix of a whole ring.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from flint import fmpz_mat

from yangbaxter.transfer.from_rates.arithmetic import Array, Doubles

_SPARE_EQUATIONS = 100


def unknown_entries(moves: Array, states: int) -> tuple[Array, Array]:
    """The rows and columns of X that keep every additive charge of h.

    The others may be left out: averaging a solution over those symmetries gives another.
    """
    width = _width(moves, states)
    local = itertools.product(range(states), repeat=width)
    contents = np.array([np.bincount(word, minlength=states) for word in local])
    after, before = np.nonzero(moves)
    changes = [[0] * states, *(contents[after] - contents[before]).tolist()]
    charges = contents.astype(object) @ np.array(fmpz_mat(changes).nullspace()[0].tolist())
    rows, columns = np.nonzero((charges[:, None] == charges[None, :]).all(axis=-1))
    return rows, columns


def charge_residuals(h: Array, states: int, field: Doubles, entries: tuple[Array, Array]) -> Array:
    """What is left of [M, Q] for the best X. Its norm estimates the size of [M, Q] per site."""
    width, (rows, columns) = _width(h, states), entries
    period = 2 * (3 * width - 2) - 1  # a density of [M, Q] never overlaps its own repetition
    samples = len(rows) + _SPARE_EQUATIONS
    bras, kets = field.random_pairs((period, samples, states))
    equations, target = np.zeros((samples, len(rows))), np.zeros(samples)
    for shift in range(period):
        bra, ket = np.roll(bras, shift, axis=0), np.roll(kets, shift, axis=0)
        right, left = _Side(h, ket, bra, field), _Side(h.T, bra, ket, field)
        equations += left.moved(width)[:, rows] * right.product(width)[:, columns]
        equations -= left.product(width)[:, rows] * right.moved(width)[:, columns]
        # A commutator of transposes is minus the transposed commutator: hence two like signs.
        target -= (left.moved(2 * width - 1) * right.commutators()).sum(axis=1)
        target = field.reduce(target)
        target -= (right.moved(2 * width - 1) * left.commutators()).sum(axis=1)
    equations, target = field.reduce(equations), field.reduce(target)
    solution, rank = field.solve(equations, target)
    return field.reduce(equations @ solution - target) / math.sqrt((samples - rank) * period)


def is_trivial(h: Array, states: int, field: Doubles) -> bool:
    """Whether the commutators in Q vanish, so that Q = 0 is conserved whatever the rates."""
    bras, kets = field.random_pairs((2 * _width(h, states) - 1, 2, states))
    return not _Side(h, kets, bras, field).commutators().any()


def _width(h: Array, states: int) -> int:
    return round(math.log(len(h), states))


@dataclass(frozen=True)
class _Side:
    """Product states own[site, sample, state], whose duals close the sites outside a window."""

    h: Array
    own: Array
    dual: Array
    field: Doubles

    @property
    def _states(self) -> int:
        return int(self.own.shape[-1])

    def _joined(self, first: Array, second: Array) -> Array:
        return self.field.reduce(first[:, :, None] * second[:, None, :]).reshape(len(first), -1)

    def product(self, stop: int, start: int = 0, dual: bool = False) -> Array:
        """The state of the sites from `start` up to `stop`."""
        vectors = self.dual if dual else self.own
        state = np.ones((vectors.shape[1], 1))
        for site in range(start, stop):
            state = self._joined(state, vectors[site])
        return state

    def moved(self, window: int) -> Array:
        """M on the state, seen in the first `window` sites: only the h that reach them count."""
        width, total = _width(self.h, self._states), 0 * self.product(window)
        for start in range(1 - width, window):
            stop = start + width
            before, after = self.product(0, start, dual=True), self.product(stop, window, dual=True)
            acted = self.field.reduce(self.product(stop, start) @ self.h.T)
            acted = acted.reshape(len(acted), before.shape[1], -1, after.shape[1])
            acted = self.field.reduce(np.einsum("sa,sawb->swb", before, acted))
            acted = self.field.reduce(np.einsum("swb,sb->sw", acted, after))
            total += self._joined(
                self._joined(self.product(start), acted), self.product(window, stop)
            )
        return self.field.reduce(total)

    def commutators(self) -> Array:
        """[h_0, h_1 + ... + h_w-1] on the state of the first 2w - 1 sites."""
        width = _width(self.h, self._states)
        state = self.product(2 * width - 1)

        def acted(vector: Array, *starts: int) -> Array:
            total = np.zeros_like(vector)
            for start in starts:
                shaped = vector.reshape(len(vector) * self._states**start, len(self.h), -1)
                total += (self.h @ shaped).reshape(vector.shape)
            return self.field.reduce(total)

        later = range(1, width)
        return self.field.reduce(acted(acted(state, *later), 0) - acted(acted(state, 0), *later))
