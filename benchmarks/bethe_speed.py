"""All energies of one lane by the method "bethe", against LAPACK by particle-number block.

    python benchmarks/bethe_speed.py [ratios] [certify] [14] [16]

A number asks for the time, memory and traces at that size, each lane in a process of its own.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import timing

timing.one_thread()

import numpy as np  # noqa: E402
from scipy.spatial import KDTree  # noqa: E402

import yangbaxter as yb  # noqa: E402

ENDS = {"kind": "open", "alpha": 0.36, "gamma": 0.52, "beta": 0.48, "delta": 0.32}
LANES = {
    "SSEP ring": (1, "periodic"),
    "twisted SSEP": (1, "twisted"),
    "open SSEP": (1, ENDS),
    "ASEP ring": (2, "periodic"),
    "open ASEP": (2, ENDS),
}


def load(name, sites):
    right, boundary = LANES[name]
    parameters = {"right": right, "left": 1}
    return yb.load(
        {"algebra": "asep", "sites": sites, "parameters": parameters, "boundary": boundary}
    )


def bethe(name, sites, repeats=1, certify=False):
    """The time includes reading the T-Q relation and the checks, but not loading the kernels."""
    ends = {"kind": "open", "alpha": 1e-6, "beta": 1e-6, "gamma": 1e-6, "delta": 1e-6}
    every_kernel = {"algebra": "asep", "parameters": {"right": 2, "left": 1}, "boundary": ends}
    yb.spectrum(yb.load({"sites": 5, **every_kernel}), method="bethe")
    yb.generator(load(name, sites))

    def job():
        spectrum = yb.spectrum(load(name, sites), method="bethe", certify=certify)
        assert spectrum.certified == certify
        return spectrum.energies

    return timing.timed(job, repeats)


def lapack(solver, model):
    """Sectors of m and N - m particles share their energies, so it solves one of each pair."""
    total, energies = 0.0, []
    for sector in yb.sectors(model):
        particles = sector.charges.get("particles")
        if particles is None or 2 * particles <= model.sites:
            block = yb.generator(model, sector.charges).toarray()
            time, values = timing.timed(lambda block=block: solver(block))
            copies = 1 if particles is None or 2 * particles == model.sites else 2
            total, energies = total + time, [*energies, *[values] * copies]
    return total, np.concatenate(energies)


def farthest(found, expected):
    """The largest distance from a point of either list to the other list."""
    a, b = (np.column_stack([x.real, x.imag]) for x in (found, expected))
    assert len(a) == len(b)
    return max(KDTree(a).query(b)[0].max(), KDTree(b).query(a)[0].max())


def ratios(cases):
    timing.header("lane", "N", "bethe", "eigvals", "ratio", "eigvalsh", "difference")
    peers = {}
    for name, sites, certify in cases:
        model, (time, found) = load(name, sites), bethe(name, sites, 2, certify)
        if (name, sites) not in peers:
            peers[name, sites] = lapack(np.linalg.eigvals, model)
        peer, expected = peers[name, sites]
        symmetric = name == "SSEP ring"
        timing.row(
            name + ", certified" * certify,
            sites,
            timing.seconds(time),
            timing.seconds(peer),
            f"{peer / time:.3g}",
            timing.seconds(lapack(np.linalg.eigvalsh, model)[0]) if symmetric else "",
            f"{farthest(found, expected):.0e}",
        )


def alone(name, sites):
    time, energies = bethe(name, sites)
    memory, generator = timing.peak_memory(), yb.generator(load(name, sites))
    traces = generator.diagonal().sum(), generator.multiply(generator.T).sum()
    defects = [abs(np.sum(energies**power) / x - 1) for power, x in enumerate(traces, start=1)]
    states = f"{len(energies):,} of {2**sites:,}"
    return (
        name,
        sites,
        states,
        timing.seconds(time),
        f"{memory / 1e6:.0f} MB",
        f"{max(defects):.0e}",
    )


def main(jobs):
    # These come first, because a child process inherits its parent's peak memory.
    for sites in map(int, filter(str.isdigit, jobs)):
        timing.header("lane", "N", "states", "time", "peak memory", "worst trace")
        for name in LANES if sites < 16 else ("SSEP ring", "ASEP ring", "open ASEP"):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                timing.row(*process.submit(alone, name, sites).result())
    cases = [("open ASEP", 12), ("open SSEP", 12), ("ASEP ring", 14), ("SSEP ring", 14)]
    chosen = [(*case, False) for case in cases if "ratios" in jobs]
    chosen += [("open ASEP", 12, True)] * ("certify" in jobs)
    if chosen:
        ratios(chosen)


if __name__ == "__main__":
    main(sys.argv[1:] or ["ratios", "certify", "14", "16"])
