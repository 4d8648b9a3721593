"""What answers tell, and what a refusal costs, between two parties and a helper. p21 holds the label."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from partyd.admin.local import own_client
from partyd.base.errors import GridError
from partyd.config import load_config
from partyd.learners.store import ModelStore
from partyd.wire.pb.classify_pb2 import Intent
from tests.support.boosting import OpenModel
from tests.support.daemons import HEADER, MARK, Grid, edit_yaml, marked_rows, read_csv

RECORDS = marked_rows(90, seed=5)
IDS = list(RECORDS)
BOOST = ("--learner", "boost", "--trees", "3", "--max-depth", "3", "--learning-rate", "0.7", "--l2", "1")
RULES = {
    "p11": {"repeats_per_id": 2, "margin_step": 0.125, "facts": True, "max_ids": 40},
    "p21": {"facts": True},
    "h1": {"margin_step": 0.25},
}


def set_rules(grid, member, **more):
    policy = {"auto_join": True, "learners": ["id3", "boost"], "classify": RULES[member] | more}
    edit_yaml(grid.config(member), policy=policy)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("answers"), 2, 1, records=RECORDS, helpers=1)
    for member in RULES:
        set_rules(grid, member)
    with grid:
        grid.boosted, grid.single = grid.train(*BOOST), grid.train()
        grid.stop("coordinator")
        yield grid


def restart(grid, member, **more):
    set_rules(grid, member, **more)
    grid.restart(member)


def ask(grid, verb, model, ids, asker="p21", **more):
    with own_client(load_config(grid.config(asker))) as client:
        return getattr(client, verb)(model, ids, **more)


def spent(grid):
    return [grid.json(member, "audit")["classify"] for member in RULES]


def check_rounded(grid, ids, step):
    model = OpenModel.of(ModelStore(grid.state(member)).load(grid.boosted) for member in RULES)
    exact = model.margins(HEADER, [RECORDS[record] for record in ids])[:, 0]
    rows = read_csv(grid.ok("p21", "score", grid.boosted, *ids))[1:]
    found = [np.log(float(second) / float(first)) for _, first, second in rows]
    assert np.allclose(found, np.floor(exact / step + 0.5) * step)


def test_margins_are_rounded_to_the_largest_step(grid):
    check_rounded(grid, IDS[:20], 0.25)
    check_rounded(grid, IDS[:1], 0.25)


def test_repeats_are_counted_over_models_with_facts_and_across_a_restart(grid):
    often, once, fresh = IDS[20:23]
    facts = {often: dict(zip(HEADER[:-1], RECORDS[often], strict=False))}
    assert ask(grid, "score", grid.boosted, [often, "nobody"], facts=facts)[0].probabilities
    assert all(one.label for one in ask(grid, "classify", grid.single, [often, once]))
    restart(grid, "p11")
    for verb, model in [("score", grid.boosted), ("classify", grid.single)]:
        answers = ask(grid, verb, model, [often, fresh, "nobody"])
        assert [(one.missing_at, one.withheld) for one in answers[:2]] == [("p11", True), (None, False)]
        assert answers[2].missing_at and not answers[2].withheld
    message = grid.fails("p21", "score", grid.boosted, often, once)
    assert "p11 withholds 1 ID(s)" in message and "repeats_per_id" in message and "raining row" not in message
    assert ask(grid, "score", grid.boosted, [often], asker="p11")[0].probabilities  # another asker

    summary = grid.json("p11", "audit")
    assert summary["repeats"]["p21"]["most_times"] == 5 and summary["classify"]["p21"]["ids_past_repeats"] == 3
    assert grid.json("p11", "audit", "--most-asked", "1") == [{"id": often, "by": "p21", "times": 5}]
    assert often in grid.ok("p11", "audit", "--most-asked", "1") and MARK not in grid.ok("p11", "audit")
    files = [*grid.state("p11").glob("repeats/*"), *grid.state("p11").glob("audit*")]
    assert not any(MARK.encode() in path.read_bytes() for path in files if path.is_file())


def test_a_refusal_tells_nothing_of_which_ids_a_party_counted(grid):
    def room():
        with own_client(load_config(grid.config("p11"))) as client, pytest.raises(GridError) as refusal:
            client._check(Intent(model=grid.single, wants_class=True, ids=10**9), 30)
        return int(re.search(r"([\d,]+) more would fit", str(refusal.value))[1].replace(",", ""))

    before = room()
    for spent_so_far, record in enumerate([IDS[60], "nobody"], 1):
        ask(grid, "classify", grid.single, [record], asker="p11")
        assert room() == before - spent_so_far


def test_several_parties_ask_at_once(grid):
    many = [f"nobody-{number}" for number in range(39)]

    def job(number):
        return ask(grid, "score", grid.boosted, [IDS[30 + number], *many], asker=["p11", "p21"][number % 2])

    with ThreadPoolExecutor(6) as pool:
        assert all(scores[0].probabilities for scores in pool.map(job, range(6)))


def test_a_helper_enforces_its_policy_and_its_refusal_spends_nothing(grid):
    assert ask(grid, "score", grid.boosted, [IDS[40]])[0].probabilities
    restart(grid, "h1", answers=["label"], ids_per_hour=89)
    before = spent(grid)
    assert "h1 does not let p21 have scores" in grid.fails("p21", "score", grid.boosted, IDS[41])
    assert "policy.classify.answers" in grid.fails("p21", "evaluate", grid.boosted)
    assert "p11 allows p21 40 IDs in one request" in grid.fails("p21", "classify", grid.single, *IDS[:41])
    assert spent(grid) == before
    assert ask(grid, "classify", grid.boosted, [IDS[41]])[0].label


def test_many_requests_are_refused_before_the_first_with_what_would_fit(grid, tmp_path):
    restart(grid, "p11", max_ids=10_000, ids_per_hour=10_000)
    restart(grid, "h1", ids_per_hour=89)
    before = spent(grid)
    (ids := tmp_path / "ids").write_text("\n".join(f"n{number}" for number in range(10_001)))
    assert "This needs 10,001, and 10,000 would fit" in grid.fails("p21", "classify", grid.single, "--ids", ids)
    restart(grid, "p11", margin_step=1)
    assert "This needs 90, and 8" in grid.fails("p21", "evaluate", grid.boosted)
    assert spent(grid) == before
    check_rounded(grid, IDS[42:43], 1)
    assert grid.json("p21", "evaluate", grid.single)["records"] > 40  # in requests of p11's size
