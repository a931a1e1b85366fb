"""The totally asymmetric simple exclusion process: the ASEP with no hop to the left."""

from collections.abc import Sequence

import yangbaxter as yb
from yangbaxter_plugins.asep import ASEP


class TASEP(yb.Product):
    """Totally asymmetric exclusion: a particle hops to an empty site on its right at `rate`."""

    name = "tasep"
    rate = yb.Parameter(default=1, above=0, doc="rate of a hop to the right")

    def lanes(self) -> Sequence[yb.Algebra]:
        return (ASEP(right=self.rate, left=0),)


@yb.hookimpl
def yangbaxter_algebras() -> list[type[yb.Algebra]]:
    return [TASEP]
