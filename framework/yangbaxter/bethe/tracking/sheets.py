"""Solving the sheets of several sectors, with each homotopy followed once."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from yangbaxter.bethe.tracking.forms import Sheet
from yangbaxter.bethe.tracking.paths import Report
from yangbaxter.bethe.tracking.quadratics import BITS, Points, as_balls, distances, from_balls
from yangbaxter.bethe.tracking.ring import Ring
from yangbaxter.bethe.tracking.segment import FixedDegree, Multiplets, Segment, least_gap
from yangbaxter.bethe.tracking.solutions import Solutions, solve
from yangbaxter.core.errors import AccuracyError
from yangbaxter.core.numbers import ball, balls

_UNSORTED = "the Bethe states do not sort by their number of roots."
_ERROR_MARGIN = 100


class Miscount(AccuracyError):
    """Every path has converged, and yet a count or a sum is wrong."""


def solve_sheets(sheets: Sequence[Sheet], report: Report, wary: bool) -> dict[Hashable, Solutions]:
    """The solutions of each sheet of a lane, under its key. See `solve` for `wary`."""
    distinct = {sheet.key(): sheet.tracked() for sheet in sheets}
    with balls(BITS):
        if isinstance(sheets[0], Multiplets):
            return _multiplets(sheets[0], report, wary)
        if isinstance(sheets[0], FixedDegree):
            starts = _sorted_origin(sheets[0], report, wary)
        else:
            starts = {k: x.starts() for k, x in distinct.items() if isinstance(x, Ring | Segment)}
        return {k: solve(x.homotopy(), starts[k], report, wary) for k, x in distinct.items()}


def _sorted_origin(sheet: FixedDegree, report: Report, wary: bool) -> dict[Hashable, Points]:
    """The solutions of the chain from which all degrees start, by their number of roots."""
    N, origin = sheet.sites, sheet.origin()
    labels = [ball(replace(sheet, roots=n).label()) for n in range(N + 1)]
    points = solve(origin.homotopy(), origin.starts(), report, wary).points
    parts = [
        points[distances(points[:, -1:], label[None]) < least_gap(labels) / 4, :-1]
        for label in from_balls(labels, points.shape[-1])
    ]
    if [len(part) for part in parts] != [math.comb(N, n) for n in range(N + 1)]:
        raise Miscount(_UNSORTED)
    return dict(enumerate(parts))


def _multiplets(sheet: Multiplets, report: Report, wary: bool) -> dict[Hashable, Solutions]:
    """Every state passes the test of its Casimir. Once the counts are right, nothing else has."""
    N, system = sheet.sites, sheet.homotopy()
    solutions = solve(system, sheet.starts(), report, wary)
    expected = [math.comb(N, n) for n in range(N // 2 + 1)]
    for limbs in (2, 4, 8):
        if limbs > 2 and limbs >= solutions.points.shape[-1]:
            solutions = solutions.polished(system, limbs)
        fits = _casimirs_fit(sheet, solutions)
        at_most = np.logical_or.accumulate(fits, axis=1).T
        if fits.sum(axis=1).max() == 1 and (at_most @ solutions.multiplicities).tolist() == expected:
            return {n: solutions.subset(kept) for n, kept in enumerate(at_most)}
        solutions = solutions.subset(at_most[-1])
    raise Miscount(_UNSORTED)


def _casimirs_fit(sheet: Multiplets, solutions: Solutions) -> NDArray[np.bool_]:
    """Whether each solution, within its error, has the Casimir of each number of roots."""
    weights, values = sheet.casimirs()
    sums = (sum(x * w for x, w in zip(as_balls(c), weights, strict=True)) for c in solutions.points)
    misses = np.array([[float(abs(total - value)) for value in values] for total in sums])
    return np.asarray(misses <= _ERROR_MARGIN * max(map(float, weights)) * solutions.errors[:, None])
