"""Sweeps: any measure over a grid of parameters or sizes, on this machine or on a cluster."""

from yangbaxter.workflows.sweep.result import Sweep
from yangbaxter.workflows.sweep.run import sweep

__all__ = ["Sweep", "sweep"]
