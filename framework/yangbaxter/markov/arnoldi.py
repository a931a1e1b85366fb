"""The slowest eigenvalues of one irreducible matrix, with errors that allow for non-normality.

ARPACK runs on the filter (1 + M/c)^k, so that most of the work is products with M. It finds all
eigenvalues outside a circle about -c, and so all to the right of that circle. If v is an
approximate eigenvector with residual r, and w the left eigenvector, E is off by w.r / w.v. The
error given is four times |w|.|r| / |w.v|, which no diagonal similarity changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, eigsh

from yangbaxter.core.errors import AccuracyError
from yangbaxter.display.digits import count
from yangbaxter.markov.pieces import Array, Piece

_DENSE = 120  # rows up to which the Krylov space is the whole space
_DEGREE = 12
_TOLERANCE = 1e-13
_MOST_RESTARTS = 300
_MOST_RUNS = 12
_GOOD_ERROR = 1e-9  # relative; a larger one is worth another try
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Ritz:
    """Eigenvalues, slowest first, and their right vectors as rows. `errors` come on demand."""

    piece: Piece
    energies: Array
    vectors: Array
    errors: Array | None = None


def slowest(piece: Piece, levels: int, repeated: bool) -> Ritz:
    """At least `levels` eigenvalues if there are so many, with every copy of each if `repeated`."""
    if piece.size <= max(_DENSE, 4 * levels):
        return _projected(piece, np.eye(piece.size, dtype=piece.dtype))
    random = np.random.default_rng(0)
    centre = 0.75 * _spectral_radius(piece, random)
    basis, wanted = np.zeros((0, piece.size), dtype=piece.dtype), levels
    for _ in range(_MOST_RUNS):
        radii, vectors = _dominant(piece, centre, basis, min(wanted, piece.size // 3), random)
        basis = _extended(basis, vectors)
        found = _projected(piece, basis)
        # One run sees one copy of a repeated level. Only a further one shows that none is left.
        reach = centre * ((radii.max() if repeated else radii.min()) - 1)
        if len(basis) >= levels:
            if found.energies[levels - 1].real >= reach - 1e-10 * centre:
                return found
            wanted = 2 if repeated and len(basis) <= levels + 1 else min(len(basis), levels + 8)
    raise AccuracyError(
        f"the {levels} slowest levels could not be told from the {len(basis)} that lie near them."
    )


def with_errors(found: Ritz, levels: int, repeated: bool) -> Ritz:
    """Estimate the errors. If they are large, balance the left and right vectors and try again."""
    best, least = found, np.inf
    for attempt in range(4):
        piece = found.piece
        left = found if piece.is_hermitian else slowest(piece.transposed(), levels, False)
        errors = _errors(found, left)
        relaxing = slice(piece.has_zero_mode, levels)
        worst = (errors[relaxing] / (abs(found.energies[relaxing]) + 1e-300)).max(initial=0)
        if not attempt or worst < least:
            best, least = replace(found, errors=errors), worst
        if worst < _GOOD_ERROR or piece.is_hermitian or attempt == 3:
            break
        right, other = (abs(x.vectors[:levels]).max(axis=0) + _EPSILON for x in (found, left))
        if (scale := np.sqrt(right / other)).max() < 100 * scale.min():
            break
        try:
            found = slowest(piece.rescaled(scale), levels, repeated)
        except AccuracyError:
            break
    return best


def _spectral_radius(piece: Piece, random: np.random.Generator) -> float:
    """A rough value will do: it sets the speed of the filter, not what is found."""
    vector = random.standard_normal(piece.size)
    for _ in range(12):
        vector = piece.forward(vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector))


def _dominant(
    piece: Piece, centre: float, known: Array, wanted: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """|1 + E/centre| and the vectors of the leading eigenvalues outside the span of `known`."""

    def filtered(vector: Array) -> Array:
        for _ in range(_DEGREE):
            product = piece.forward(vector)
            product *= 1 / centre
            product += vector
            vector = product
        return vector - (known @ vector.conj()).conj() @ known if len(known) else vector

    operator = LinearOperator((piece.size, piece.size), filtered, dtype=piece.dtype)
    try:
        values, vectors = (eigsh if piece.is_hermitian and piece.dtype is float else eigs)(
            operator,
            wanted,
            v0=filtered(random.standard_normal(piece.size).astype(piece.dtype)),
            ncv=min(piece.size - len(known), basis_size(wanted)),
            tol=_TOLERANCE,
            maxiter=_MOST_RESTARTS,
        )
    except (ArpackError, ValueError):
        raise AccuracyError(
            f"the Krylov method did not converge on {count(piece.size)} configurations: the slow "
            "levels are too close together on the scale of the fastest rate."
        ) from None
    return abs(values) ** (1 / _DEGREE), vectors.T


def basis_size(levels: int) -> int:
    return max(20, 2 * levels + 8)


def _extended(basis: Array, vectors: Array) -> Array:
    """Orthonormal rows. A real basis takes a complex vector's conjugate along with it."""
    if basis.dtype == float:
        vectors = np.concatenate([vectors.real, vectors.imag[vectors.imag.any(axis=1)]])
    for vector in vectors:
        length = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (basis @ vector.conj()).conj() @ basis
        if (left := np.linalg.norm(vector)) > 1e-12 * length:
            basis = np.vstack([basis, vector / left])
    return basis


def _projected(piece: Piece, basis: Array) -> Ritz:
    small = basis.conj() @ np.array([piece.forward(vector) for vector in basis]).T
    energies, weights = (np.linalg.eigh if piece.is_hermitian else np.linalg.eig)(small)
    order = np.lexsort((-energies.imag, -energies.real))
    return Ritz(piece, energies[order] + 0j, weights.T[order] @ basis)


def _errors(right: Ritz, left: Ritz) -> Array:
    """For each level, the least estimate over the left vectors that lie nearest to it."""
    forward = _products(right.piece, right.vectors)
    backward = forward if left is right else _products(left.piece, left.vectors)
    errors = np.full(len(right.energies), np.inf)
    for j, (energy, v) in enumerate(zip(right.energies, right.vectors, strict=True)):
        noise = 2 * _EPSILON * (1 + abs(energy)) * abs(v)
        residual, distance = abs(forward[j] - energy * v), abs(left.energies.conj() - energy)
        for k in np.flatnonzero(distance <= distance.min() + 1e-9):
            w = left.vectors[k]
            mirrored = abs(backward[k] - energy.conjugate() * w) @ abs(v)
            if overlap := abs(np.vdot(w, v)):
                errors[j] = min(errors[j], 4 * max(abs(w) @ (residual + noise), mirrored) / overlap)
    return errors + right.piece.skew


def _products(piece: Piece, vectors: Array) -> Array:
    if piece.dtype is complex or vectors.dtype == float:
        return np.array([piece.forward(vector) for vector in vectors])
    return _products(piece, vectors.real.copy()) + 1j * _products(piece, vectors.imag.copy())
