"""How the time and memory of a whole steady state grow with N. Each job has its own process.

python benchmarks/steady_growth.py
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import timing

timing.one_thread()

SIZES = (100, 1000, 10_000)


def asep(left, *ends):
    rates = dict(zip(("alpha", "beta", "gamma", "delta"), ends, strict=False))
    boundary = {"kind": "open", **rates} if ends else "closed"
    return {"algebra": "asep", "parameters": {"right": 1, "left": left}, "boundary": boundary}


def by_rules(left, alpha, beta):
    ends = {"kind": "open", "left": {"0 -> A": alpha}, "right": {"A -> 0": beta}}
    return {"states": ["0", "A"], "rules": {"A 0 -> 0 A": 1, "0 A -> A 0": left}, "boundary": ends}


FORMULAS = {
    "open ASEP, maximal current": (asep(0.3, 0.9, 0.8, 0.1, 0.2), SIZES),
    "open ASEP, shock region": (asep(0.3, 0.1, 0.2, 0.1, 0.05), SIZES),
    "open ASEP, weak bias": (asep(0.99, 0.9, 0.8, 0.1, 0.2), SIZES),
    "open ASEP, reverse bias": (asep(1.25, 0.5, 0.6), SIZES),
    "open SSEP": (asep(1, 0.9, 0.8, 0.1, 0.2), SIZES),
    "closed ASEP, half full": (asep(0.3), SIZES),
}
RULES = {"open ASEP by its rules": (by_rules(0.3, 0.9, 0.8), (12, 16, 20))}


def measure(description, sites):
    import yangbaxter as yb

    def job(size):
        sector = {"particles": size // 2} if description["boundary"] == "closed" else None
        return yb.steady_state(yb.load(description | {"sites": size}), sector)

    job(4)  # imports are not part of the cost
    time, state = timing.timed(lambda: job(sites))
    memory = timing.peak_memory() / 1e6
    return f"{timing.seconds(time)}, {memory:.0f} MB, error {state.error:.0e}"


def table(jobs):
    context = multiprocessing.get_context("spawn")
    timing.header("job", *(f"N = {sites:,}" for sites in next(iter(jobs.values()))[1]))
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for name, (description, sizes) in jobs.items():
            timing.row(name, *(pool.submit(measure, description, x).result() for x in sizes))


if __name__ == "__main__":
    table(FORMULAS)
    table(RULES)
