"""R gives both the rules and the Hamiltonian, so only typed-out rates can catch its mirror."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import yangbaxter as yb
from independent import exclusion_generator
from models import ENDS


@pytest.mark.parametrize("sites", [1, 2, 4])
@pytest.mark.parametrize("kind", ["periodic", "open", "closed"])
@pytest.mark.parametrize(
    ("algebra", "parameters", "right", "left"),
    [
        ("ssep", {"rate": 3}, 3, 3),
        ("asep", {"right": 2, "left": 5}, 2, 5),
        ("asep", {"eta": 0.3}, np.exp(0.3), np.exp(-0.3)),
        ("asep", {"eta": 0}, 1, 1),
        ("tasep", {"rate": 3}, 3, 0),
    ],
)
def test_the_generator_has_the_stated_rates(algebra, parameters, right, left, kind, sites):
    ends = ENDS if kind == "open" else {}
    boundary = {"kind": kind, **ends}
    model = yb.load(
        {"algebra": algebra, "sites": sites, "parameters": parameters, "boundary": boundary}
    )
    expected = exclusion_generator(sites, kind, right, left, **ends).astype(float)
    assert_allclose(yb.generator(model).toarray(), expected, atol=1e-14)
