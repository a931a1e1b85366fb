"""What conservation alone says about the current of a charge."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from yangbaxter.markov.currents import gain
from yangbaxter.markov.process import Process, Term


def is_uniform(process: Process, weights: Sequence[int]) -> bool:
    """Whether every bond has the same steady current: only the end sites make or lose charge."""
    ends = () if process.is_ring else (0, process.sites - 1)
    return all(
        _joins_neighbours(term, process.sites)
        and (_conserves(term, weights) or np.isin(term.places, ends).all())
        for term in process.terms
    )


def is_bounded(process: Process, weights: Sequence[int], bond: int) -> bool:
    """Whether all that crosses the bond must stay on one side of it, so that no current lasts."""
    if process.is_ring or not all(_joins_neighbours(x, process.sites) for x in process.terms):
        return False
    sources = [term.places for term in process.terms if not _conserves(term, weights)]
    return all(x.min() >= bond for x in sources) or all(x.max() < bond for x in sources)


def _conserves(term: Term, weights: Sequence[int]) -> bool:
    return not any(gain(move, weights) for move in term.moves)


def _joins_neighbours(term: Term, sites: int) -> bool:
    return bool((np.diff(term.places, axis=1) % sites == 1).all())
