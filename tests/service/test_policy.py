"""Policy's bounds on learners, trees and bins, and consent to boosting."""

import json
from contextlib import nullcontext

import grpc
import pytest
import yaml

from partyd.admin.templates import OwnTable, config_text
from partyd.base.errors import ConfigError, Denied
from partyd.config import ClassifyPolicy, Policy, load_config
from partyd.service.policy import check_policy, joins_unasked
from partyd.terms.session import draw_up
from partyd.wire.channels import dial
from partyd.wire.pb.operator_pb2_grpc import OperatorStub
from partyd.wire.pb.session_pb2 import Name, Nothing, TrainRequest
from tests.support.daemons import Grid, edit_yaml, eventually, invoke, new_name
from tests.support.world import make_grid

BOOST = ["--learner", "boost", "--trees", "2", "--max-depth", "2"]
ROWS = {f"c{n}": [str(1000 + 37 * n), "yes" if n % 3 else "no"] for n in range(240)}
POLICIES = {
    "p11": {"auto_join": True, "max_trees": 5, "max_bins": 64},
    "p12": {"auto_join": True, "learners": ["id3", "boost"]},
}


def terms(**options):
    return draw_up(TrainRequest(name="test", **options), make_grid(1, 2))


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("bounds"), 1, 2, header=["salary", "class"], rows=ROWS, records=ROWS)
    for party, policy in POLICIES.items():
        edit_yaml(grid.config(party), policy=policy)
        grid.originals[grid.config(party)] = grid.config(party).read_bytes()
    with grid:
        yield grid


@pytest.fixture
def grid(pair):
    with pair.borrowed():
        yield pair


def offer_boosting(grid, *words):
    message = grid.fails("coordinator", "train", name := new_name(), *BOOST, *words, "--join-timeout", "1")
    assert f"Gave up waiting for p11. p11 must run `partyd join {name}`" in message
    return name


@pytest.mark.parametrize(
    ("policy", "options", "refusal"),
    [
        ({"learners": ["id3"]}, {"learner": "boost"}, "does not accept the learner boost. Use one of: id3"),
        ({"learners": ["boost"]}, {}, "does not accept the learner id3"),
        ({"learners": []}, {}, r"Use one of: \(none\)"),
        ({"min_rows": 20}, {"learner": "boost"}, r"name boost in `policy\.learners`"),
        ({"min_rows": 20, "learners": ["id3", "boost"]}, {"learner": "boost"}, None),
        ({"min_rows": 20, "learners": ["id3", "boost"]}, {}, "--min-rows 20 or more"),
        ({"max_depth": 3}, {"learner": "boost"}, "--max-depth 3 or less"),
        ({"max_depth": 4, "max_trees": 50, "max_bins": 32}, {"learner": "boost"}, None),
        ({"max_trees": 49}, {"learner": "boost"}, "--trees 49 or less"),
        ({"max_bins": 31}, {"learner": "boost"}, "--bins 31 or less"),
        ({"max_bins": 7}, {}, "--bins 7 or less"),
        ({"protocols": ["horizontal"]}, {"learner": "boost"}, "does not accept sealed"),
        ({}, {"learner": "boost", "trees": 1000, "max_depth": 8, "bins": 256}, None),
    ],
)
def test_bounds(policy, options, refusal):
    if refusal:
        with pytest.raises(Denied, match=refusal):
            check_policy(Policy(**policy), terms(**options))
    else:
        assert check_policy(Policy(**policy), terms(**options)) is None


def test_init_s_bounds_let_the_defaults_and_the_recommended_terms_through_and_no_more(tmp_path):
    (path := tmp_path / "party.yaml").write_text(
        config_text("p11", OwnTable(tmp_path / "data.csv", "id"), make_grid(2, 1))
    )
    policy = load_config(path).policy
    tuned = terms(
        learner="boost", trees=1000, max_depth=6, bins=64, validation="0.2", early_stopping=20, sample_tests=0.25
    )
    for usual in (terms(min_leaf_rows=20), terms(learner="boost"), tuned):
        check_policy(policy, usual)
        assert not joins_unasked(policy, usual)
    for greedy in (
        terms(),
        terms(min_leaf_rows=20, bins=256),
        terms(learner="boost", bins=65),
        terms(learner="boost", l2=0.5),
    ):
        with pytest.raises(Denied):
            check_policy(policy, greedy)
    assert policy.min_bin_rows >= 10


@pytest.mark.parametrize(
    ("key", "mend"),
    [
        ("classify.askers", "`[]` means nobody, and leaving the key out means all"),
        ("classify.clients", "`[]` means nobody, and leaving the key out means all"),
        ("learners", "`[]` means none"),
        ("protocols", "`[]` means none"),
        ("classify.repeats_per_id", "Give it a number"),
        ("min_l2", "Give it a number"),
        ("max_other_tests", "Give it a number"),
    ],
)
def test_a_key_of_policy_that_is_left_empty_is_refused(pair, key, mend):
    config = yaml.safe_load(pair.config("p11").read_text())
    del config["policy"]
    keys = "".join(f"{'  ' * depth}{part}:\n" for depth, part in enumerate(["policy", *key.split(".")]))
    (path := pair.folder / "p11/empty.yaml").write_text(f"{yaml.safe_dump(config)}{keys}      # - p12\n")
    result = invoke("partyd", "check", "--config", path)
    assert result.exit_code == 1 and f"`policy.{key}` is empty. {mend}" in result.stderr


def test_only_a_released_key_may_be_left_empty(pair):
    released = {"max_depth", "max_trees", "max_bins", "max_ids", "ids_per_hour", "requests_per_minute"}
    config, path = yaml.safe_load(pair.config("p11").read_text()), pair.folder / "p11/empty.yaml"
    changes = {key: {"policy": {key: None}} for key in Policy.__struct_encode_fields__}
    changes |= {key: {"policy": {"classify": {key: None}}} for key in ClassifyPolicy.__struct_encode_fields__}
    for key in ("weight", "validation", "label_epsilon", "monotone", "reasons"):
        changes[key] = {"data": config["data"] | {key: None}}
    for key, change in (changes | {"tables": {"tables": None}}).items():
        path.write_text(yaml.safe_dump(config | change))
        with nullcontext() if key in released else pytest.raises(ConfigError, match=f"{key}`"):
            load_config(path)


@pytest.mark.parametrize(
    ("words", "mend"), [(["--bins", "256"], "--bins 64 or less"), (["--learner", "boost"], "--trees 5 or less")]
)
def test_a_daemon_enforces_its_bounds(grid, words, mend):
    message = grid.fails("coordinator", "train", new_name(), *words)
    assert "p11 refuses" in message and mend in message


def test_auto_join_is_for_id3_unless_it_names_boosting(grid):
    grid.train("--max-depth", "1")
    name = offer_boosting(grid)
    assert [grid.session(party, name)["state"] for party in grid.parties] == ["offered", "joined"]
    shown = " ".join(grid.ok("p11", "join", name, "--yes", "--details").split())
    for expected in ["--learner boost", "--trees 2", "pooled sums of gradients", "leaf has no least size"]:
        assert expected in shown
    assert "--min-rows" not in shown and "most frequent class" not in shown

    grid.order("p12", "hold round-2")
    train = grid.begin("coordinator", "train", name)
    eventually((grid.folder / "p12/held").exists)
    journals = list(grid.folder.glob(f"*/state/sessions/{name}.rounds"))
    assert [json.loads(path.read_text().splitlines()[0])["version"] for path in journals] == [2, 2, 2]
    grid.order("p12")
    train.ends(0)


@pytest.mark.parametrize(("bins", "is_thin"), [("13", True), ("12", False)])
def test_join_warns_of_thin_bins(grid, bins, is_thin):
    shown = " ".join(grid.ok("p11", "join", offer_boosting(grid, "--bins", bins), "--yes", "--details").split())
    assert (f"Thin bins: --bins {bins} leaves under 10 of this party's 120 rows" in shown) == is_thin


def test_join_warns_of_thin_bins_in_a_single_tree(grid):
    name, train = grid.train_until_held("p12", "round-1", "--bins", "64")
    grid.ok("p11", "leave", name)
    train.ends(1)
    shown = " ".join(grid.ok("p11", "join", name, "--yes", "--details").split())
    assert "Thin bins: --bins 64" in shown and "bin of salary" in shown


def test_the_calls_of_a_join_that_knows_only_id3_cannot_join_boosting(grid):
    name = offer_boosting(grid)
    with dial("p11", grid.file.address("p11"), grid.tls("p11")) as channel:
        daemon = OperatorStub(channel)
        (offered,) = (one.terms for one in daemon.Status(Nothing()).sessions if one.terms.name == name)
        for call, request in [(daemon.AwaitSession, Name(name=name)), (daemon.Join, offered)]:
            with pytest.raises(grpc.RpcError, match="this `partyd join` cannot show"):
                call(request, timeout=30)
    assert grid.session("p11", name)["state"] == "offered"
