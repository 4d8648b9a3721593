"""Helpers take the seats that could open data, and the models stay the same."""

import pytest

from partyd.base.errors import GridError
from partyd.grid.grid_file import Grid, Helper, Seat
from partyd.grid.organisations import check_merging, check_roles
from partyd.learners.id3.counting import layer_counts
from partyd.terms.session import draw_up
from partyd.training import disclosure
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support import boosting, daemons
from tests.support.boosting import OpenModel, ask, mixed_rows
from tests.support.reference import joined_tree
from tests.support.session import deal, train
from tests.support.uniform import looks_uniform
from tests.support.world import make_grid

ROWS = list(daemons.ROWS.values())


@pytest.mark.parametrize(
    ("shape", "judges", "trio"),
    [
        ((2, 1, 1), ("h1", "p21"), ["h1", "p11", "p21"]),
        ((2, 2, 2), ("h1", "h2"), ["h1", "p11", "p21"]),
        ((3, 2, 1), ("h1", "p32"), ["p11", "p21", "p31"]),
        ((3, 2, 3), ("h1", "h2"), ["h1", "h2", "h3"]),
    ],
)
def test_the_seats_that_helpers_take(shape, judges, trio):
    grid = make_grid(*shape)
    assert (grid.judge_pair, grid.trio(1)) == (judges, trio)
    assert make_grid(*shape, judges=["p11", "p21"]).judge_pair == ("p11", "p21")
    assert grid.digest != make_grid(*shape[:2]).digest


@pytest.mark.parametrize(
    ("protocol", "columns", "layers", "helpers"),
    [
        *[("sealed", *shape) for shape in [(2, 1, 1), (2, 2, 2), (3, 1, 1), (3, 2, 3), (1, 2, 1), (1, 3, 3)]],
        ("horizontal-merge", 2, 2, 1),
        ("vertical-merge", 2, 1, 2),
    ],
)
def test_id3_gives_the_same_tree_and_no_text_reaches_a_helper(protocol, columns, layers, helpers):
    ids = lambda layer, row: f"{daemons.MARK}-{layer}-{row}"  # noqa: E731
    outcome = train(
        daemons.HEADER, deal(ROWS, layers), columns, ids, protocol=protocol, roles={"helpers": helpers}, resume_at=[2]
    )
    assert joined_tree(view.to_json() for view in outcome.views.values()) == daemons.TREE
    for number in range(1, helpers + 1):
        received, view = outcome.world.received(f"h{number}"), outcome.views[f"h{number}"]
        assert received and not any(daemons.MARK.encode() in one.raw for one in received)
        assert not any(one.step.startswith(("prepare/align", "prepare/values", "prepare/layer")) for one in received)
        assert view.column is None and daemons.MARK not in repr(view)


def test_a_helper_takes_part_where_no_attribute_is_significant():
    rows = [[str(n % 2), str(n // 2 % 2), str(n // 4 % 2)] for n in range(40)]
    outcome = train(["a", "b", "y"], [rows], 2, roles={"helpers": 1}, significance=0.001)
    assert [len(view.nodes) for view in outcome.views.values()] == [1, 1, 1]


@pytest.mark.parametrize(
    ("columns", "layers", "helpers", "classes"), [(2, 1, 1, 2), (3, 2, 3, 3), (2, 1, 3, 0), (3, 1, 2, 2), (1, 2, 2, 2)]
)
def test_boosting_passes_the_replay_and_no_score_reaches_a_helper(columns, layers, helpers, classes):
    rows, terms = mixed_rows(200, classes, seed=1), {"task": "classify" if classes else "regress", "bins": 4}
    outcome = train(
        boosting.HEADER,
        deal(rows, layers),
        columns,
        roles={"helpers": helpers},
        resume_at=[1],
        **{"learner": "boost", "trees": 2, "max_depth": 2, **terms},
    )
    model, world = OpenModel.of(outcome.views.values()), type(outcome.world)()
    model.replay(boosting.HEADER, rows)
    scores = ask(outcome.views, boosting.HEADER, rows, "p11", world=world)
    assert abs(scores - model.margins(boosting.HEADER, rows)).max() <= 1 / 512
    for helper in (f"h{number}" for number in range(1, helpers + 1)):
        view = outcome.views[helper]
        assert not (view.tests or view.classes or view.base or view.domains or view.trees[0].leaves)
        assert not world.received(helper, "output_share")
        assert not outcome.world.received(helper, "output_share", step="hand-out")
        assert all(looks_uniform(one.body.data) for one in world.received(helper))


def test_a_helper_without_its_mask_would_see_the_table(monkeypatch):
    def tables_look_uniform():
        world = train(daemons.HEADER, [ROWS * 20], 2, roles={"helpers": 3}, max_depth=1).world
        return all(looks_uniform(one.body.data) for one in world.received("h2", "input_share"))

    assert tables_look_uniform()
    monkeypatch.setattr("partyd.protocols.trio.shares.Trio.mask", lambda self, ctx, partner, like: 0 * like)
    assert not tables_look_uniform()


def test_a_trio_with_an_outsider_gets_the_rows_in_a_fresh_order(monkeypatch):
    orders, start = [], layer_counts.LayerCounts.share_tables

    async def recording(self, ctx):
        if ctx.me == "p11":
            orders.append(self._prepared.table.codes[0].tolist())
        await start(self, ctx)

    monkeypatch.setattr(layer_counts.LayerCounts, "share_tables", recording)
    for _ in range(2):
        train(daemons.HEADER, [ROWS], 2, roles={"helpers": 1}, max_depth=0)
    assert orders[0] != orders[1] and sorted(orders[0]) == sorted(orders[1])


def test_with_three_helpers_no_coalition_of_parties_opens_a_table_or_counts():
    grid = make_grid(3, 2, 3)
    told = disclosure.coalitions(grid, draw_up(TrainRequest(name="x"), grid), "p11")
    about_rounds = [sentence for sentence in told if "whole table" in sentence or "pooled counts at" in sentence]
    assert len(about_rounds) == 2 and not any(
        "p" + str(n) in one.split(" could")[0] for one in about_rounds for n in (1, 2, 3)
    )


def organised(by_party, helpers=(), **roles):
    seats = [
        Seat(name=name, column=int(name[1]), layer=int(name[2]), address="127.0.0.1:1", organisation=organisation)
        for name, organisation in by_party.items()
    ]
    others = [Helper(name=f"h{n}", address="127.0.0.1:1", organisation=one) for n, one in enumerate(helpers, 1)]
    return Grid(version=3, coordinator="127.0.0.1:1", parties=seats, helpers=others, **roles)


TWO_FIRMS = {"p11": "Bank", "p12": "bank ", "p21": "shop", "p22": "shop"}


def check_trios(grid):
    return check_roles(grid, {layer: grid.trio(layer) for layer in range(1, grid.layers + 1)})


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (organised(TWO_FIRMS), "p12 and p11 both belong to .* trio of layer 1 .* Boosting needs neither"),
        (organised(TWO_FIRMS, ["shop"]), "h1 and p22 both belong to shop, which as two judges"),
        (organised(TWO_FIRMS, ["a", "b", "b"]), "h2 and h3 both belong to b"),
        (organised(TWO_FIRMS, ["a"], judges=["h1", "p11", "p12"]), "p11 and p12 both belong to .* as two judges"),
    ],
)
def test_roles_that_let_one_organisation_open_anothers_data_are_refused(grid, message):
    with pytest.raises(GridError, match=message):
        check_trios(grid)


def test_an_organisation_may_not_both_count_and_blind_merged_sets():
    with pytest.raises(GridError, match=r"p11 and p12 both belong to .* Use --protocol sealed"):
        check_merging(organised(TWO_FIRMS, [None]))
    assert check_merging(organised({"p11": "north", "p21": "north", "p12": "south", "p22": "south"})) is None


def test_other_roles_are_accepted_and_join_counts_an_organisation_as_one():
    assert check_trios(organised(TWO_FIRMS, [None])) is None
    assert check_roles(organised(TWO_FIRMS), {}) is None
    assert check_trios(organised(dict.fromkeys(TWO_FIRMS, "one"))) is None
    grid = organised(TWO_FIRMS, [None])
    told = disclosure.coalitions(grid, draw_up(TrainRequest(name="x", learner="boost"), grid), "p11")
    assert any(sentence.startswith("p21 and p22, which are one organisation,") for sentence in told)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 1}, "need `version: 2`"), ({"helpers": [Helper(name="p11", address="h:1")]}, "one name")],
)
def test_a_faulty_list_of_helpers_is_refused(change, message):
    grid = make_grid(2, 1, 1)
    with pytest.raises(ValueError, match=message):
        Grid(**{"version": 2, "coordinator": "h:1", "parties": grid.parties, "helpers": grid.helpers, **change})
