"""Solving the sheets of several sectors, with each homotopy followed once."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace

from yangbaxter.bethe.tracking.paths import Report
from yangbaxter.bethe.tracking.quadratics import BITS, Points, distances, from_balls
from yangbaxter.bethe.tracking.segment import SegmentSheet, least_gap
from yangbaxter.bethe.tracking.solutions import TOLERANCE, Solutions, solve
from yangbaxter.bethe.tracking.structure import Sheet, key_of, tracked
from yangbaxter.core.errors import AccuracyError
from yangbaxter.core.numbers import ball, balls


def solve_sheets(sheets: Iterable[Sheet], report: Report) -> dict[Hashable, Solutions]:
    """The solutions of each sheet, under its `key_of`."""
    solved: dict[Hashable, Solutions] = {}
    starts_by_roots: list[Points] = []
    with balls(BITS):
        for sheet in map(tracked, sheets):
            if key_of(sheet) in solved:
                continue
            if isinstance(sheet, SegmentSheet):
                starts_by_roots = starts_by_roots or _sorted_origin(sheet, report)
                starts = starts_by_roots[sheet.roots]
            else:
                starts = sheet.starts()
            solved[key_of(sheet)] = solve(sheet.homotopy(), starts, report)
    return solved


def _sorted_origin(sheet: SegmentSheet, report: Report) -> list[Points]:
    """The solutions of the chain from which all sheets start, by their number of roots."""
    N, origin = sheet.sites, sheet.origin()
    labels = [ball(replace(sheet, roots=n).label()) for n in range(N + 1)]
    gap = least_gap(labels)
    tolerance = min(1e4 * TOLERANCE, gap / 100)
    points = solve(origin.homotopy(), origin.starts(), report, tolerance).points
    last = points[:, -1:]
    parts = [
        points[distances(last, label[None]) < gap / 4, :-1]
        for label in from_balls(labels, points.shape[-1])
    ]
    if [len(part) for part in parts] != [math.comb(N, n) for n in range(N + 1)]:
        raise AccuracyError("the Bethe states do not sort by their number of roots.")
    return parts
