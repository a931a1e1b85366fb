import pytest

import yangbaxter as yb
from model_files import HOP, PLUGIN, TASEP, moves, registry_of, ring, written
from yangbaxter.loading.overrides import with_values
from yangbaxter.loading.registry import open_registry

SLOW_BOND = """\
import yangbaxter as yb

class SlowBond(yb.Boundary):
    kind, applies_to = "slow-bond", ("ssep",)
    \u03b5 = yb.Parameter(at_least=0)

    def generator_terms(self, sites):
        rates = self.algebra.bond_rates()
        slow = [[self.\u03b5 * entry for entry in row] for row in rates]
        return [(rates, (k, k + 1)) for k in range(1, sites)] + [(slow, (sites, 1))]

@yb.hookimpl
def yangbaxter_boundaries():
    return [SlowBond]

@yb.hookimpl
def yangbaxter_examples():
    return {"mine": "model.yaml"}
"""


def test_every_built_in_plugin_loads():
    assert not open_registry().failures


def test_a_users_registry_adds_to_the_built_in_plugins_and_changes_nothing_global(tmp_path):
    registry = registry_of(tmp_path, hop=PLUGIN)
    model = yb.load(HOP, registry)
    assert moves(model) == moves(yb.load(HOP | {"algebra": "ssep"}, registry))
    assert with_values(model, {"speed": 2})._lanes[0].algebra.speed == 2
    with pytest.raises(yb.ModelError, match="unknown algebra 'hop'"):
        yb.load(HOP)


def test_an_edited_plugin_file_is_read_again(tmp_path):
    registry = registry_of(tmp_path, hop=PLUGIN)
    assert yb.load(HOP, registry).states == ("0", "1")
    written(tmp_path, PLUGIN.replace('("0", "1")', '("no", "yes")'), "hop.py")
    assert yb.load(HOP, registry).states == ("no", "yes")


def test_a_plugin_adds_a_boundary_to_another_plugins_algebra_and_an_example(tmp_path):
    registry = registry_of(tmp_path, slow=SLOW_BOND)
    entries = {"sites": 4, "boundary": {"kind": "slow-bond", "\u03b5": 1}}
    assert moves(yb.load({"algebra": "ssep", **entries}, registry)) == moves(ring())
    with pytest.raises(yb.ModelError, match="no boundary of kind slow-bond"):
        yb.load({"algebra": "tasep", **entries}, registry)
    written(tmp_path, TASEP)
    assert yb.load("mine", registry).name == "tasep"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise RuntimeError('no luck')", r"RuntimeError: no luck \(.*broken.py, line 1\)"),
        ("import sys\nsys.exit(3)", "SystemExit"),
        ("def (", "SyntaxError"),
        (PLUGIN.replace("_algebras", "_algebra"), "Did you mean yangbaxter_algebras"),
        (PLUGIN.replace("@yb.hookimpl", ""), "has no hook"),
        (PLUGIN.replace("algebras()", "algebras(extra)"), "extra"),
        (PLUGIN.replace("[Hop]", "Hop"), "returns must be a list"),
        (PLUGIN.replace("[Hop]", "[Hop()]"), "subclasses of yb.Algebra"),
        (PLUGIN.replace("name, states", "title, states"), "Hop has no name"),
    ],
    ids=range(9),
)
def test_a_broken_plugin_is_named_and_the_rest_keep_working(tmp_path, source, cause):
    registry = registry_of(tmp_path, broken=source, hop=PLUGIN)
    assert yb.load(HOP, registry).name == "hop"
    with pytest.raises(yb.ModelError, match=f"plugin broken .* failed to load: .*{cause}"):
        yb.load(HOP | {"algebra": "other"}, registry)


def test_a_name_claimed_twice_is_an_error_on_use_that_names_both_in_either_order(tmp_path):
    messages = set()
    for order in (["one", "two"], ["two", "one"]):
        registry = registry_of(tmp_path, **dict.fromkeys(order, PLUGIN))
        assert yb.load("ssep-open", registry).name == "ssep"
        with pytest.raises(yb.ModelError, match=r"claimed twice.* one .* two ") as raised:
            yb.load(HOP, registry)
        messages.add(str(raised.value))
    assert len(messages) == 1


def test_a_kind_claimed_twice_names_both_plugins(tmp_path):
    registry = registry_of(tmp_path, one=SLOW_BOND, two=SLOW_BOND)
    with pytest.raises(yb.ModelError, match=r"claimed twice.*\nThe plugin one .*\nThe plugin two"):
        yb.load(HOP | {"algebra": "ssep", "boundary": "slow-bond"}, registry)


def test_listing_one_plugin_twice_is_no_clash(tmp_path):
    text = "plugins:\n  again: {module: yangbaxter_plugins.ssep}\n  a: {file: hop.py}\n"
    written(tmp_path, PLUGIN, "hop.py")
    registry = written(tmp_path, text + "  b: {file: ./hop.py}", "registry.yaml")
    assert [yb.load(x, registry).name for x in ("ssep-open", HOP)] == ["ssep", "hop"]


def test_installed_plugins_are_found_by_entry_point_past_a_broken_one(tmp_path, monkeypatch):
    written(tmp_path, PLUGIN, "installed_hop.py")
    (folder := tmp_path / "hop-1.2.dist-info").mkdir()
    written(folder, "Metadata-Version: 2.1\nName: hop\nVersion: 1.2\n", "METADATA")
    written(folder, "[yangbaxter]\nbad = not_there\nhop = installed_hop\n", "entry_points.txt")
    monkeypatch.syspath_prepend(tmp_path)
    assert yb.load(HOP).name == "hop"
    assert [str(plugin) for plugin in open_registry().failures] == ["bad (hop 1.2)"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("plugin: {}", ":1: plugin: unknown key. Did you mean plugins"),
        ("format: 2", ":1: format"),
        ("plugins:\n  a: a.py", ":2: plugins.a: expected a mapping"),
        ("plugins:\n  a:", ":2: plugins.a: give either module or file"),
        ("plugins:\n  a: {file: a.py, module: a}", ":2: plugins.a: give either"),
        ("examples:\n  a: {package: nowhere, file: a}", ":2: examples.a.package: cannot be"),
    ],
)
def test_a_fault_in_a_registry_has_its_line(tmp_path, text, cause):
    with pytest.raises(yb.ModelError, match=f"registry.yaml{cause}"):
        yb.load("ssep-open", written(tmp_path, text, "registry.yaml"))


def test_a_class_stands_in_for_a_name_and_must_be_a_whole_algebra():
    class Unfinished(yb.Algebra):
        states = ("0", "1")

    assert moves(ring(algebra=open_registry().algebra("ssep"))) == moves(ring())
    for cls, cause in ((Unfinished, "must define r_matrix"), (int, "not a subclass")):
        with pytest.raises(yb.ModelError, match=cause):
            ring(algebra=cls)


def test_a_file_comes_before_an_example_and_an_example_before_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, TASEP, "ssep-open")
    (tmp_path / "asep-open").mkdir()
    assert [yb.load(name).name for name in ("ssep-open", "asep-open")] == ["tasep", "asep"]


class _OneEnd(yb.Open):
    def k_left(self, u):
        return [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"boundaries": (_OneEnd,)}, "_OneEnd must define k_right"),
        ({"boundaries": yb.Periodic}, "Slip.boundaries must be a list of subclasses of yb.Bound"),
        ({"spellings": ("eta",)}, "Slip.spellings must be a list .* but it lists 'eta'"),
    ],
)
def test_a_slip_in_an_algebras_class_is_named(attributes, cause):
    slip = type("Slip", (open_registry().algebra("ssep"),), attributes)
    with pytest.raises(yb.ModelError, match=cause):
        yb.load({"algebra": slip, "sites": 3, "boundary": "open"})
