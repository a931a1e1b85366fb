"""Random local rules, and their generator by Kronecker products, which shares no code with ours."""

import itertools

import numpy as np

import yangbaxter as yb

KEEPS = {
    "nothing": lambda states: 0,
    "counts": sorted,
    "sum": sum,
    "parity": lambda states: sum(states) % 2,
    "sum mod 3": lambda states: sum(states) % 3,
}


def random_term(random, states, width, keeps):
    """A local generator whose moves keep the value of `KEEPS[keeps]`, in whole rates."""
    local = list(itertools.product(range(states), repeat=width))
    same = np.array([[KEEPS[keeps](a) == KEEPS[keeps](b) for a in local] for b in local])
    rates = random.integers(1, 10, same.shape) * same
    rates *= random.random(same.shape) < 2.5 / same.sum(axis=0)
    return rates - np.diag(rates.sum(axis=0))


def random_terms(seed, states, sites, keeps):
    """Bulk terms on one, two and three sites, on a ring for odd seeds, and far-flung defects."""
    random, terms = np.random.default_rng(seed), []
    for width in (1, 2, 3):
        matrix = random_term(random, states, width, keeps)
        firsts = range(sites if seed % 2 else sites - width + 1)
        terms += [(matrix, [(first + k) % sites + 1 for k in range(width)]) for first in firsts]
        places = (1 + random.permutation(sites)[:width]).tolist()
        terms.append((random_term(random, states, width, keeps), places))
    return terms


def model_of(terms, states, sites):
    """The model with just these terms, through a boundary of its own."""
    rows = {id(matrix): matrix.tolist() for matrix, _ in terms}

    class Terms(yb.Boundary):
        kind = "terms"

        def generator_terms(self, sites):
            return [(rows[id(matrix)], tuple(places)) for matrix, places in terms]

    class Swaps(yb.Algebra):
        name, boundaries = "random", (Terms,)

        @property
        def states(self):
            return tuple("0ABC"[:states])

        def r_matrix(self, u):
            pairs = list(itertools.product(range(states), repeat=2))
            return [[u * (a == b) + (a == b[::-1]) for a in pairs] for b in pairs]

    return yb.load({"algebra": Swaps, "sites": sites, "boundary": "terms"})


def dense_generator(terms, states, sites):
    total = np.zeros((states**sites,) * 2)
    for matrix, places in terms:
        order = [site - 1 for site in places] + [k for k in range(sites) if k + 1 not in places]
        moved = np.arange(states**sites).reshape((states,) * sites).transpose(order).ravel()
        total[np.ix_(moved, moved)] += np.kron(matrix, np.eye(states ** (sites - len(places))))
    return total
