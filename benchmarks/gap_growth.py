"""How the time and memory of the Bethe gap grow with N, on one thread.

Time is CPU time, without loading the model or importing. Memory is the peak that the call
allocates, traced in a second run.
"""

import tracemalloc

from timing import header, one_thread, row, seconds, timed

one_thread()

from markov_models import asep, half_filled  # noqa: E402

import yangbaxter as yb  # noqa: E402

SIZES = (100, 1000, 10_000)


def measure(sites, ring):
    def job(model):
        return yb.gap(model, half_filled(sites) if ring else None, method="bethe")

    model = asep(sites, ring)
    time, gap = timed(lambda: job(model), repeats=2)
    tracemalloc.start()
    job(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    name = "half-filled ring" if ring else "open"
    accuracy = f"{gap.error / gap.value:.0e}"
    row(name, f"{sites:,}", f"{gap.value:.6e}", accuracy, seconds(time), f"{peak / 1e6:.1f} MB")


if __name__ == "__main__":
    header("chain", "N", "gap", "relative error", "time", "memory")
    for ring in (True, False):
        for sites in SIZES:
            measure(sites, ring)
