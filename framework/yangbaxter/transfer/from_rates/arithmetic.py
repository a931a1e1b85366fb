"""The two arithmetics of the integrability tests, which run the same linear algebra in each.

Doubles say how far an identity is from holding. Residues modulo a prime say whether it holds
exactly, however small a rate is. Both live in arrays of floats, so that products use BLAS.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A sum of 8192 products of residues is still an exact double.
PRIME = 2**20 - 3


class Doubles:
    """Rounded arithmetic, in units of the largest rate."""

    def numbers(self, matrices: Sequence[Array]) -> list[Array]:
        """Matrices of fractions in this arithmetic, up to one common factor."""
        scale = largest_rate(matrices)
        return [(matrix / scale).astype(float) for matrix in matrices]

    def reduce(self, values: Array) -> Array:
        """To be applied after every product."""
        return values

    def divide(self, values: Array, divisor: int) -> Array:
        return values / divisor

    def solve(self, matrix: Array, target: Array) -> tuple[Array, int]:
        """A solution of matrix x = target, or else the nearest thing to one; and the rank."""
        solution, _, rank, _ = np.linalg.lstsq(matrix, target, rcond=1e-13)
        return solution, int(rank)

    def random_pairs(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Bras and kets along the last axis, with <bra|ket> = 1, and the same in every call."""
        kets, tilt = np.random.default_rng(0).normal(size=(2, *shape))
        kets /= np.linalg.norm(kets, axis=-1, keepdims=True)
        tilt -= kets * (kets * tilt).sum(axis=-1, keepdims=True)
        return kets + tilt / math.sqrt(shape[-1]), kets


class Residues(Doubles):
    """Exact arithmetic modulo PRIME. What is not 0 here is not 0 in fractions either."""

    def numbers(self, matrices: Sequence[Array]) -> list[Array]:
        entries = [Fraction(x) for matrix in matrices for x in matrix.flat if x]
        denominator = math.lcm(*(x.denominator for x in entries))
        unit = Fraction(math.gcd(*(x.numerator for x in entries)) or 1, denominator)
        return [(matrix / unit % PRIME).astype(float) for matrix in matrices]

    def reduce(self, values: Array) -> Array:
        return (values.astype(np.int64) % PRIME).astype(float)

    def divide(self, values: Array, divisor: int) -> Array:
        return self.reduce(self.reduce(values) * pow(divisor, -1, PRIME))

    def solve(self, matrix: Array, target: Array) -> tuple[Array, int]:
        from flint import nmod_mat

        unknowns = matrix.shape[1]
        augmented = np.column_stack([matrix, target]).astype(np.int64)
        echelon, rank = nmod_mat(augmented.tolist(), PRIME).rref()
        solution, column = np.zeros(unknowns), 0
        for row in range(rank):
            while not int(echelon[row, column]):
                column += 1
            if column == unknowns:
                return solution, row
            solution[column] = int(echelon[row, unknowns])
        return solution, int(rank)

    def random_pairs(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        bras, kets = np.random.default_rng(0).integers(PRIME, size=(2, *shape)).astype(float)
        kets[..., 0] = 1
        bras[..., 0] = self.reduce(1 - (bras * kets)[..., 1:].sum(axis=-1))
        return bras, kets


def largest_rate(matrices: Sequence[Array]) -> Fraction:
    """The largest entry of some generators, or 1 if they all vanish."""
    return Fraction(max(matrix.max() for matrix in matrices) or 1)
