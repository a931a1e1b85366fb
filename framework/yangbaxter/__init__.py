"""Integrable stochastic models: from an R-matrix to spectra, steady states and dynamics.

The names here, and `yangbaxter.testing`, are the public interface. Every other module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from yangbaxter.core.algebra import Algebra, Crossing, Product, RMatrix
from yangbaxter.core.boundary import Boundary, Closed, KMatrix, Open, Periodic, Twisted
from yangbaxter.core.capabilities.fluctuations import *
from yangbaxter.core.capabilities.gap import *
from yangbaxter.core.capabilities.steady import *
from yangbaxter.core.errors import AccuracyError, Error, ModelError, TooLargeError
from yangbaxter.core.model import Model
from yangbaxter.core.numbers import Rows, Scalar, cosh, exp, log, sinh, sqrt, tanh
from yangbaxter.core.parameters import Parameter, Spelling
from yangbaxter.core.relation import Ansatz, BetheVectors, Branch, TQRelation
from yangbaxter.loading.hooks import hookimpl

__version__ = "0.1.0"

# These need the numerical stack, so each is imported on first use.
_LAZY = {
    "load": "loading.load",
    "check": "analysis.check",
    "rules": "analysis.rules",
    "configuration_graph": "analysis.graph",
    "sectors": "analysis.sectors",
    "generator": "analysis.generator",
    "generator_operator": "analysis.generator",
    "transfer_matrix": "analysis.transfer",
    "monodromy": "analysis.transfer",
    "hamiltonian": "analysis.transfer",
    "spectrum": "analysis.spectrum",
    "bethe_vector": "analysis.bethe_vector",
    "gap": "analysis.gap",
    "steady_state": "analysis.steady_state",
    "steady_states": "analysis.steady_state",
    "evolve": "analysis.evolution",
    "simulate": "analysis.simulation",
    "scgf": "analysis.fluctuations",
    "cumulants": "analysis.fluctuations",
    "rate_function": "analysis.fluctuations",
    "integrability": "analysis.integrability",
    "Claim": "core.claims",
    "save": "output.storage",
    "read": "output.storage",
    "export": "output.export",
    "report": "workflows.report",
    "solve": "workflows.solve",
    "sweep": "workflows.sweep",
    "reproduce": "workflows.reproduce",
}


def __getattr__(name: str) -> _Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'yangbaxter' has no attribute {name!r}")
    return getattr(_import_module(f"yangbaxter.{_LAZY[name]}"), name)
