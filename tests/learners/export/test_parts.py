"""What a part shows, what all the parts give, and which sets of parts are refused."""

import json
import re
from copy import deepcopy

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import GridError
from partyd.learners.assemble import assemble_parts, export_part
from partyd.model.export import sealing
from partyd.model.export.part import read_part
from partyd.table import Domain
from tests.learners.by_hand import COLUMNS, boosted_views, tree_views
from tests.learners.export.opened import assembled, write_parts

both_learners = pytest.mark.parametrize(
    "make",
    [lambda: tree_views(layers=2, helpers=["h1"]), lambda: boosted_views(helpers=["h1"])[0]],
    ids=["id3", "boost"],
)


def refusal(paths):
    with pytest.raises(GridError) as caught:
        assemble_parts(paths)
    return str(caught.value).replace(f"{paths[0].parent}/", "")


def rewrite(path, **changes):
    """Change a part, and give it the right checksum."""
    part = msgspec.structs.replace(read_part(path), **changes)
    part.checksum = part.due_checksum()
    path.write_bytes(part.encode())


@pytest.mark.parametrize("classes", [("no", "yes"), ("a", "b", "c"), ()])
@pytest.mark.parametrize("columns", [COLUMNS, {1: COLUMNS[1]}])
def test_a_boosted_model_has_every_view_s_tests_and_the_leaves(tmp_path, columns, classes):
    views, leaves = boosted_views(columns, helpers=["h1"], classes=classes)
    model = assemble_parts(write_parts(views, tmp_path)[::-1]).to_json()
    assert [tree["leaves"] for tree in model["trees"]] == leaves.tolist()
    assert model["base"] == views[f"p{len(columns)}1"].base and model.get("classes") == (list(classes) or None)
    assert len(model["tests"]) == sum(len(views[f"p{column}1"].tests) for column in columns)
    for at, tree in enumerate(model["trees"]):
        for depth, test in enumerate(tree["tests"]):
            owner = views["h1"].trees[at].levels[depth].owner
            assert {"owner": owner, **model["tests"][test]} == views[f"p{owner}2"].to_json()["trees"][at]["levels"][
                depth
            ]


def test_a_tree_has_all_that_the_views_have_and_its_edges(tmp_path):
    views = tree_views(helpers=["h1"])
    nodes = assembled(views, tmp_path).to_json()["nodes"]
    edges = {"age": [0.1, 34, 16777217], "since": ["2022-01-08", "2023-05-23 00:00:01"]}
    for node, first, second in zip(nodes, *(views[name].to_json()["nodes"] for name in ("p11", "p21")), strict=True):
        assert node.pop("edges", None) == edges.get(node.get("attribute"))
        node.pop("bins", None)
        assert node == first | second


@both_learners
def test_a_member_that_lacks_any_one_part_opens_none_of_the_rest(make):
    views = make()
    parts = {name: export_part(view) for name, view in views.items()}
    for me, lacking, target in ((a, b, c) for a in views for b in views for c in views if len({a, b, c}) == 3):
        part = parts[target]
        pieces = {name: one.pieces[target] for name, one in parts.items() if name != target}
        assert sealing.unseal(part.content, pieces, part.heading())
        secrets = views[me].export_keys.values()
        known = {*secrets, *(sealing.piece(secret, owner) for secret in secrets for owner in views)}
        held = [one for name, one in parts.items() if name != lacking]
        known |= {key for one in held for key in (*one.pieces.values(), *one.marks.values())}
        known |= {sealing.piece(key, target) for key in known}
        assert pieces.pop(lacking) not in known
        assert sealing.unseal(part.content, pieces, part.heading()) is None


@both_learners
def test_a_sealed_part_shows_no_name_label_or_secret(make):
    for view in make().values():
        part = export_part(view)
        shown = part.heading() + part.content
        assert not re.search(b"clerk|since|repaid|domains", shown)
        assert not [key for key in view.export_keys.values() if msgspec.json.encode(key) in shown or key in shown]


def test_a_part_s_size_does_not_tell_short_labels_from_long_ones():
    sizes = {len(export_part(tree_views(classes=[label])["p21"]).content) for label in ("no", "yes")}
    assert len(sizes) == 1


@given(st.binary(max_size=40), st.sampled_from([0, 16383, 16384, 300_000]))
def test_padding_comes_off_exactly(end, size):
    content, pieces = bytes(size) + end, {"p21": b"k" * 16}
    assert sealing.unseal(sealing.seal(content, pieces, b"heading"), pieces, b"heading") == content


@pytest.mark.parametrize("columns", [COLUMNS, {1: COLUMNS[1]}])
def test_even_an_open_part_has_no_shares_and_no_leaves(columns):
    view = boosted_views(columns)[0]["p11"]
    content = export_part(view, sealed=False).content
    for tree in view.trees:
        assert tree.part in content and (tree.leaves or tree.shares[1])[:32] not in content
    assert msgspec.msgpack.encode(view.domains[0].top) not in content


def test_the_values_of_an_attribute_that_the_tree_does_not_use_stay_behind(tmp_path):
    views = tree_views()
    views["p11"].domains = [*COLUMNS[1], Domain.of("illness", ["gout"])]
    model = json.dumps(assembled(views, tmp_path).to_json())
    assert "illness" in model and "gout" not in model


@both_learners
def test_a_missing_or_doubled_part_is_named(tmp_path, make):
    paths = write_parts(make(), tmp_path)
    for path in paths:
        assert refusal([one for one in paths if one != path]).startswith(f"No part is given for {path.stem}. ")
    (copy := tmp_path / "copy").write_bytes(paths[1].read_bytes())
    assert refusal([*paths, copy]).startswith("The part of p21 is given more than once: p21.part, copy.")
    assert "p11 is given more than once: p11.part, p11.part" in refusal([paths[0], *paths[:-1]])


@both_learners
def test_a_part_of_another_model_or_training_is_named(tmp_path, make):
    views, other = make(), make()["p11"]
    assert refusal(write_parts(views | {"p11": other}, tmp_path)).startswith("p11.part (p11) is from another training")
    other.model = "churn"
    assert "p11.part (p11) is from another model, churn" in refusal(write_parts(views | {"p11": other}, tmp_path))
    other.model, other.id = "credit", views["p11"].id
    assert refusal(write_parts(views | {"p11": other}, tmp_path)).startswith("The keys in p11.part (p11) are from")


@both_learners
def test_a_damaged_part_is_named(tmp_path, make):
    paths = write_parts(make(), tmp_path)
    whole = paths[2].read_bytes()
    places = [*range(0, 700, 7), len(whole) // 2, len(whole) - 9]
    places = [at for at in places if whole[at + 1] != ord("=")]  # Base64's last digit has spare bits
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in places]
    for content in [b"", b"[]", b"\xff\xfe", b'{"a":' * 100_000, whole[:-100], b'{"version": 1}', *flipped]:
        paths[2].write_bytes(content)
        assert refusal(paths).startswith("p12.part ")
    paths[2].write_bytes(b'{"version": 99}')
    assert "p12.part has format version 99" in refusal(paths)
    paths[2].unlink()
    assert refusal(paths).startswith("Cannot read p12.part")


def test_an_altered_part_does_not_open(tmp_path):
    paths = write_parts(tree_views(), tmp_path)
    rewrite(paths[1], content=read_part(paths[1]).content[::-1])
    assert refusal(paths).startswith("p21.part (p21) does not open")


def test_a_part_with_a_node_out_of_range_is_named(tmp_path):
    views = tree_views()
    paths = write_parts(views, tmp_path)
    content = msgspec.msgpack.decode(export_part(views["p11"], sealed=False).content)
    content["nodes"][0]["children"][0] = 10**6
    rewrite(paths[0], sealed=False, content=msgspec.msgpack.encode(content))
    assert refusal(paths).startswith("p11.part is damaged, or is not a part (the nodes are no tree")


def test_stored_models_that_disagree_are_refused(tmp_path):
    views = boosted_views(layers=3)[0]
    odd = deepcopy(views)
    odd["p22"].base = [99.0]
    assert refusal(write_parts(odd, tmp_path)).startswith("p22.part (p22) holds another model than p21.part")
    views["p12"].trees[3].part = views["p12"].trees[2].part
    assert "do not add up to leaves" in refusal(write_parts(views, tmp_path))


def test_a_member_that_lost_its_keys_needs_the_others_unsealed(tmp_path):
    views = tree_views()
    due = assembled(views, tmp_path).to_json()
    views["p11"].export_keys = {}
    paths = write_parts(views, tmp_path)
    assert re.match(r"p11.part \(p11\) kept no export keys.* --unsealed: p21.part \(p21\)", refusal(paths))
    paths[1].write_bytes(export_part(views["p21"], sealed=False).encode())
    assert assemble_parts(paths).to_json() == due
