"""`partyd explain` between two parties and a helper. p21 holds the label."""

import json

import grpc
import pytest
import yaml

from gridid3 import Party
from partyd.admin.local import own_client
from partyd.base.errors import ConfigError, Denied
from partyd.config import load_config
from partyd.learners.store import ModelStore
from partyd.wire.channels import dial
from partyd.wire.pb.scoring_pb2 import ScoreQuery
from partyd.wire.pb.scoring_pb2_grpc import ScorerStub
from tests.support.boosting import HEADER, OpenModel, mixed_rows
from tests.support.daemons import Grid, edit_yaml, eventually, read_csv
from tests.support.explaining import contributions

ROWS = {f"t{n}": row for n, row in enumerate(mixed_rows(150, 2, seed=1))}
RECORDS = {f"r{n}": row for n, row in enumerate(mixed_rows(40, 2, seed=2))}
IDS, MEMBERS = list(RECORDS), ("p11", "p21", "h1")
BOOST = ("--learner", "boost", "--trees", "4", "--max-depth", "3", "--l2", "1")
FORMULA = '=HYPERLINK("x"), or age'


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explaining")
    grid = Grid.split(folder, 2, 1, header=HEADER, rows=ROWS, records=RECORDS, helpers=1)
    grid.rewrite("p11", "records.csv", lambda rows: [row for row in rows if row[0] != "r39"])
    with grid:
        grid.model, grid.plain = grid.train(*BOOST, "--explain"), grid.train(*BOOST, "--trees", "1")
        grid.filling = grid.train(*BOOST, "--explain", "--keep-unmatched", "--trees", "1")
        grid.stop("coordinator")
        yield grid


@pytest.fixture
def grid(running):
    for member in MEMBERS:
        configure(running, member)
    return running


def configure(grid, member, reasons=None, **rules):
    """A running daemon takes it up. A rule of None is left out."""
    config = yaml.safe_load(grid.originals[grid.config(member)])
    merged = config["policy"]["classify"] | rules
    config["policy"]["classify"] = {key: value for key, value in merged.items() if value is not None}
    if member == "p11":
        config["data"]["reasons"] = {"AGE": FORMULA} if reasons is None else reasons
    edit_yaml(grid.config(member), **config)
    eventually(lambda: "still checking" not in grid.run(member, "status").output)


def explain(grid, ids, asker="p21", **more):
    with own_client(load_config(grid.config(asker))) as client:
        return client.explain(grid.model, ids, **more)


def test_the_command_gives_the_contributions_of_the_definition_and_reasons_in_their_owners_words(grid):
    model = OpenModel.of(ModelStore(grid.state(member)).load(grid.model) for member in MEMBERS)
    asked = [*IDS[20::-1], IDS[0]]
    base, due = contributions(model, HEADER, list(ROWS.values()), [RECORDS[record] for record in asked])
    answers = grid.json("p21", "explain", grid.model, *asked)
    for n, answer in enumerate(answers):
        assert list(answer) == ["id", "base", "contributions", "columns", "reasons"] and answer["id"] == asked[n]
        assert answer["base"] == pytest.approx(base, abs=0.003)
        assert answer["contributions"] == pytest.approx({name: due[name][n] for name in ("owner", "cars")}, abs=0.003)
        assert answer["columns"] == pytest.approx({"1": due["age"][n] + due["job"][n]}, abs=0.003)
    named = {(reason["column"], reason["reason"]) for answer in answers for reason in answer["reasons"]}
    assert {(1, FORMULA), (1, "p11")} <= named <= {(1, FORMULA), (1, "p11"), (2, "owner"), (2, "cars")}

    header, *rows = read_csv(grid.ok("p21", "explain", grid.model, *asked))
    assert header == ["id", "reason 1", "reason 2", "reason 3", "reason 4", "base", "owner", "cars", "column 1"]
    assert f"'{FORMULA}" in {row[1] for row in rows} and float(rows[0][-1]) == answers[0]["columns"]["1"]


def test_toward_turns_the_sign_at_a_party_without_the_label_and_facts_replace_its_record(grid):
    (usual,), (turned,) = explain(grid, IDS[:1], "p11"), (found := explain(grid, IDS[:1], "p11", toward="class-0"))
    assert found.toward == "class-0" and turned.contributions == {name: -x for name, x in usual.contributions.items()}
    young, old = (explain(grid, IDS[:1], "p11", facts={IDS[0]: {"age": age, "job": "job-a"}})[0] for age in (20, 75))
    assert young.contributions["age"] < 0 < old.contributions["age"] and old.reasons[0].reason == FORMULA
    for asker in ("p11", "p21"):
        assert "is not a class of the model" in grid.fails(asker, "explain", grid.model, "r0", "--toward", "maybe")


def test_a_lacking_id_has_no_explanation_unless_the_model_fills_gaps(grid):
    result = grid.run("p21", "explain", grid.model, "r39", "r0", "--json")
    lacking, held = json.loads(result.stdout)
    assert result.exit_code == 1 and lacking == {"id": "r39", "missing_at": "p11", "withheld": False} and "base" in held
    filled, held = grid.json("p21", "explain", grid.filling, "r39", "r0")
    assert (filled["filled_at"], held["filled_at"]) == (["p11"], []) and "columns" in filled
    result = grid.run("p21", "explain", grid.filling, "r39", "r0")
    assert [row[-1] for row in read_csv(result.stdout)] == ["filled_at", "p11", ""]
    assert "Do not give such a reason to the person" in result.stderr
    assert list(Party(grid.config("p21")).explain(grid.filling, ["r0"])["filled_at"]) == [""]
    assert "filled_at" not in grid.ok("p21", "explain", grid.model, "r0")
    assert explain(grid, []) == []


@pytest.mark.parametrize("member", MEMBERS)
def test_every_members_policy_decides_what_is_opened(grid, member):
    for kind, keys in (("reasons", {"reasons"}), ("contributions", {"base", "contributions", "columns"})):
        configure(grid, member, answers=[kind])
        before = grid.json(member, "audit")["classify"]
        assert set(grid.json("p21", "explain", grid.model, "r1")[0]) == {"id", *keys}
        ((asker, after),) = [
            one for one in grid.json(member, "audit")["classify"].items() if one[1] != before.get(one[0])
        ]
        changed = {key for key, count in after.items() if count != before.get(asker, {}).get(key)}
        assert changed == {"requests", "ids", f"ids_with_{kind}"}
    assert "have scores" in grid.fails("p21", "score", grid.model, "r1")
    configure(grid, member, answers=None)  # as in a released config
    assert f"{member} does not let" in grid.fails("p21", "explain", grid.model, "r1")


def test_policies_with_no_kind_in_common_refuse_and_a_party_checks_the_query_itself(grid):
    configure(grid, "p11", answers=["reasons"])
    configure(grid, "h1", answers=["contributions"])
    with pytest.raises(Denied, match="h1 does not allow reasons, and p11 does not allow contributions"):
        explain(grid, IDS[:1])
    view = ModelStore(grid.state("p21")).load(grid.model)
    query = ScoreQuery(id="a" * 24, model=view.model, model_id=view.id, size=1, ids=["r0"], opens=["contributions"])
    channel = dial("p11", grid.file.address("p11"), grid.tls("p21"))
    with channel, pytest.raises(grpc.RpcError, match="does not let p21 have contributions"):
        ScorerStub(channel).TakePart(query, timeout=60)


def test_the_step_the_limits_and_repeats_hold_as_for_scores(grid):
    configure(grid, "h1", margin_step=0.25)
    configure(grid, "p11", max_ids=5, repeats_per_id=1)
    first = explain(grid, IDS[30:35])
    amounts = [x for one in first for x in (one.base, *one.contributions.values(), *one.columns.values())]
    assert any(amounts) and not any(amount % 0.25 for amount in amounts)
    (again,) = explain(grid, IDS[30:31])
    assert (again.missing_at, again.withheld, again.base, again.reasons) == ("p11", True, None, None)
    with pytest.raises(Denied, match="max_ids"):
        explain(grid, IDS[:6])


def test_a_model_without_the_term_is_refused_with_the_mend(grid):
    assert "Train another with --explain" in grid.fails("p21", "explain", grid.plain, "r0")


def test_check_warns_of_a_reason_for_no_attribute(grid):
    configure(grid, "p11", {"AGE ": "Age", "jbo": "Work"})
    warnings = [line for line in grid.ok("p11", "check").splitlines() if "data.reasons" in line]
    assert len(warnings) == 1 and "jbo" in warnings[0]


@pytest.mark.parametrize("reasons", [{"age": ""}, {"age": "a\x1b[2Jb"}, {"age": "é" * 251}, {"age": "a", "Age": "b"}])
def test_a_reason_is_one_short_line(grid, reasons):
    configure(grid, "p11", reasons)
    with pytest.raises(ConfigError, match=r"data\.reasons"):
        load_config(grid.config("p11"))
