"""Tilted generators typed out from the rules, and their fluctuations in mpmath."""

import itertools

import mpmath
import numpy as np


def exclusion_edges(sites, kind, right=1, left=1, alpha=0, gamma=0, beta=0, delta=0, bond=1):
    """(from, to, rate, the particles that cross `bond` to the right), on tuples of 0 and 1."""
    for n in itertools.product((0, 1), repeat=sites):

        def flipped(*places, n=n):
            return tuple(x ^ (k in places) for k, x in enumerate(n))

        for i in range(sites - (kind != "periodic")):
            if n[i] != n[j := (i + 1) % sites]:
                yield n, flipped(i, j), right if n[i] else left, (n[i] - n[j]) * (i + 1 == bond)
        if kind == "open":
            yield n, flipped(0), gamma if n[0] else alpha, (1 - 2 * n[0]) * (bond == 0)
            yield n, flipped(sites - 1), beta if n[-1] else delta, (2 * n[-1] - 1) * (bond == sites)


def tilted_matrix(edges, s, particles=None, exp=np.exp, number=float):
    edges = [edge for edge in edges if particles in (None, sum(edge[0]))]
    index = {n: k for k, n in enumerate(sorted({n for edge in edges for n in edge[:2]}))}
    matrix = np.zeros((len(index),) * 2, dtype=object)
    for source, target, rate, carried in edges:
        matrix[index[target], index[source]] += number(rate) * exp(s * carried)
        matrix[index[source], index[source]] -= number(rate)
    return matrix


def dense_scgf(edges, s, particles=None):
    return np.linalg.eigvals(tilted_matrix(edges, s, particles).astype(float)).real.max()


def precise_scgf(edges, s, particles=None):
    """At mpmath's working precision."""
    rows = tilted_matrix(edges, s, particles, mpmath.exp, lambda x: mpmath.mpf(str(x)))
    return max(x.real for x in mpmath.eig(mpmath.matrix(rows.tolist()), right=False))


def precise_cumulants(edges, order, particles=None):
    """The derivatives of the polynomial through the scgf at a few points very near 0."""
    edges = list(edges)
    with mpmath.workdps(60 + 15 * order):
        step, points = mpmath.mpf(10) ** -15, range(-(order // 2) - 1, order // 2 + 2)
        values = [precise_scgf(edges, k * step, particles) for k in points]
        powers = mpmath.matrix([[k**n for n in range(len(points))] for k in points])
        taylor = mpmath.lu_solve(powers, values)
        return [float(taylor[n] * mpmath.factorial(n) / step**n) for n in range(1, order + 1)]
