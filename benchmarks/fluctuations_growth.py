"""How the time and memory of the exact current fluctuations grow, from N = 100 to 10,000.

Each figure is the CPU time of one call, and the peak memory of the fresh process that made it.
"""

from timing import header, one_thread, peak_memory, row, seconds, timed

one_thread()

from concurrent.futures import ProcessPoolExecutor  # noqa: E402
from multiprocessing import get_context  # noqa: E402

import yangbaxter as yb  # noqa: E402

SIZES = (100, 1000, 10_000)
MAXIMAL = {"alpha": 0.9, "beta": 0.8, "gamma": 0.1, "delta": 0.2}
DILUTE = {"alpha": 0.2, "beta": 0.3, "gamma": 0.1, "delta": 0.05}
JOBS = {
    "4 cumulants, TASEP ring": (yb.cumulants, 4, 0, {}),
    "4 cumulants, ASEP ring": (yb.cumulants, 4, 0.3, {}),
    "4 cumulants, SSEP ring": (yb.cumulants, 4, 1, {}),
    "4 cumulants, open TASEP, maximal current": (yb.cumulants, 4, 0, {"alpha": 1, "beta": 1}),
    "4 cumulants, open TASEP, coexistence": (yb.cumulants, 4, 0, {"alpha": 0.3, "beta": 0.3}),
    "4 cumulants, open ASEP, maximal current": (yb.cumulants, 4, 0.3, MAXIMAL),
    "4 cumulants, open ASEP, low density": (yb.cumulants, 4, 0.3, DILUTE),
    "2 cumulants, open SSEP": (yb.cumulants, 2, 1, DILUTE),
    "scgf at s = 0.5, ASEP ring": (yb.scgf, 0.5, 0.3, {}),
    "scgf at s = 0.5, SSEP ring": (yb.scgf, 0.5, 1, {}),
}


def measure(name, sites):
    call, argument, left, ends = JOBS[name]

    def job(sites):
        model = yb.load(
            {
                "algebra": "asep",
                "sites": sites,
                "parameters": {"right": 1, "left": left},
                "boundary": {"kind": "open", **ends} if ends else "periodic",
            }
        )
        sector = None if ends else {"particles": 2 * sites // 5}
        return call(model, argument, sector=sector, method="formula")

    job(20)  # imports
    try:
        spent, _ = timed(lambda: job(sites))
    except yb.TooLargeError:
        return "refused"
    return f"{seconds(spent)}, {peak_memory() / 1e6:.0f} MB"


if __name__ == "__main__":
    header("job", *(f"N = {sites:,}" for sites in SIZES))
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in JOBS:
            row(name, *pool.map(measure, [name] * len(SIZES), SIZES))
