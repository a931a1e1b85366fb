"""Whether a boundary really has the moves of an exclusion process.

A subclass may change the R-matrix, the K-matrices or the terms, and still inherit the exact
formulas of the built-in boundaries. Each formula asks here first, and stands aside if so.
"""

from typing import Any

import yangbaxter as yb


def is_exclusion(boundary: Any, sites: int, kind: str, right: yb.Scalar, left: yb.Scalar) -> bool:
    """Whether the generator is that of hops at these rates, closed as `kind` says.

    `kind` is "periodic", "twisted" or "open". Open ends must have the boundary's own `alpha`,
    `gamma`, `beta` and `delta`.
    """
    hops = {(0b10, 0b01): right, (0b01, 0b10): left}
    ends: dict[tuple[int, ...], dict[tuple[int, int], yb.Scalar]] = {}
    if kind == "open":
        ends[1,] = {(0, 1): boundary.alpha, (1, 0): boundary.gamma}
        ends[sites,] = {(0, 1): boundary.delta, (1, 0): boundary.beta}
    else:
        ends[sites, 1] = hops if kind == "periodic" else {(0b11, 0b00): right, (0b00, 0b11): left}
    terms = boundary.generator_terms(sites)
    if sites < 2 or len(terms) != sites - 1 + len(ends):
        return False
    bonds, matrices = set(), {}
    for matrix, places in terms:
        if (expected := ends.pop(tuple(places), None)) is None:
            if len(places) != 2 or places[1] != places[0] + 1:
                return False
            bonds.add(places[0])
            matrices[id(matrix)] = matrix
        elif not _has_rates(matrix, 2 ** len(places), expected):
            return False
    return len(bonds) == sites - 1 and all(_has_rates(x, 4, hops) for x in matrices.values())


def _has_rates(matrix: yb.Rows, size: int, rates: dict[tuple[int, int], yb.Scalar]) -> bool:
    return len(matrix) == size and all(
        matrix[after][before] == rates.get((before, after), 0)
        for before in range(size)
        for after in range(size)
        if before != after
    )
