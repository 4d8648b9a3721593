"""Held-out rows, weights, coins, directions, and leaving a column out."""

import hashlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import DataError, OpenError
from partyd.table import ReadSettings
from partyd.training.prepared import Needs
from tests.support.session import train_files
from tests.training.preparing.helpers import Preparing


def people(*sizes, weight=lambda n: n % 7, late=lambda n: n % 2, classes=2):
    """Two columns. In each, an attribute names the person, so that a coded row can be told."""
    files, start = {}, 0
    for layer, size in enumerate(sizes, 1):
        own = range(start, start := start + size)
        files[f"p1{layer}"] = [["id", "who", "income", "town"], *([n, f"#{n}", n % 40, "ab"[n % 2]] for n in own[::-1])]
        rows = ([n, f"#{n}", n % 30, weight(n), late(n), "abc"[n % classes]] for n in own)
        files[f"p2{layer}"] = [["id", "who", "age", "w", "late", "class"], *rows]
    return files


def session(files, *, own=None, helpers=0, **terms):
    """`own` has further settings, by party."""
    notes = {"weight": "w", "validation": "late"}
    reading = {
        name: ReadSettings(kinds={"who": "nominal"}, **(notes if name[1] == "2" else {}) | (own or {}).get(name, {}))
        for name in files
    }
    options = {"needs": Needs(bins_any_numbers=True), "version": 3, "bins": 4}
    preparing = Preparing(files, settings=reading, helpers=helpers, **options)
    preparing.terms.MergeFrom(type(preparing.terms)(**terms))
    return preparing


def persons(prepared):
    return [int(prepared.table.domains[0].texts[code][1:]) for code in prepared.table.codes[0]]


def fraction(text):
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) / 2**32


def parts(prepared):
    order, training = persons(prepared), prepared.table.rows - prepared.table.held_out
    return order[:training], order[training:]


@pytest.mark.parametrize(("seed", "helpers"), [(0, 0), (7, 1)])
def test_rows_are_held_out_by_their_hash_and_come_last(seed, helpers):
    done = session(people(200, 150), helpers=helpers, validation="0.4", seed=seed, weighted=True).run()
    due = [{n for n in own if fraction(f"{seed}:{n}") < 0.4} for own in (range(200), range(200, 350))]
    for layer, held_out in enumerate(due, 1):
        first, second = done[f"p1{layer}"], done[f"p2{layer}"]
        assert parts(first) == parts(second)
        assert set(parts(first)[1]) == held_out
        assert second.table.weights.tolist() == [n % 7 for n in persons(second)]
        assert second.table.labels.tolist() == [n % 2 for n in persons(second)]
        assert (second.table.coins is None) == (not seed)
        assert first.table.weights is first.table.coins is None
        assert first.trained_rows.among(list(map(str, held_out))).all()
    for prepared in done.values():
        assert (prepared.census.layer_rows, prepared.census.layer_held_out) == ([200, 150], list(map(len, due)))


def test_with_an_outsider_each_part_is_shuffled_afresh_and_a_seed_fixes_the_rest():
    runs = [session(people(240), helpers=1, validation="marked", seed=3).run()["p21"] for _ in range(2)]
    for one, other in zip(*map(parts, runs), strict=True):
        assert one != other
        assert sorted(one) == sorted(other)
    assert runs[0].table.domains == runs[1].table.domains
    coins = [dict(zip(persons(run), run.table.coins.tolist(), strict=True)) for run in runs]
    assert coins[0] == coins[1]
    assert runs[0].table.coins.dtype == np.uint32
    assert abs(np.corrcoef([coins[0][n] for n in range(240)], [fraction(f"3:{n}") for n in range(240)])[0, 1]) < 0.25
    other = session(people(240), seed=4).run()["p21"]
    assert set(other.table.coins.tolist()).isdisjoint(coins[0].values())


@pytest.mark.parametrize(("share", "is_counted"), [("0.001", False), ("0.2", True)])
def test_too_few_held_out_rows_are_refused_without_a_count_and_a_tiny_share_is_not_counted(share, is_counted):
    preparing = session(people(130, 130), validation=share)
    with pytest.raises(OpenError, match="needs 100 held-out rows") as refusal:
        preparing.run()
    assert re.findall(r"\d+", refusal.value.public) == ["100"]
    assert bool(preparing.world.received(step="held-out")) == is_counted


@settings(max_examples=8)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 50, 99, 100]), st.sampled_from([0, 1, 9])), min_size=1, max_size=2))
def test_any_layer_may_hold_out_none_or_all(layers):
    marks = [mark for held, kept in layers for mark in ["yes"] * held + [""] * kept]
    held, kept = map(sum, zip(*layers, strict=True))
    preparing = session(people(*map(sum, layers), late=marks.__getitem__), validation="marked")
    if held < 100 or not kept:
        cause = "No layer has" if not marks else "needs 100 held-out rows" if held < 100 else "none is left to train"
        with pytest.raises(OpenError, match=cause):
            preparing.run()
        return
    for name, prepared in preparing.run().items():
        assert prepared.census.layer_held_out == [held for held, _ in layers]
        training, held_out = parts(prepared)
        assert (len(held_out), len(training)) == layers[int(name[2]) - 1]
        assert all(marks[n] for n in held_out)


@pytest.mark.parametrize(
    ("cells", "terms", "message"),
    [
        ({"weight": lambda n: 1001 if n == 5 else 1}, {"weighted": True}, 'line 7: "w" is "1001" for the ID "5"'),
        ({"late": lambda n: "June" if n == 5 else 1}, {"validation": "marked"}, 'line 7: "late" is "June"'),
    ],
)
def test_a_bad_cell_is_told_to_its_party_only_and_matters_only_under_its_term(cells, terms, message):
    preparing = session(people(20, **cells), **terms)
    with pytest.raises(DataError, match=message) as caught:
        preparing.run()
    assert not any(secret in caught.value.public for secret in ("1001", "June", "5", "7", '"'))
    assert not preparing.world.received("p11", step="align")
    session(people(20, **cells)).run()


def test_a_key_without_its_term_is_not_used_and_its_party_is_told():
    preparing = session(people(30), own={"p11": {"monotone": {"income": "increasing"}}})
    done = preparing.run()
    assert [domain.name for domain in done["p21"].table.domains] == ["who", "age"]
    assert (done["p21"].table.weights, done["p21"].table.held_out, done["p11"].table.directions) == (None, 0, [])
    told = {name: [line.split()[0] for line in lines if "not used" in line] for name, lines in preparing.told.items()}
    assert told == {"p11": ["`data.monotone`"], "p21": ["`data.weight`", "`data.validation`"]}


@pytest.mark.parametrize(("key", "terms"), [("weight", {"weighted": True}), ("validation", {"validation": "marked"})])
def test_a_term_without_its_key_is_refused(key, terms):
    with pytest.raises(DataError, match=f"Name it in `data.{key}`"):
        session(people(30, 30), own={"p22": {key: None}}, **terms).run()


def test_directions_follow_the_pooled_order():
    files = people(30, 30)
    files["p12"] = [[row[0], *row[:0:-1]] for row in files["p12"]]
    own = {"p11": {"monotone": {"income": "decreasing"}}, "p12": {"monotone": {"INCOME ": "decreasing"}}}
    done = session(files, own=own, monotone=True).run()
    directions = {name: prepared.table.directions for name, prepared in done.items()}
    assert directions == {"p11": [0, -1, 0], "p12": [0, -1, 0], "p21": [0, 0], "p22": [0, 0]}


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"incme": "increasing"}, {}, '"incme", which is not an attribute'),
        ({"town": "increasing"}, {"town": "increasing"}, '"town", which is not a number or a date'),
        ({"income": "increasing"}, {"income": "decreasing"}, "'income' is increasing at p11, decreasing at p12"),
        ({}, {"income": "decreasing"}, "'income' is free at p11, decreasing at p12"),
    ],
)
def test_a_refused_constraint_is_named_only_in_its_column(first, second, message):
    preparing = session(people(30, 30), own={"p11": {"monotone": first}, "p12": {"monotone": second}}, monotone=True)
    with pytest.raises(DataError, match=message) as caught:
        preparing.run()
    outside = " ".join([caught.value.public, *preparing.told["p21"], *preparing.told["p22"]])
    assert not any(word in outside for word in ("inc", "town", "creasing", "monotone"))


def test_constraints_need_two_classes_or_a_number():
    with pytest.raises(OpenError, match="--monotone is for two classes"):
        session(people(30, classes=3), monotone=True).run()


@pytest.mark.parametrize("column", [1, 2])
def test_a_column_that_is_left_out_sends_nothing_of_its_attributes_but_decides_the_rows(column):
    files = people(30, 30)
    del files["p11"][1:6], files["p21"][1:3]
    own = {f"p{column}1": {"monotone": {"who": "increasing"}}}
    preparing = session(files, own=own, without_column=[column], monotone=True)
    done = preparing.run()
    for prepared in done.values():
        assert prepared.census.layer_rows == [23, 30]
        assert [bool(sizes) for sizes in prepared.census.column_sizes] == [column != 1, column != 2]
    assert done[f"p{column}1"].table.domains == []
    assert done["p21"].table.classes == ["a", "b"]
    (names,) = preparing.world.received(f"p{column}2", "attribute_list")
    assert not names.body.attributes


@pytest.mark.parametrize("column", [1, 2])
def test_boosting_asks_no_test_of_a_column_that_is_left_out(column):
    options = {"learner": "boost", "trees": 1, "max_depth": 2, "bins": 4, "without_column": [column]}
    reading = {name: ReadSettings(ignore=["who"]) for name in ("p11", "p21")}
    views = train_files(people(40), "class", settings=reading, roles={"helpers": 1}, **options).views
    assert {level.owner for level in views["h1"].trees[0].levels} == {3 - column}


def test_people_whom_a_partner_lacks_are_held_out_there_too():
    files = people(300)
    del files["p11"][1:101]
    done = session(files, helpers=1, validation="0.5", keep_unmatched=True).run()
    who = done["p11"].table.domains[0].texts
    assert [who[code] for code in done["p11"].table.codes[0]] == [f"#{n}" * (n < 200) for n in persons(done["p21"])]
    assert set(parts(done["p21"])[1]) == {n for n in range(300) if fraction(f"0:{n}") < 0.5}
    assert done["p11"].table.held_out == done["p21"].table.held_out


def seen_by(preparing, parties):
    """The length of every message, and the content of those in the clear."""
    preparing.run()
    clear = ("announcement", "attribute_list", "held_out_rows")
    sent = [one for one in preparing.world.sent if one.receiver in parties]
    return sorted((one.receiver, one.sender, one.step, one.raw if one.kind in clear else len(one.raw)) for one in sent)


def test_what_anyone_receives_does_not_depend_on_the_weights():
    everyone = ["p11", "p12", "p21", "p22", "h1"]
    runs = [
        session(people(120, 120, weight=weight), helpers=1, weighted=True, validation="marked")
        for weight in (lambda n: 1, lambda n: [0, 1000, n / 7][n % 3])
    ]
    assert seen_by(runs[0], everyone) == seen_by(runs[1], everyone)
    assert {(one.sender, one.receiver) for one in runs[0].world.received(kind="held_out_rows")} == {
        ("p21", "p11"),
        ("p22", "p12"),
    }


def test_what_other_columns_receive_and_the_bytes_in_all_do_not_depend_on_the_constraints():
    runs = [
        session(people(40, 40), helpers=1, monotone=True, own={name: {"monotone": ways} for name in ("p11", "p12")})
        for ways in ({}, {"income": "increasing"}, {"income": "decreasing"})
    ]
    outside = [seen_by(run, ["p21", "p22", "h1"]) for run in runs]
    assert outside[0] == outside[1] == outside[2]
    assert len({sum(len(one.raw) for one in run.world.sent) for run in runs}) == 1
    assert len({run.world.received("p12", "attribute_list")[0].raw for run in runs}) == 3
