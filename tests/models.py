"""Short ways to make the exclusion models that many tests use."""

import numpy as np

import yangbaxter as yb
from independent import exclusion_generator

ENDS = {"alpha": 0.3, "gamma": 0.5, "beta": 0.7, "delta": 0.2}


def lane(sites, kind, right=1, left=1, algebra="asep", **ends):
    parameters = {"right": right, "left": left}
    boundary = {"kind": kind, **ends}
    return yb.load(
        {"algebra": algebra, "sites": sites, "parameters": parameters, "boundary": boundary}
    )


def lane_and_generator(sites, kind, **rates):
    """The model, and its generator typed out separately."""
    return lane(sites, kind, **rates), exclusion_generator(sites, kind, **rates).astype(float)


def dense(operator):
    return operator @ np.eye(operator.shape[1])


def name_of(value):
    if isinstance(value, dict):
        return ",".join(f"{key}={entry}" for key, entry in value.items())
    return None
