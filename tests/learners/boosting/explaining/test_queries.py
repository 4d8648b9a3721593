"""Explanations in memory: against the definition and the `shap` library, and what each member receives."""

import re
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest

from partyd.base.errors import OpenError
from partyd.engines.pair.rows import PairRows
from partyd.engines.trio.rows import TrioRows
from partyd.learners.boosting.explaining import query, sums
from tests.learners.boosting.explaining.test_training import assembled
from tests.learners.boosting.test_building import boost, task_of
from tests.support.boosting import HEADER, OpenModel, mixed_rows
from tests.support.explaining import BOTH, ask_why, contributions, reached
from tests.support.uniform import looks_uniform
from tests.support.world import World

TEXTS = {"age": "Too young or old", "job": "Kind of work", "cars": "Kind of work"}
STEP = 1 / 256


@cache
def trained(grid, classes=2):
    rows = mixed_rows(150, classes, seed=1)
    return rows, boost(rows, grid, explain=True, task=task_of(classes), trees=4, max_depth=3, l2=1)


def due_reasons(views, asker, due, texts, step):
    """For each record, the amount of each reason in steps."""
    layer, amounts = views[asker].layer, Counter()
    for view in (view for view in views.values() if view.layer == layer):
        for name in (domain.name for domain in view.domains):
            amounts[view.column, texts.get(name, name if view.party == asker else view.party)] += due[name] / step
    return amounts


def check(views, rows, asked, asker, *, texts=TEXTS, sign=1, step=STEP, **how):
    model, view = OpenModel.of(views.values()), views[asker]
    base, due = contributions(model, HEADER, rows, asked)
    base, due = sign * base / model.scale, {name: sign * amounts / model.scale for name, amounts in due.items()}
    found, near = ask_why(views, asked, asker, reasons=texts, step=step, **how), {"abs": step / 2 + 2e-4}

    assert found.base == pytest.approx(np.full(len(asked), base), **near)
    assert set(found.attributes) == {view.domains[used].name for used in view.used_attributes}
    assert all(amounts == pytest.approx(due[name], **near) for name, amounts in found.attributes.items())
    others = {one.column: one.domains for one in views.values() if one.column not in (None, view.column)}
    assert set(found.columns) == set(others)
    for column, domains in others.items():
        assert found.columns[column] == pytest.approx(sum(due[domain.name] for domain in domains), **near)
    assert not any((one % step).any() for one in [found.base, *found.attributes.values(), *found.columns.values()])

    amounts = due_reasons(views, asker, due, texts, step)
    for record, reasons in enumerate(found.reasons):
        best = sorted([*(one[record] for one in amounts.values()), 0, 0, 0, 0], reverse=True)[:4]
        given = [amounts[reason][record] for reason in reasons]
        assert len(set(reasons)) == len(reasons) and all(amount > 0.45 for amount in given)
        assert [*given, 0, 0, 0, 0][:4] == pytest.approx(best, abs=1.1)
    assert any(found.reasons)
    return found


@pytest.mark.parametrize(
    ("grid", "classes", "askers"),
    [("4x1", 2, "p11 p21 p31 p41"), ("2x2", 0, "p12"), ("2x1", 2, "p11 p21"), ("1x2", 0, "p12")],
)
def test_every_asker_gets_the_contributions_and_reasons_of_the_definition(grid, classes, askers):
    rows, outcome = trained(grid, classes)
    for asker in askers.split():
        check(outcome.views, rows, mixed_rows(30, classes, seed=2), asker)


@pytest.mark.parametrize("grid", ["4x1", "2x1"])
def test_toward_the_first_class_at_a_coarse_step_in_small_blocks_and_without_texts(grid, monkeypatch):
    monkeypatch.setattr(sums, "BLOCK_WORDS", 100)
    monkeypatch.setattr(query, "_MOST_RECORDS", 4)
    rows, outcome = trained(grid)
    found = check(outcome.views, rows, mixed_rows(9, 2, seed=3), "p21", texts={}, sign=-1, step=0.25, toward="CLASS-0")
    assert found.toward == "class-0"


@pytest.mark.parametrize(("grid", "classes", "message"), [("2x1", 2, "not a class"), ("1x2", 0, "predicts a number")])
def test_an_unknown_class_is_refused(grid, classes, message):
    rows, outcome = trained(grid, classes)
    with pytest.raises(OpenError, match=message):
        ask_why(outcome.views, rows[:1], "p11", toward="perhaps")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_the_shap_library_agrees_on_the_exported_model(monkeypatch):
    """Its exact explainer sees each level's outcome as a feature, and the training rows as the background."""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # compiling would take far longer than this does
    import shap

    rows, asked = mixed_rows(150, 2, seed=1), mixed_rows(12, 2, seed=4)
    outcome = boost(rows, "2x1", explain=True, trees=2, max_depth=3, l2=1)
    exported, model = assembled(outcome), OpenModel.of(outcome.views.values())
    levels = [test for tree in exported["trees"] for test in tree["tests"]]

    def margin(outcomes):
        leaves = (np.array(tree["leaves"])[:, 0] for tree in exported["trees"])
        by_tree = (own[reached(outcomes.astype(int), range(3 * n, 3 * n + 3))] for n, own in enumerate(leaves))
        return exported["base"][0] + sum(by_tree)

    background, features = (model.passes(HEADER, some)[:, levels].astype(float) for some in (rows, asked))
    exact = shap.explainers.Exact(margin, shap.maskers.Independent(background, len(rows)))(features, silent=True)
    names = np.array([exported["tests"][test]["attribute"] for test in levels])
    for asker in ("p11", "p21"):
        found = ask_why(outcome.views, asked, asker)
        assert found.base == pytest.approx(exact.base_values, abs=STEP)
        for name, amounts in found.attributes.items():
            assert amounts == pytest.approx(exact.values[:, names == name].sum(axis=1), abs=STEP)
        (other,) = found.columns.values()
        assert other == pytest.approx(exact.values[:, ~np.isin(names, list(found.attributes))].sum(axis=1), abs=STEP)


@pytest.fixture
def opened_words(monkeypatch):
    """What each call that opens has given, by member."""
    seen = defaultdict(list)
    for engine in (TrioRows, PairRows):

        async def recording(self, ctx, *given, open_words=engine.open_words):
            seen[ctx.me].append(await open_words(self, ctx, *given))
            return seen[ctx.me][-1]

        monkeypatch.setattr(engine, "open_words", recording)
    return seen


ASKERS = [("4x1", "p11"), ("4x1", "p41"), ("2x1", "p21")]


@pytest.mark.parametrize(("grid", "asker"), ASKERS)
@pytest.mark.parametrize("opens", [("reasons",), ("contributions",), BOTH])
def test_only_the_asker_is_opened_anything_and_only_what_is_allowed(grid, asker, opens, opened_words):
    rows, outcome = trained(grid)
    found = ask_why(outcome.views, rows[:64], asker, opens=opens, reasons=TEXTS, world=(world := World()))
    assert (found.reasons is not None, found.base is not None) == ("reasons" in opens, "contributions" in opens)

    # Shares that open something go to the asker alone, and have room for nothing but the answer.
    view = outcome.views[asker]
    owners = Counter(level.owner for tree in view.trees for level in tree.levels)
    amounts = 1 + len(set(owners) - {view.column}) + min(len(view.domains), owners[view.column])
    words = 64 * (amounts * ("contributions" in opens) + 16 * ("reasons" in opens))
    assert {(one.receiver, len(one.body.data)) for one in world.received(kind="output_share")} == {(asker, 4 * words)}
    assert {one.receiver for one in world.received(kind="wording")} == {asker}
    assert not any(text.encode() in one.raw for one in world.sent for text in [*TEXTS.values(), "p31\0"])

    streams = defaultdict(bytes)
    for one in world.sent:
        if one.kind not in ("announcement", "wording", "base_ot_keys"):
            streams[one.receiver, one.sender, re.sub(r"-\d+", "", one.step)] += one.body.data
    assert len(streams) > 8 and [step for step, data in streams.items() if not looks_uniform(data)] == []

    if opens == ("reasons",):  # one key for each reason, whatever its amount
        keys = opened_words[asker][0].reshape(4, -1).T
        assert len({key.tobytes() for key in keys if key.any()}) == len({one for four in found.reasons for one in four})


@pytest.mark.parametrize(("grid", "asker"), ASKERS)
def test_the_messages_sizes_depend_on_no_record_no_text_and_no_class(grid, asker):
    rows, outcome = trained(grid)

    def transcript(asked, **how):
        ask_why(outcome.views, asked, asker, world=(world := World()), **how)
        return sorted((one.receiver, one.sender, one.step, one.kind, len(one.raw)) for one in world.sent)

    longer = {name: text * 9 for name, text in TEXTS.items()}
    other = transcript(rows[5:10], reasons=longer, toward="class-0", lacking={"p11": [0], "p21": [1]})
    assert transcript(rows[:5], reasons=TEXTS) == other


@pytest.mark.parametrize(
    ("grid", "asker", "lacks"), [("4x1", "p41", "p11"), ("4x1", "p11", "p41"), ("2x1", "p11", "p21")]
)
def test_nothing_is_opened_of_a_record_that_another_party_cannot_answer_for(grid, asker, lacks, opened_words):
    rows, outcome = trained(grid)
    found = ask_why(outcome.views, rows[:60], asker, reasons=TEXTS, lacking={lacks: range(30)})
    (words,) = opened_words[asker]
    assert looks_uniform(words[:, :30].tobytes()) and not looks_uniform(words[:, 30:].tobytes())
    assert not any(found.reasons[:30]) and any(found.reasons[30:])


@pytest.mark.parametrize("grid", ["4x1", "2x1", "1x3"])
def test_in_training_only_importances_are_opened_and_each_only_to_its_column(grid):
    _, outcome = trained(grid)
    streams, opened = defaultdict(bytes), set()
    for one in outcome.world.sent:
        if one.kind == "output_share" and "/importance/" in one.step:
            opened.add((one.step.rpartition("/")[2], one.receiver))
        if re.search("/(explaining|importance)/", one.step):
            streams[one.receiver, one.sender, re.sub(r"-\d+", "", one.step)] += one.body.data
            assert one.kind != "output_share" or "/importance/open" in one.step or grid == "1x3"
    assert len(streams) > 20 and [step for step, data in streams.items() if not looks_uniform(data)] == []
    own = {(f"open-{view.column}", party) for party, view in outcome.views.items() if view.used_attributes}
    assert opened == own | {("open", party) for party in outcome.views}
