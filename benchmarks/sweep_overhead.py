"""What a sweep costs beyond its measure, and how its memory grows with the grid.

The measure does nothing, so all the time is overhead: starting a worker, building each point's
model, passing it to and fro, and writing the CSV. The target is under 2 ms a point on 10,000
points, with flat memory. Each grid runs in a process of its own.

    python benchmarks/sweep_overhead.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import timing

timing.one_thread()
GRIDS = {"tasep-open": ("alpha", "beta"), "d2-asymmetric-open": ("eta1", "s1")}


def measure(example, side):
    import yangbaxter as yb
    from yangbaxter import sweep

    model, vary = yb.load(example), dict.fromkeys(GRIDS[example], f"0.01:1:{side}")
    with tempfile.TemporaryDirectory() as folder:
        started, before = time.perf_counter(), sum(os.times()[:4])
        found = sweep(model, vary, {"peak": worker_memory}, out=Path(folder, "grid.csv"), workers=1)
        wall, cpu = time.perf_counter() - started, sum(os.times()[:4]) - before
    assert not found.failed
    times = (timing.seconds(total / found.points) for total in (cpu, wall))
    sizes = (f"{size / 1e6:.0f} MB" for size in (timing.peak_memory(), found["peak"].max()))
    timing.row(example, f"{found.points:,}", *times, *sizes)


def worker_memory(model):
    return timing.peak_memory()


if __name__ == "__main__" and sys.argv[1:]:
    measure(sys.argv[1], int(sys.argv[2]))
elif __name__ == "__main__":
    timing.header("model", "points", "CPU a point", "wall a point", "main process", "worker")
    for case in [*(("tasep-open", x) for x in ("32", "100", "200")), ("d2-asymmetric-open", "100")]:
        subprocess.run([sys.executable, __file__, *case], check=True)
