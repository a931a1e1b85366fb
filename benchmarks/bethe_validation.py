"""Bethe spectra of seeded random models against diagonalisation.

    python benchmarks/bethe_validation.py [FIRST_SEED] [COUNT]

The reference is LAPACK on the generator. Where that differs by more than the tolerance, it is the
method "diagonalise", which bounds its own error and raises its precision until the bound is met.
"""

import sys
from collections import defaultdict

import timing

timing.one_thread()

import numpy as np  # noqa: E402
from scipy.optimize import linear_sum_assignment  # noqa: E402

import yangbaxter as yb  # noqa: E402

TOLERANCE = 1e-9
FAMILIES = [
    ("ssep", "periodic"),
    ("ssep", "twisted"),
    ("ssep", "open"),
    ("asep", "periodic"),
    ("asep", "open"),
    ("tasep", "periodic"),
    ("tasep", "open"),
    ("ssep", "closed"),
    ("asep", "closed"),
]


def random_model(seed):
    """N from 2 to 10, and every rate log-uniform from 0.01 to 10."""
    random = np.random.default_rng(seed)
    algebra, kind = FAMILIES[seed % len(FAMILIES)]

    def rates(*names):
        return {name: f"{10 ** random.uniform(-2, 1):.3g}" for name in names}

    ends = rates("alpha", "beta") | (rates("gamma", "delta") if algebra != "tasep" else {})
    return {
        "algebra": algebra,
        "sites": int(random.integers(2, 11)),
        "parameters": rates("right", "left") if algebra == "asep" else rates("rate"),
        "boundary": {"kind": kind} | (ends if kind == "open" else {}),
    }


def distance(found, expected):
    """The largest difference in the best matching."""
    differences = abs(np.subtract.outer(found, expected))
    return differences[linear_sum_assignment(differences**2)].max()


def compare(model):
    """The CPU time of "bethe", its distance from the reference, and whether doubles served."""
    time, found = timing.timed(lambda: yb.spectrum(model, method="bethe").energies)
    blocks = (yb.generator(model, sector.charges).toarray() for sector in yb.sectors(model))
    in_doubles = distance(found, np.concatenate([np.linalg.eigvals(block) for block in blocks]))
    if in_doubles <= TOLERANCE:
        return time, in_doubles, True
    return time, distance(found, yb.spectrum(model, method="diagonalise").energies), False


def main(first=0, count=200):
    results, failures = defaultdict(list), 0
    for seed in range(first, first + count):
        description = random_model(seed)
        try:
            result = compare(yb.load(description))
        except yb.Error as error:
            result = (0.0, np.inf, False)
            print(error, flush=True)
        results[FAMILIES[seed % len(FAMILIES)]].append(result)
        if not result[1] <= TOLERANCE:
            failures += 1
            print(f"seed {seed} is off by {result[1]:.1e}: {description}", flush=True)
    timing.header("family", "models", "needed more than doubles", "worst difference", "slowest")
    for family, rows in results.items():
        times, distances, served = zip(*rows, strict=True)
        cells = len(rows), served.count(False), f"{max(distances):.0e}", timing.seconds(max(times))
        timing.row(" ".join(family), *cells)
    return failures


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
