"""Every Bethe state of a lane without diagonalising: one homotopy path for each."""

from __future__ import annotations

from collections.abc import Sequence

from yangbaxter.bethe.levels import Levels
from yangbaxter.core.errors import ModelError
from yangbaxter.core.model import Lane
from yangbaxter.markov.sectors import LaneSector


def estimate_seconds(lane: Lane, sectors: Sequence[LaneSector], certify: bool) -> float:
    raise ModelError(f'method "bethe" cannot track the T-Q relation of {lane.name}.')


def track_levels(lane: Lane, sectors: Sequence[LaneSector], certify: bool) -> list[Levels]:
    raise ModelError(f'method "bethe" cannot track the T-Q relation of {lane.name}.')
