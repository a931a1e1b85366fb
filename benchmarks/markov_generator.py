"""The generator, its product and `evolve` against QuSpin, in CPU time on one thread.

Each pair of answers is compared before its times are. Compilation and imports are not timed.
"""

from timing import header, one_thread, row, seconds, timed

one_thread()

import numpy as np  # noqa: E402
from markov_models import ENDS, LEFT, RIGHT, asep, half_filled  # noqa: E402
from quspin.basis import spin_basis_general  # noqa: E402
from quspin.operators import hamiltonian  # noqa: E402
from quspin.tools.evolution import expm_multiply_parallel  # noqa: E402

import yangbaxter as yb  # noqa: E402


def quspin_generator(sites, ring):
    """With n = 1/2 + S^z. QuSpin orders the configurations the other way round from ours."""
    bonds = [(i, (i + 1) % sites) for i in range(sites - (not ring))]
    field, constant = np.zeros(sites), -len(bonds) * (RIGHT + LEFT) / 4
    for i, j in bonds:
        field[[i, j]] += (LEFT - RIGHT) / 2, (RIGHT - LEFT) / 2
    couplings = {"-+": RIGHT, "+-": LEFT, "zz": RIGHT + LEFT}
    terms = [[name, [[rate, *bond] for bond in bonds]] for name, rate in couplings.items()]
    ends = [(0, ENDS["alpha"], ENDS["gamma"]), (sites - 1, ENDS["delta"], ENDS["beta"])]
    for site, enter, leave in [] if ring else ends:
        terms += [["+", [[enter, site]]], ["-", [[leave, site]]]]
        field[site] += enter - leave
        constant -= (enter + leave) / 2
    terms += [["z", [[field[site], site]]] for site in np.flatnonzero(field).tolist()]
    terms.append(["I", [[constant, 0]]])
    basis = spin_basis_general(sites, pauli=0, Nup=sites // 2 if ring else None)
    unchecked = dict.fromkeys(["check_herm", "check_symm", "check_pcon"], False)
    return hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked).tocsr()


def compare(job, ours, theirs, target):
    row(job, seconds(ours), seconds(theirs), f"{theirs / ours:.1f}", target)


def build_and_multiply(sites, ring, product_target):
    name = f"{'half-filled ring' if ring else 'open'}, N = {sites}"
    sector = half_filled(sites) if ring else None
    ours, matrix = timed(lambda: yb.generator(asep(sites, ring), sector), repeats=3)
    theirs, peer = timed(lambda: quspin_generator(sites, ring), repeats=2)
    x = np.random.default_rng(0).random(peer.shape[0])
    expected = (peer @ x[::-1])[::-1]
    np.testing.assert_allclose(matrix @ x, expected, atol=1e-12)
    compare(f"build, {name}", ours, theirs, 10)

    operator = yb.generator_operator(asep(sites, ring), sector)
    np.testing.assert_allclose(operator @ x, expected, atol=1e-12)
    ours, theirs = (timed(lambda m=m: m @ x, repeats=30)[0] for m in (operator, peer))
    compare(f"one product, {name}", ours, theirs, product_target)


def evolve(sites, time):
    def with_quspin():
        empty = np.zeros(2**sites)
        empty[-1] = 1
        return expm_multiply_parallel(quspin_generator(sites, False), a=time).dot(empty)[::-1]

    def with_ours():
        return yb.evolve(asep(sites), ["0"] * sites, time).probabilities[0]

    (ours, found), (theirs, expected) = timed(with_ours, repeats=3), timed(with_quspin, repeats=2)
    assert abs(found - expected).sum() < 1e-11
    compare(f"evolve to t = {time:g}, open, N = {sites}", ours, theirs, 15)


if __name__ == "__main__":
    header("job", "yangbaxter", "QuSpin", "times faster", "target")
    build_and_multiply(20, ring=False, product_target=3)
    build_and_multiply(22, ring=True, product_target=1.5)
    evolve(18, 10.0)
