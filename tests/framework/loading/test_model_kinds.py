"""Models by rules, by R-matrix and by lanes, against generators written out separately."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import yangbaxter as yb
from model_files import moves, ring, written
from yangbaxter.loading.overrides import with_values
from yangbaxter.loading.registry import open_registry
from yangbaxter.loading.text import model_yaml

SSEP_R = [["u + 1", 0, 0, 0], [0, "u", 1, 0], [0, 1, "u", 0], [0, 0, 0, "u + 1"]]
ASEP_R = [
    ["sinh(u + eta)", 0, 0, 0],
    [0, "exp(-eta) * sinh(u)", "exp(-u) * sinh(eta)", 0],
    [0, "exp(u) * sinh(eta)", "exp(eta) * sinh(u)", 0],
    [0, 0, 0, "sinh(u + eta)"],
]


def dense(model):
    return yb.generator(model).toarray()


def by_rewriting(states, sites, placed):
    """The generator from rewriting strings: `placed` lists (before, after, first site, rate)."""
    words = ["".join(word) for word in itertools.product(states, repeat=sites)]
    matrix = np.zeros((len(words), len(words)))
    for (column, word), (before, after, first, rate) in itertools.product(enumerate(words), placed):
        turned = word[first:] + word[:first]
        if turned.startswith(before):
            new = after + turned[len(after) :]
            matrix[words.index(new[sites - first :] + new[: sites - first]), column] += rate
            matrix[column, column] -= rate
    return matrix


@pytest.mark.parametrize("kind", ["periodic", "closed", "open"])
@pytest.mark.parametrize("sites", [3, 4])
def test_rules_act_on_every_run_of_sites_and_at_the_ends(kind, sites):
    rules = {"A -> B": 0.05, "A 0 -> 0 A": "q", "B 0 <-> 0 B": 2, "A B 0 -> 0 A A": "1/4"}
    bulk = [("A", "B", 0.05), ("A0", "0A", 0.4), ("B0", "0B", 2), ("0B", "B0", 2)]
    placed = [
        (before, after, first, rate)
        for before, after, rate in [*bulk, ("AB0", "0AA", 0.25)]
        for first in range(sites if kind == "periodic" else sites - len(before) + 1)
    ]
    boundary = {"kind": kind}
    if kind == "open":
        boundary |= {"left": {"0 -> A": 0.7}, "right": {"A -> 0": 0.2, "A B -> B 0": 3}}
        placed += [("0", "A", 0, 0.7), ("A", "0", sites - 1, 0.2), ("AB", "B0", sites - 2, 3)]
    entries = {"states": [0, "A", "B"], "parameters": {"q": 0.4}, "rules": rules}
    model = yb.load({"sites": sites, "boundary": boundary, **entries})
    assert_allclose(dense(model), by_rewriting("0AB", sites, placed), atol=1e-14)


def test_a_rate_that_is_zero_but_for_rounding_is_zero():
    rules = {"0 -> 1": "1 + 1e-99 - 1", "1 -> 0": "sqrt(2)^2 - 2", "1 0 -> 0 1": "2 - r^2"}
    entries = {"states": [0, 1], "parameters": {"r": "sqrt(2)"}, "rules": rules}
    model = yb.load({"sites": 2, "boundary": "closed", **entries})
    assert [rule.rate for rule in yb.rules(model)] == [1e-99]


def test_the_papers_r_matrix_with_its_time_scale_is_the_asep():
    entries = {"r_matrix": ASEP_R, "parameters": {"eta": 0.3}, "time_scale": "sinh(eta)"}
    model = yb.load({"sites": 3, "states": [0, 1], "boundary": "periodic", **entries})
    hops = [("10", "01", np.exp(0.3)), ("01", "10", np.exp(-0.3))]
    placed = [(before, after, first, rate) for before, after, rate in hops for first in range(3)]
    assert_allclose(dense(model), by_rewriting("01", 3, placed), atol=1e-14)
    assert yb.check(model).ok


def test_typed_k_matrices_give_the_reservoirs():
    model = yb.load("r-matrix-ssep")
    ends = {"kind": "open", "alpha": 0.9, "gamma": 0.2, "beta": 0.7, "delta": 0.1}
    assert moves(model) == moves(ring(boundary=ends))
    assert yb.check(model).ok


def test_a_typed_twist_is_the_flip():
    boundary = {"kind": "twisted", "twist": [[0, 1], [1, 0]]}
    model = yb.load({"sites": 4, "states": [0, 1], "r_matrix": SSEP_R, "boundary": boundary})
    assert moves(model) == moves(ring(boundary="twisted"))
    assert yb.check(model).ok


@pytest.mark.parametrize(
    ("entry", "typed", "identity"),
    [
        ("r_matrix.2.2", "2 * u", "yang-baxter"),
        ("r_matrix.1.1", "1 / 0", ""),
        ("k_left.1.2", "2 * gamma * u + u^2", "reflection"),
        ("boundary.k_dual", [[1, 0], [0, 1]], "dual"),
    ],
)
def test_a_mistyped_matrix_loads_and_fails_its_check(entry, typed, identity):
    checks = yb.check(with_values(yb.load("r-matrix-ssep"), {entry: typed})).checks
    assert any(identity in check.name for check in checks if not check.ok)


@pytest.mark.parametrize(
    "values", [{"r_matrix": [SSEP_R[k] for k in (0, 2, 1, 3)]}, {"k_left.1.2": "1 + 2 * gamma * u"}]
)
def test_a_matrix_that_is_not_regular_gives_no_rates(values):
    with pytest.raises(yb.ModelError, match="multiple of the swap"):
        yb.rules(with_values(yb.load("r-matrix-ssep"), values))


def test_a_fault_in_a_matrix_names_its_row_and_column(tmp_path):
    text = model_yaml(yb.load("r-matrix-ssep")._description)
    with pytest.raises(yb.ModelError, match=r"yaml:8: r_matrix\.2\.2: 'v' is not"):
        yb.load(written(tmp_path, text.replace("[0, u, 1, 0]", "[0, v, 1, 0]")))
    with pytest.raises(yb.ModelError, match=r"yaml:9: r_matrix\.3: expected a list of 4"):
        yb.load(written(tmp_path, text.replace("[0, 1, u, 0]", "[0, 1, u]")))


def test_a_parameter_may_have_the_name_of_an_attribute():
    scaled = [[f"states * ({entry})" for entry in row] for row in SSEP_R]
    entries = {"r_matrix": scaled, "parameters": {"states": 3, "name": 1}}
    model = yb.load({"sites": 4, "states": [0, 1], "boundary": "periodic", **entries})
    assert moves(model) == moves(ring())


def test_lanes_run_side_by_side_and_share_the_outer_parameters():
    flips = {"states": ["a", "b"], "rules": {"a -> b": "r / 2"}, "boundary": "closed"}
    hops = {"algebra": "tasep", "parameters": {"rate": "r"}, "boundary": "closed"}
    model = yb.load({"sites": 2, "parameters": {"r": 3}, "lanes": [flips, hops]})
    assert model.states == ("a|0", "a|1", "b|0", "b|1")
    assert [list(sector.charges) for sector in yb.sectors(model)] == [["particles_2"]] * 3
    first = by_rewriting("ab", 2, [("a", "b", 0, 1.5), ("a", "b", 1, 1.5)])
    second = by_rewriting("01", 2, [("10", "01", 0, 3)])
    by_lane = (np.kron(first, np.eye(4)) + np.kron(np.eye(4), second)).reshape([2] * 8)
    assert_allclose(dense(model), by_lane.transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16))


def test_a_fault_in_a_lane_names_the_lane(tmp_path):
    text = "sites: 3\nlanes:\n- {algebra: ssep, boundary: closed}\n- {algebra: ssep, boundary: x}"
    with pytest.raises(yb.ModelError, match=r"yaml:4: lanes\.2\.boundary\.kind: "):
        yb.load(written(tmp_path, text))
    lane = {"algebra": "ssep", "boundary": "closed", "sites": 3}
    with pytest.raises(yb.ModelError, match=r"^lanes\.2\.sites: every lane has the model's 3"):
        yb.load({"sites": 3, "lanes": [lane, lane | {"sites": 4}]})


def test_only_a_rounded_value_marks_a_lane_as_inexact():
    rates = ["1/3", "sqrt(4)", "exp(0.3)"]
    lanes = [{"algebra": "ssep", "boundary": "closed", "parameters": {"rate": x}} for x in rates]
    assert [x.exact for x in yb.load({"sites": 2, "lanes": lanes})._lanes] == [True, True, False]


def test_the_papers_m_is_m_bar_with_each_lane_divided_by_sinh_eta():
    pairs = zip(*(yb.load(f"d2-asymmetric-periodic{x}")._lanes for x in ("-m", "")), strict=True)
    for (lane, barred), eta in zip(pairs, (0.3, 0.5), strict=True):
        ratios = [
            lane.algebra.right / barred.algebra.right,
            lane.algebra.left / barred.algebra.left,
        ]
        assert_allclose(np.array(ratios, dtype=float), 1 / np.sinh(eta))


@pytest.mark.parametrize("name", open_registry().examples)
def test_an_example_is_rebuilt_from_its_description_as_json_and_as_yaml(tmp_path, name):
    model = yb.load(name)
    for source in (
        json.loads(json.dumps(model._description)),
        written(tmp_path, model_yaml(model._description)),
    ):
        again = yb.load(source)
        assert (moves(again), again._sector) == (moves(model), model._sector)


def test_labels_that_mean_something_to_yaml_survive_being_written(tmp_path):
    entries = {"states": ["-", "*", "#", "<<", "~"], "rules": {"- * -> # ~": 1}}
    model = yb.load({"sites": 2, "boundary": "closed", **entries})
    assert moves(yb.load(written(tmp_path, model_yaml(model._description)))) == moves(model)


@pytest.mark.parametrize(
    ("example", "values", "lane", "name", "value"),
    [
        ("tasep-open", {"alpha": "1/3"}, 0, "alpha", Fraction(1, 3)),
        ("tasep-open", {"boundary.gamma": 0.5}, 0, "gamma", Fraction(1, 2)),
        ("tasep-open", {"\u03b4": "2 * beta"}, 0, "delta", Fraction(8, 5)),
        ("ssep-ring", {"alpha": 2, "kind": "open", "sector": {}}, 0, "alpha", 2),
        ("ssep-open", {"boundary": "closed"}, 0, "alpha", 0),
        ("d2-open", {"t1'": -2}, 1, "delta", 2),
        ("d2-periodic", {"boundary": "{kind: open, beta: [1, 2]}"}, 1, "beta", 2),
        ("lanes-ssep-tasep", {"gamma": 3}, 1, "gamma", 3),
        ("lanes-ssep-tasep", {"lanes.2.boundary.beta": 3}, 1, "beta", 3),
    ],
)
def test_a_set_value_reaches_its_boundary(example, values, lane, name, value):
    model = yb.load(example)
    before = json.dumps(model._description)
    assert getattr(with_values(model, values)._lanes[lane].boundary, name) == value
    assert json.dumps(model._description) == before


def test_sizes_sectors_rules_and_entries_of_a_list_can_be_set():
    smaller = with_values(yb.load("asep-ring"), {"sites": 2, "particles": 1})
    assert (smaller.sites, smaller._sector) == (2, {"particles": 1})
    changed = with_values(yb.load("rules-ageing"), {"q": 7, "A->B": 8, "rules.B -> A": 9})
    assert sorted(rule.rate for rule in yb.rules(changed)) == [0.2, 0.2, 0.5, 0.7, 1, 7, 8, 9]
    pair = with_values(yb.load("d2-asymmetric-periodic-m"), {"right.2": 5})
    assert pair._lanes[1].algebra.right == 5


@pytest.mark.parametrize(
    ("example", "values", "cause"),
    [
        ("tasep-open", {"alpah": 1}, "Did you mean alpha"),
        ("tasep-open", {"alpha": -1}, "negative"),
        ("tasep-open", {"alpha": 1, "boundary.alpha": 2}, "set twice"),
        ("rules-ageing", {"parameters.p": 1}, "unknown key"),
        ("lanes-ssep-tasep", {"rate": 1}, r"lanes\.1\.parameters\.rate or lanes\.2"),
        ("asep-ring", {"sites": 2}, "no configuration"),
    ],
)
def test_a_value_that_cannot_be_set_is_refused(example, values, cause):
    with pytest.raises(yb.ModelError, match=cause):
        with_values(yb.load(example), values)


@pytest.mark.parametrize("bulk", [{"rules": {"1 0 <-> 0 1": 1}}, {"r_matrix": SSEP_R}])
@pytest.mark.parametrize("sites", [2, 4])
def test_a_twisted_exchange_makes_and_destroys_pairs_across_the_seam(bulk, sites):
    model = yb.load({"sites": sites, "states": [0, 1], "boundary": "twisted", **bulk})
    hops = [(a, a[::-1], first, 1) for a in ("10", "01") for first in range(sites - 1)]
    seam = [("11", "00", sites - 1, 1), ("00", "11", sites - 1, 1)]
    assert_allclose(dense(model), by_rewriting("01", sites, hops + seam))


def test_a_rule_on_three_sites_crosses_the_twist_in_two_ways():
    rules = {"0 0 0 <-> 1 1 1": 2}
    model = yb.load({"sites": 4, "states": [0, 1], "rules": rules, "boundary": "twisted"})
    pairs = [("000", "111"), ("000", "111"), ("001", "110"), ("011", "100")]
    placed = [(*pair[::way], first, 2) for first, pair in enumerate(pairs) for way in (1, -1)]
    assert_allclose(dense(model), by_rewriting("01", 4, placed))


def test_rules_that_the_flip_changes_cannot_be_twisted():
    with pytest.raises(yb.ModelError, match="must be symmetric"):
        yb.load({"sites": 4, "states": [0, 1], "rules": {"1 0 -> 0 1": 1}, "boundary": "twisted"})
