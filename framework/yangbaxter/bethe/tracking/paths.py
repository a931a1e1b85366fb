"""Running the tracker on many paths: in threads, and in the least precision that each needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from yangbaxter.bethe.tracking import kernels
from yangbaxter.bethe.tracking.cauchy import DIRECTION
from yangbaxter.bethe.tracking.limbs import WIDTH
from yangbaxter.bethe.tracking.packs import allocate
from yangbaxter.bethe.tracking.quadratics import Points, Quadratics, with_limbs
from yangbaxter.core.kernels import threads

Reals: TypeAlias = NDArray[np.float64]
Report: TypeAlias = Callable[[float], None]

_POLL_SECONDS = 0.2
_MOST_CANCELLATION = 1e7


class Curve(NamedTuple):
    """The way from t = `begin` to `end`. The detour avoids the real t at which paths meet."""

    begin: complex = 1 + 0j
    end: complex = 0j
    detour: complex = DIRECTION
    exponent: int = 3  # the approach to the end is slow, as paths turn sharply there


class Care(NamedTuple):
    """When a step is accepted. Sizes are relative to that of the point."""

    corrections: int  # Newton steps
    tolerance: float  # their total, as aimed for
    contraction: float  # the most that the last may be of the total
    negligible: float  # a correction counts as 0 if it is this small beside the step,
    rounding: float  # or this small in itself
    patience: int  # refusals in a row before the path is given up
    drift: float = (
        0.5  # of the Jacobian's determinant while correcting, which shows a near neighbour
    )


# By the number of limbs: 53, 106, 212 and 424 bits.
CARE = {
    1: Care(2, 2e-3, 0.1, 1e-3, 2e-6, 5),
    2: Care(3, 2e-3, 3e-3, 1e-6, 1e-14, 8),
    4: Care(5, 2e-3, 1e-6, 1e-12, 1e-50, 12),
    8: Care(6, 2e-3, 1e-9, 1e-24, 1e-110, 16),
}
_POLISHING_STEPS = {2: 4, 4: 6, 8: 7}


def follow(
    system: Quadratics,
    starts: Points,
    ladder: Sequence[int],
    curve: Curve,
    caution: float = 1.0,
    report: Report | None = None,
) -> tuple[Points, Reals]:
    """Where each path stops, and its s there: 0 if it has arrived.

    A path that stalls goes on with the next number of limbs in `ladder`. `caution` shortens the
    steps, and `report` hears of the paths that arrive.
    """
    points, positions = starts, np.ones(len(starts))
    for limbs in ladder:
        moving = np.flatnonzero(positions)
        if moving.size:
            care = CARE[limbs]
            care = care._replace(
                tolerance=care.tolerance / caution,
                contraction=care.contraction / caution**0.5,
                negligible=care.negligible / caution**2,
                rounding=care.rounding / caution**4,
            )
            points = with_limbs(points, max(limbs, points.shape[-1]))
            batch, left = with_limbs(points[moving], limbs), positions[moving]
            _run(system, curve, care, batch, left, report)
            moved = left < positions[moving]  # the others keep the limbs that they came with
            points[moving[moved]] = with_limbs(batch[moved], points.shape[-1])
            positions[moving] = left
    return points, positions


def polish(system: Quadratics, points: Points, limbs: int, t: complex = 0j) -> tuple[Points, Reals]:
    """Newton's method at t. Returns the points, and the sizes of their last corrections."""
    points = with_limbs(points, limbs)
    care = CARE[limbs]._replace(corrections=_POLISHING_STEPS[limbs])
    errors, surplus = _run(system, Curve(end=t), care, points, np.zeros(len(points)), None).T
    rounding = 2.0 ** (-52 * limbs) * (1 + np.abs(points[..., 0]).sum(axis=1))
    # A path that has jumped may solve every equation but the one that pivoting left out.
    solved = np.isfinite(errors) & (surplus <= _MOST_CANCELLATION * rounding)
    return points, np.where(solved, errors + rounding, np.inf)


def _run(
    system: Quadratics,
    curve: Curve,
    care: Care,
    points: Points,
    positions: Reals,
    report: Report | None,
) -> Reals:
    """The main thread only waits, so that it can show progress and hear Ctrl-C."""
    count, _, limbs = points.shape
    forms, table = system.tables(limbs)
    errors, stop = np.full((count, 2), np.inf), np.zeros(1, dtype=np.bool_)
    workers = max(1, min(threads(), count // WIDTH))
    batch = points.view(np.float64).reshape(*points.shape, 2), positions, errors, workers

    def track(first: int) -> None:
        work = _workspace(system, limbs)
        kernels.follow(forms, table, tuple(curve), tuple(care), batch, first, work, stop)

    track(count)  # no path at all: this compiles the kernel, where Ctrl-C can interrupt it
    with ThreadPoolExecutor(workers) as pool:
        try:
            jobs, running, arrived = [pool.submit(track, k) for k in range(workers)], True, 0
            while running:
                running = bool(wait(jobs, timeout=_POLL_SECONDS).not_done)
                if report is not None:
                    before, arrived = arrived, count - np.count_nonzero(positions)
                    report(arrived - before)
        finally:
            stop[0] = True
    for job in jobs:
        job.result()
    return errors


def _workspace(system: Quadratics, limbs: int) -> tuple[Any, ...]:
    n, equations = system.unknowns, system.equations
    path = allocate(kernels.VECTORS + 6 * n, limbs)
    powers = allocate(2 * (1 + max(power for _, power in system.forms)), limbs)
    state = np.zeros((kernels.STEPS + 1, WIDTH))
    state[kernels.INDEX] = -1
    cells, claims = path.reshape(-1, limbs, 2, WIDTH), np.zeros(equations, dtype=np.int64)
    return path, cells, powers, allocate(equations * (n + 3), limbs), claims, state
