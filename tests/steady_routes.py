"""Steady states by routes that share no code with the package."""

import itertools
from fractions import Fraction

import numpy as np


def rules_generator(states, sites, rules, ring=False, left=(), right=()):
    """M[to, from] in fractions, from rules such as {"A 0 -> 0 A": 1}."""
    configurations = list(itertools.product(states, repeat=sites))
    index = {x: k for k, x in enumerate(configurations)}
    matrix = np.zeros((len(index),) * 2, dtype=object)
    for group, where in ((rules, None), (dict(left), 0), (dict(right), sites - 1)):
        for rule, rate in group.items():
            before, after = (side.split() for side in rule.split("->"))
            starts = range(sites if ring else sites - len(before) + 1) if where is None else [where]
            for start, source in itertools.product(starts, configurations):
                places = [(start + k) % sites for k in range(len(before))]
                if [source[x] for x in places] == before:
                    changed = dict(zip(places, after, strict=True))
                    target = tuple(changed.get(x, label) for x, label in enumerate(source))
                    matrix[index[target], index[source]] += Fraction(str(rate))
                    matrix[index[source], index[source]] -= Fraction(str(rate))
    return matrix


def long_time_limit(generator):
    """lim exp(M t), by squaring the uniformised chain."""
    generator = generator.astype(float)
    step = np.eye(len(generator)) + generator / (2 * abs(generator).max() or 1)
    for _ in range(50):
        step = step @ step
        step /= step.sum(axis=0)
    return step


def null_vector(generator):
    """The one stationary distribution, in fractions, by Gauss-Jordan elimination."""
    size = len(generator)
    rows = [[Fraction(x) for x in row] + [0] for row in generator[:-1]] + [
        [Fraction(1)] * (size + 1)
    ]
    for k in range(size):
        pivot = next(i for i in range(k, size) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [x / rows[k][k] for x in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return np.array([row[-1] for row in rows])


def densities(vector, states, sites):
    table = np.reshape(vector, (states,) * sites)
    return np.array([np.moveaxis(table, x, 0).reshape(states, -1).sum(1) for x in range(sites)])
