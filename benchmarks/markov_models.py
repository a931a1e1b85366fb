"""The exclusion process that the Markov benchmarks time."""

import yangbaxter as yb

RIGHT, LEFT = 1.0, 0.5
ENDS = {"alpha": 0.6, "gamma": 0.1, "beta": 0.7, "delta": 0.2}


def asep(sites, ring=False):
    boundary = "periodic" if ring else {"kind": "open", **ENDS}
    rates = {"right": RIGHT, "left": LEFT}
    return yb.load({"algebra": "asep", "sites": sites, "parameters": rates, "boundary": boundary})


def half_filled(sites):
    return {"particles": sites // 2}
