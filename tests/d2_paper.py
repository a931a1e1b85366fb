"""The matrices of Li, Zhang, Cao, Yang and Wang, typed out from the paper, and dense products.

Nothing here uses the package. Misprints are corrected unless an argument asks for them.
"""

import numpy as np
from numpy import exp, sinh

ENDS = {"s1": 0.36, "s2": 0.52, "t1": 0.66, "t2": 0.81}
ENDS |= {"s1'": -0.32, "s2'": -0.48, "t1'": -0.56, "t2'": -0.9}
LEFT, RIGHT = list(ENDS.values())[:4], list(ENDS.values())[4:]


def filled(pattern, **values):
    """A matrix with one letter for each entry; a dot is 0."""
    return np.array([[values.get(x, 0) for x in row.replace("|", "")] for row in pattern.split()])


def r_symmetric(u):
    pattern = """
        a...|....|....|....  .b..|g...|....|....  ..b.|....|g...|....  ...e|..d.|.d..|c...
        .g..|b...|....|....  ....|.a..|....|....  ...d|..e.|.c..|d...  ....|...b|....|.g..
        ..g.|....|b...|....  ...d|..c.|.e..|d...  ....|....|..a.|....  ....|....|...b|..g.
        ...c|..d.|.d..|e...  ....|...g|....|.b..  ....|....|...g|..b.  ....|....|....|...a
    """
    return filled(pattern, a=(u + 1) ** 2, b=u * (u + 1), c=1, d=u, e=u**2, g=u + 1)


def bond(a1=1, a2=1, bar1=1, bar2=1):
    """Capitals are negative; w, x, y and z are the diagonal entries with two rates."""
    pattern = """
        ....|....|....|....  .B..|d...|....|....  ..A.|....|c...|....  ...w|..d.|.c..|....
        .b..|D...|....|....  ....|....|....|....  ...b|..x.|....|c...  ....|...A|....|.c..
        ..a.|....|C...|....  ...a|....|.y..|d...  ....|....|....|....  ....|....|...B|..d.
        ....|..a.|.b..|z...  ....|...a|....|.C..  ....|....|...b|..D.  ....|....|....|....
    """
    rates = {"a": a1, "b": a2, "c": bar1, "d": bar2}
    sums = {"w": -a1 - a2, "x": -a1 - bar2, "y": -bar1 - a2, "z": -bar1 - bar2}
    return filled(pattern, **rates, **{k.upper(): -x for k, x in rates.items()}, **sums)


def twisted_bond():
    pattern = """
        T...|.o..|..o.|....  .O..|....|...o|....  ..O.|...o|....|....  ....|....|....|....
        ....|O...|....|..o.  o...|.T..|....|...o  ....|....|....|....  ..o.|...O|....|....
        ....|....|O...|.o..  ....|....|....|....  o...|....|..T.|...o  .o..|....|...O|....
        ....|....|....|....  ....|....|o...|.O..  ....|o...|....|..O.  ....|.o..|..o.|...T
    """
    return filled(pattern, o=1, O=-1, T=-2)


def end(s1, s2, t1, t2):
    """M_1. With the primed values it is -M_N."""
    return np.array(
        [
            [-s1 - t1, t2, s2, 0],
            [t1, -s1 - t2, 0, s2],
            [s1, 0, -s2 - t1, t2],
            [0, s1, t1, -s2 - t2],
        ]
    )


def k_symmetric(u, s1, s2, t1, t2, misprinted=False):
    s, t = (s1 - s2) * u, (t1 - t2) * u
    k42 = 2 * s1 * (1 if misprinted else u) * (1 + t)
    return np.array(
        [
            [(1 - s) * (1 - t), 2 * t2 * u * (1 - s), 2 * s2 * u * (1 - t), 4 * s2 * t2 * u**2],
            [2 * t1 * u * (1 - s), (1 - s) * (1 + t), 4 * s2 * t1 * u**2, 2 * s2 * u * (1 + t)],
            [2 * s1 * u * (1 - t), 4 * s1 * t2 * u**2, (1 + s) * (1 - t), 2 * t2 * u * (1 + s)],
            [4 * s1 * t1 * u**2, k42, 2 * t1 * u * (1 + s), (1 + s) * (1 + t)],
        ]
    )


def r_lane(u, eta):
    hops = {"b": exp(-eta) * sinh(u), "c": exp(-u) * sinh(eta)}
    hops |= {"d": exp(u) * sinh(eta), "e": exp(eta) * sinh(u)}
    return filled("a... .bc. .de. ...a", a=sinh(u + eta), **hops)


def k_lane(u, eta, s1, s2):
    return np.array(
        [
            [exp(-u) * (s1 - s2) * sinh(u) - sinh(eta), -s2 * sinh(2 * u)],
            [-s1 * sinh(2 * u), exp(u) * (s2 - s1) * sinh(u) - sinh(eta)],
        ]
    )


def k_plus_lane(u, eta, s1p, s2p):
    return np.diag([exp(-eta), exp(eta)]) @ k_lane(-u - eta, eta, s1p, s2p)


def placed(matrix, places, count):
    """A matrix on these places, among `count` of them; place 0 is the most significant."""
    d = round(len(matrix) ** (1 / len(places)))
    order = np.argsort([*places, *(k for k in range(count) if k not in places)])
    whole = np.kron(matrix, np.eye(d ** (count - len(places)))).reshape((d,) * (2 * count))
    return whole.transpose([*order, *(order + count)]).reshape(d**count, d**count)


def transfer(first, r, sites, k=None, back=None):
    """tr_0 first T(u), or with `k` tr_0 first T(u) k R_10 ... R_N0, or back in the order `back`."""
    factors = [(first, [0]), *((r, [0, site]) for site in range(sites, 0, -1))]
    if k is not None:
        factors += [(k, [0]), *((r, [site, 0]) for site in back or range(1, sites + 1))]
    whole = np.linalg.multi_dot([placed(*factor, sites + 1) for factor in factors])
    d = len(first)
    return np.einsum("aiaj->ij", whole.reshape(d, d**sites, d, d**sites))
