"""The models of Li, Zhang, Cao, Yang and Wang, "Integrable Stochastic Processes Associated with
the D2 Algebra"."""

import yangbaxter as yb
from yangbaxter_plugins.d2.algebras import D2Asymmetric, D2Symmetric

__all__ = ["D2Asymmetric", "D2Symmetric"]


@yb.hookimpl
def yangbaxter_algebras() -> list[type[yb.Algebra]]:
    return [D2Symmetric, D2Asymmetric]


@yb.hookimpl
def yangbaxter_claims() -> list[yb.Claim]:
    # Imported here, so that loading the algebras loads no numpy.
    from yangbaxter_plugins.d2 import dynamics, formulas, tables

    return [*tables.claims(), *dynamics.claims(), *formulas.claims()]
