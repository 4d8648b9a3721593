"""Two organisations boost and score with no third member: who holds what, the model, and what each receives."""

import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.protocols.pair.bulk import link
from partyd.terms.session import draw_up, fallback
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.learners.boosting import test_privacy
from tests.support.boosting import HEADER, OpenModel, ask, mixed_rows
from tests.support.session import deal, train
from tests.support.uniform import looks_uniform
from tests.support.world import World, make_grid

GRIDS = {
    "2x1": (1, {}),
    "two firms in two layers": (2, {"firms": "aabb"}),
    "crosswise": (2, {"firms": "abba", "judges": ["p11", "p21"]}),
    "a pair and two trios": (3, {"firms": "aabbcd"}),
}


def boost(rows, grid, header=HEADER, **terms):
    layers, roles = GRIDS[grid]
    terms = {"learner": "boost", "trees": 3, "max_depth": 2, "bins": 4, **terms}
    return train(header, deal(rows, layers), 2, roles=roles, **terms)


@pytest.mark.parametrize(
    ("columns", "layers", "roles", "holders"),
    [
        (2, 1, {}, [2]),
        (2, 1, {"firms": "aa"}, [2]),
        (2, 1, {"helpers": 1}, [3]),
        (2, 2, {}, [3, 3]),
        (2, 2, {"firms": "aabb"}, [2, 2]),
        (2, 2, {"firms": "aabb", "helpers": 1}, [3, 3]),
        (2, 2, {"firms": "aaaa"}, [3, 3]),
        (2, 2, {"firms": "aabb", "trios": [["p11", "p21", "p12"]] * 2}, [3, 3]),
        (2, 3, {"firms": "aabbcd"}, [2, 3, 3]),
        (3, 1, {"firms": "aab"}, [3]),
    ],
)
def test_a_pair_serves_only_where_no_trio_of_three_organisations_can(columns, layers, roles, holders):
    grid = make_grid(columns, layers, **roles)
    assert [len(grid.holders(layer + 1)) for layer in range(layers)] == holders
    terms = draw_up(TrainRequest(name="m", learner="boost"), grid)
    assert (terms.wire_version == 3) == (2 in holders) and fallback(terms, grid) is None


@settings(max_examples=6)
@given(st.sampled_from(list(GRIDS)), st.sampled_from([0, 2, 3]), st.integers(12, 300), st.integers(0, 2**32))
def test_the_model_is_the_pooled_tables_and_scores_as_it_does(grid, classes, count, seed):
    rows = mixed_rows(count, classes, seed)
    views = boost(rows, grid, task="classify" if classes else "regress", resume_at=[2]).views
    model, records = OpenModel.of(views.values()), mixed_rows(20, classes, seed + 1)
    model.replay(HEADER, rows)
    for asker in ("p11", "p21"):
        assert np.abs(ask(views, HEADER, records, asker) - model.margins(HEADER, records)).max() <= 1 / 256
    if classes == 3:
        due = model.margins(HEADER, records)
        found = due[np.arange(20), ask(views, HEADER, records, "p21", wants_class=True)]
        assert (found >= due.max(axis=1) - 1 / 256).all()


def test_a_released_daemon_cannot_take_the_model_for_a_trios():
    assert {view.version for view in boost(mixed_rows(30, 2, 1), "2x1", trees=1).views.values()} == {3}


def sizes_of(world):
    return sorted((sent.receiver, sent.sender, sent.step, sent.kind, len(sent.raw)) for sent in world.sent)


def not_uniform(world, steps=("",)):
    """Such steps. Only `reveal` and `open` may open anything, and base OTs are points of a curve."""
    streams = defaultdict(bytes)
    for one in world.sent:
        if one.step.startswith(steps) and one.kind != "base_ot_keys" and not re.search("reveal|/open", one.step):
            streams[one.receiver, one.sender, re.sub(r"\d+", "", one.step), one.kind] += one.body.data
    assert len(streams) > 8
    return {step for (_, _, step, _), data in streams.items() if not looks_uniform(data)}


def skewed(seed, grid, task="classify", **terms):
    rows = test_privacy.table(seed, seed, "ab"[seed - 1], task == "regress")
    return boost(rows, grid, test_privacy.HEADER, trees=2, max_depth=2, learning_rate=0.1, task=task, **terms), rows


@pytest.mark.parametrize(("grid", "task"), [("2x1", "classify"), ("two firms in two layers", "regress")])
def test_messages_depend_on_public_sizes_and_the_chosen_columns_only_and_look_uniform(grid, task):
    (one, rows), (other, other_rows) = skewed(1, grid, task), skewed(2, grid, task)
    assert OpenModel.of(one.views.values()).trees[0][0] != OpenModel.of(other.views.values()).trees[0][0]
    assert sizes_of(one.world) == sizes_of(other.world)
    assert not_uniform(one.world, ("tables/share", "round")) == set()

    first, second = World(), World()
    ask(one.views, test_privacy.HEADER, rows[:500], "p21", world=first)
    ask(other.views, test_privacy.HEADER, other_rows[:500], "p21", world=second, lacking={"p11": [3, 4]})
    assert sizes_of(first) == sizes_of(second) and not_uniform(first) == set()
    assert [sent.receiver for sent in first.received(kind="output_share")] == ["p21"]


@pytest.mark.parametrize("step", ["line/turns", "saturate", "noise"])
def test_a_missing_pad_is_seen(monkeypatch, step):
    offered, chosen = link.Link.offered_pads, link.Link.chosen_pads
    monkeypatch.setattr(link.Link, "offered_pads", lambda me, at, *rest: offered(me, at, *rest) * (step not in at.step))
    monkeypatch.setattr(link.Link, "chosen_pads", lambda me, at, *rest: chosen(me, at, *rest) * (step not in at.step))
    assert any(step in found for found in not_uniform(skewed(1, "2x1")[0].world, ("round",)))


def test_no_organisation_can_open_a_leaf_from_what_its_parties_store():
    views = boost(mixed_rows(200, 2, 1), "two firms in two layers", trees=1, max_depth=6).views
    held = {party: view.words(view.trees[0].shares[view.layer])[0] for party, view in views.items()}
    for one, other in combinations(held, 2):
        opens = any(not looks_uniform((held[one] + sign * held[other]).tobytes()) for sign in (1, 2**64 - 1))
        assert opens == (views[one].layer == views[other].layer)
