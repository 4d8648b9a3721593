"""What happens between parties whose files were exported independently."""

import random
from bisect import bisect_left
from datetime import date, timedelta

import pytest

from partyd.base.errors import DataError, GridError
from partyd.table import ReadSettings
from tests.support.reference import plain_bins, plain_id3
from tests.support.session import cut, deal, train, train_files
from tests.support.world import World

EVERY_PROTOCOL = pytest.mark.parametrize(
    "options",
    [
        {"protocol": "sealed"},
        {"protocol": "vertical-merge"},
        {"protocol": "horizontal-merge"},
        {"protocol": "horizontal-merge", "cipher": "commutative"},
    ],
    ids=lambda options: "-".join(options.values()),
)
HEADER = ["job", "city", "class"]
ROWS = [
    [job, city, "yes" if job == "cook" or city == "Ghent" else "no"]
    for job in ("cook", "clerk")
    for city in ("Ghent", "Liège", "Mons")
]


def column_of(*layers):
    return {f"p1{number}": text.encode() for number, text in enumerate(layers, 1)}


def test_columns_match_by_name_and_values_by_folded_case():
    files = column_of(
        "id,age,job,class\n1,old,Café,Yes\n2,young,bar,no\n", "Job, ID ,CLASS,Age\n cafe\u0301,1, yes,young\n"
    )
    outcome = train_files(files, "class")
    assert outcome.tree == ("job", "Yes", {"Café": "Yes", "bar": "no"})
    assert all("case was folded" in " ".join(notes) for notes in outcome.told.values())


def test_one_party_can_turn_folding_off():
    files = column_of("id,job,class\n1,Cook,y\n", "id,job,class\n1,cook,n\n")
    outcome = train_files(files, "class", settings={"p12": ReadSettings(fold_case=False)})
    assert outcome.tree == ("job", "n", {"Cook": "y", "cook": "n"})


def test_an_attribute_that_a_layer_lacks_is_named_to_both_and_to_nobody_else():
    files = column_of("id,job,salary,class\n1,cook,low,y\n", "id,job,class\n1,cook,n\n")
    with pytest.raises(DataError, match="'salary' is at p11 but not at p12") as caught:
        train_files(files, "class", world=(world := World()))
    assert "salary" not in caught.value.public
    assert all(world.received(party, "attribute_list") for party in files)
    assert not world.received(step="union")


@EVERY_PROTOCOL
def test_layers_train_on_the_people_whom_all_their_parties_hold(options):
    files = cut(HEADER, deal(ROWS, 2), 2)
    files["p11"] += [["007", "pilot"]]
    files["p21"] += [["7", "Namur", "maybe"], ["8", "Namur", "maybe"]]
    files["p12"] += [["9", "nurse"]]
    files["p22"] += [["9", "Namur", ""]]  # no label
    outcome = train_files(files, "class", **options)
    assert outcome.tree == plain_id3(HEADER, ROWS)
    assert "3 of this party's 4 rows" in outcome.told["p11"][0]
    assert "3 of this party's 5 rows" in outcome.told["p21"][0]


def test_equal_sets_need_no_public_key_work_per_row():
    world = train(HEADER, [ROWS * 20], 3, max_depth=0).world
    assert max(sum(one.body.sizes) for one in world.received(kind="encrypted_sets", step="align")) == 1


@pytest.mark.parametrize(("mangle", "hint"), [("{}.0".format, ".0"), ("{:05}".format, "leading zeros")])
def test_mangled_ids_are_refused_with_a_hint(mangle, hint):
    files = cut(HEADER, [ROWS], 2)
    files["p11"][1:] = [[mangle(int(key)), *rest] for key, *rest in files["p11"][1:]]
    with pytest.raises(DataError, match="Only 0 of the 6 IDs") as caught:
        train_files(files, "class")
    assert hint in str(caught.value)
    assert "mangled" in caught.value.public


def test_a_party_can_refuse_a_small_share():
    files = cut(HEADER, [ROWS], 2)
    files["p11"] += [["a", "cook"]]
    files["p21"] += [["b", "Mons", "no"]]
    with pytest.raises(DataError, match=r"Only 6 of .*policy\.min_overlap"):
        train_files(files, "class", host={"min_overlap": 0.9})


@EVERY_PROTOCOL
def test_a_party_with_only_the_label(options):
    assert train(HEADER, deal(ROWS, 2), 3, **options).tree == plain_id3(HEADER, ROWS)


@EVERY_PROTOCOL
def test_a_grid_with_no_attribute_at_all_has_one_leaf(options):
    assert train(["class"], [[["b"], ["a"]], [["b"]]], 2, **options).tree == "b"


def test_no_rows_at_all_are_refused():
    with pytest.raises(GridError, match="No layer has a labelled row"):
        train(HEADER, [[], []], 1)


def test_a_nearly_unique_column_is_refused_before_any_value_leaves():
    rows = [[f"person{n}@example.org", "xy"[n % 2]] for n in range(200)]
    with pytest.raises(DataError, match=r"data\.ignore"):
        train(["mail", "class"], deal(rows, 2), 1, world=(world := World()))
    assert not world.received(step="union")


def amounts_and_days(count=60):
    rng = random.Random(1)
    days = [date(2024, 1, 1) + timedelta(rng.randrange(300)) for _ in range(count)]
    amounts = [rng.choice([0, round(rng.uniform(1, 9999), 2), round(rng.uniform(1, 9999), 2)]) for _ in range(count)]
    return [[a, d, "hi" if a > 4000 and d.month > 3 else "lo"] for a, d in zip(amounts, days, strict=True)]


@EVERY_PROTOCOL
def test_numbers_and_dates_are_binned_on_the_pooled_rows(options):
    rows = amounts_and_days()
    first = [[f"{a:,.2f}", d.isoformat(), label] for a, d, label in rows[:40]]
    second = [[str(a).replace(".", ","), f"{d:%d/%m/%Y}", label] for a, d, label in rows[40:]]
    first[0][0], second[0][0], second[1][0] = "", "?", "n/a"
    outcome = train(["amount", "day", "class"], [first, second], 2, bins=3, max_depth=1, **options)

    (amount,), (day,) = outcome.views["p12"].domains, outcome.views["p22"].domains
    strays = {0: "", 40: "?", 41: "n/a"}
    assert amount.edges == plain_bins([row[0] for n, row in enumerate(rows) if n not in strays], 3)[0]
    assert amount.texts == ["", "?", "n/a"]
    day_edges = plain_bins([row[1].toordinal() for row in rows], 3)[0]
    assert day.labels()[0] == f"day ≤ {date.fromordinal(day_edges[0])}"
    binned = [
        [
            strays.get(n, amount.labels()[bisect_left(amount.edges, a)]),
            day.labels()[bisect_left(day_edges, d.toordinal())],
            label,
        ]
        for n, (a, d, label) in enumerate(rows)
    ]
    assert outcome.tree == plain_id3(["amount", "day", "class"], binned, max_depth=1)


@pytest.mark.parametrize(
    ("distinct", "stray", "kind"), [(16, "3", "nominal"), (17, "3", "number"), (16, "3rd", "nominal")]
)
def test_an_attribute_is_numeric_when_all_layers_have_numbers_and_one_has_many(distinct, stray, kind):
    layers = [[[str(n % distinct), "y"] for n in range(80)], [[stray, "n"], ["99", "n"]]]
    assert train(["x", "class"], layers, 1, bins=2, max_depth=0).views["p12"].domains[0].kind == kind


def test_one_partys_fixed_edges_serve_its_column_and_conflicting_ones_are_refused():
    layers = [[["1", "low"], ["7", "high"]], [["3", "low"]]]
    fixed = {"p12": ReadSettings(edges={"x": [5]})}
    assert train(["x", "class"], layers, 1, settings=fixed).tree == ("x", "low", {"x ≤ 5": "low", "x > 5": "high"})
    with pytest.raises(DataError, match="configs differ on 'x'"):
        train(["x", "class"], layers, 1, settings={**fixed, "p11": ReadSettings(edges={"x": [6]})})
