"""Two workers against one on slow points, in wall time with start-up. The target is 1.7.

It needs two idle cores. The last column shows whether it had them: it is the CPU time that the
sweep received for each second of waiting.

    python benchmarks/sweep_speedup.py
"""

import os
import time

import timing

timing.one_thread()
VARY = {"alpha": "0.2:0.9:4", "beta": "0.2:0.7:6"}
MEASURE = "evolution:40,initial=0"


def main():
    import yangbaxter as yb

    ends = {"kind": "open", "alpha": 1, "beta": 1}
    rates = {"right": 1, "left": 0.3}
    model = yb.load({"algebra": "asep", "sites": 19, "parameters": rates, "boundary": ends})
    yb.sweep(model, {"alpha": [1]}, MEASURE, workers=1)  # fills numba's cache
    timing.header("workers", "points", "wall time", "speed-up", "cores used")
    walls, tables = [], []
    for workers in (1, 2):
        started, before = time.perf_counter(), sum(os.times()[:4])
        found = yb.sweep(model, VARY, MEASURE, workers=workers)
        walls.append(time.perf_counter() - started)
        tables.append(found.rows)
        assert not found.failed
        assert found.rows == tables[0]
        cores = (sum(os.times()[:4]) - before) / walls[-1]
        speed_up = f"{walls[0] / walls[-1]:.2f}"
        timing.row(workers, found.points, timing.seconds(walls[-1]), speed_up, f"{cores:.2f}")


if __name__ == "__main__":
    main()
