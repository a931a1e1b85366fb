"""The generator of a sector, M[to, from]: sparse, exact, or as an operator."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from yangbaxter.core.resources import require_memory
from yangbaxter.display.digits import count
from yangbaxter.markov.basis import basis_of
from yangbaxter.markov.joint import AnySector, process_in
from yangbaxter.markov.transitions import transitions


def sparse_generator(sector: AnySector) -> csr_array[np.float64]:
    process, size = process_in(sector), sector.size
    require_memory(size * 400, f"the generator of {count(size)} configurations")
    source, target, move = transitions(basis_of(sector), process.terms)
    rates = np.array([float(x.rate) for term in process.terms for x in term.moves])[move]
    diagonal = np.arange(size)
    values = np.concatenate([rates, -np.bincount(source, rates, size)])
    places = np.concatenate([target, diagonal]), np.concatenate([source, diagonal])
    matrix = csr_array((values, places), shape=(size, size), dtype=float)
    matrix.eliminate_zeros()
    return matrix


def exact_generator(sector: AnySector) -> dict[tuple[int, int], Fraction]:
    """The entries that are not 0, as {(to, from): rate}, the diagonal included."""
    terms = process_in(sector).terms
    rates = [move.rate for term in terms for move in term.moves]
    entries: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for source, target, move in np.transpose(transitions(basis_of(sector), terms)).tolist():
        entries[target, source] += rates[move]
        entries[source, source] -= rates[move]
    return dict(entries)


def operator(sector: AnySector) -> LinearOperator[np.float64]:
    return aslinearoperator(sparse_generator(sector))
