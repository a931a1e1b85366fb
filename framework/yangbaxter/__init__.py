"""Integrable stochastic models: from an R-matrix to spectra, steady states and dynamics.

The names in __init__.pyi are the public interface, and every other module is private. Each name is
imported on first use, so that `import yangbaxter` loads none of the numerical stack.
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
