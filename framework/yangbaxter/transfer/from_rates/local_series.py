"""Taylor series of R and K from the rates, and whatever obstructs them.

With u a time, S(u) = P R(u) = 1 + u m + ... and K(u) = 1 + 2u B + ... have columns that sum to 1.
The derivatives of the Yang-Baxter and reflection equations in their second argument,

    S12 S23' - S12' S23 = m23 S12 S23 - S12 S23 m12
    [S K1 S, B1] + S K1 S' - S' K1 S = 0,

are linear in the highest coefficient at each order in u.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from yangbaxter.transfer.from_rates.arithmetic import Array, Doubles

FIRST_OBSTRUCTED = 3


def braid_series(m: Array, order: int, field: Doubles) -> tuple[list[Array], list[Array]]:
    """The coefficients of S up to this order, and the residual that each of them leaves.

    The residual of order 3 is Reshetikhin's: [m12 + m23, [m12, m23]] is not X12 - X23.
    """
    d = math.isqrt(len(m))
    series, residuals = [np.eye(d * d), m], [np.zeros(1)] * 2
    pairs = _overlapping(m, series[0]) + _overlapping(series[0], m)  # S12 S23 at the last order
    for n in range(2, order + 1):
        inner = [_overlapping(series[i], series[n - i]) for i in range(1, n)]
        inner = [field.reduce(term) for term in inner]
        pairs = pairs.reshape(d, d * d, d**3)
        source = (m @ pairs).reshape(d**3, d**3)
        source -= (m.T @ pairs.reshape(d**3, d * d, d)).reshape(d**3, d**3)
        source -= sum((n - 2 * i) * term for i, term in enumerate(inner, start=1))
        difference = field.divide(source, n)  # should be X23 - X12
        new = _from_difference(difference, d, field)
        on_12, on_23 = np.kron(new, np.eye(d)), np.kron(np.eye(d), new)
        series.append(new)
        residuals.append(_relative(field.reduce(on_23 - on_12 - difference), difference))
        pairs = field.reduce(on_12 + on_23 + sum(inner))
    return series, residuals


def _overlapping(first: Array, second: Array) -> Array:
    """first_12 second_23."""
    d = math.isqrt(len(first))
    product = np.tensordot(first.reshape(d, d, d, d), second.reshape(d, d, d, d), axes=(3, 0))
    return product.transpose(0, 1, 3, 2, 4, 5).reshape(d**3, d**3)


def _from_difference(difference: Array, d: int, field: Doubles) -> Array:
    """X from X23 - X12, by partial traces; its constant makes the entries sum to 0."""
    two_sites = field.divide(np.einsum("aiaj->ij", difference.reshape(d, d * d, d, d * d)), d)
    one_site = field.divide(np.einsum("aiaj->ij", two_sites.reshape(d, d, d, d)), d)
    return _summing_to_zero(two_sites + np.kron(one_site, np.eye(d)), field)


def _summing_to_zero(matrix: Array, field: Doubles) -> Array:
    constant = field.divide(np.array([matrix.sum()]), len(matrix))
    return field.reduce(matrix - constant * np.eye(len(matrix)))


def _relative(residual: Array, source: Array) -> Array:
    return np.asarray(residual.ravel() / max(1.0, float(np.linalg.norm(source))))


def reflection_series(
    braid: Sequence[Array], end: Array, field: Doubles
) -> tuple[list[Array], list[Array], bool]:
    """The coefficients of K at a left end, to one order less than `braid`, and their residuals.

    The last value says whether the equations fix K, up to its normalisation.
    """
    d = len(end)
    one, on_1 = np.eye(d), np.kron(end, np.eye(d))
    units = (np.kron(unit.reshape(d, d), one) for unit in np.eye(d * d))
    local = on_1 + braid[1]
    equations = field.reduce(np.column_stack([(x @ local - local @ x).ravel() for x in units]))
    series, residuals, rank = [one, field.reduce(2 * end)], [np.zeros(1)] * 2, 0
    for n in range(2, len(braid) - 1):
        source = np.zeros((d * d, d * d))
        for k, coefficient in enumerate(series):
            source = field.reduce(source + _reflected(braid, coefficient, on_1, n - k, field))
        solution, rank = field.solve(equations, field.reduce(-source.ravel()))
        series.append(_summing_to_zero(solution.reshape(d, d), field))
        residuals.append(_relative(field.reduce(equations @ solution + source.ravel()), source))
    return series, residuals, rank == d * d - 1


def _reflected(braid: Sequence[Array], k: Array, on_1: Array, order: int, field: Doubles) -> Array:
    """One order of [S k1 S, B1] + S k1 S' - S' k1 S, for a constant matrix k."""
    k1 = np.kron(k, np.eye(len(k)))

    def sandwich(i: int, j: int) -> Array:
        return field.reduce(field.reduce(braid[i] @ k1) @ braid[j])

    plain = field.reduce(np.sum([sandwich(i, order - i) for i in range(order + 1)], axis=0))
    slopes = sum((order + 1 - 2 * i) * sandwich(i, order + 1 - i) for i in range(order + 2))
    return field.reduce(plain @ on_1 - on_1 @ plain + slopes)
