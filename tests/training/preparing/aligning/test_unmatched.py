"""--keep-unmatched in training: the rows, the gaps, and what each party receives."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from partyd.base.errors import DataError, PeerError
from partyd.protocols.sets import decoys
from partyd.table import Column
from partyd.table.gaps import WithGap
from partyd.training.prepared import Needs
from tests.support.boosting import HEADER, OpenModel, mixed_rows
from tests.support.session import cut, deal, train_files
from tests.training.preparing.helpers import Preparing

TERMS = {"learner": "boost", "keep_unmatched": True}


def layer_of(*id_sets, cell=lambda key: f"v{key % 5}", policy=None, **options):
    """Each row's one cell follows from its ID, so that the order of the rows shows."""
    files = {f"p{n}1": [["id", f"a{n}"], *([key, cell(key)] for key in ids)] for n, ids in enumerate(id_sets, 1)}
    files[f"p{len(files)}1"] = [["id", "class"], *([key, key] for key in id_sets[-1])]
    options["helpers"] = int(len(files) == 2)
    policy = {party: {"min_overlap": 0} | (policy or {}).get(party, {}) for party in files}
    return Preparing(files, policy=policy, version=3, needs=Needs(bins_any_numbers=True), **TERMS, **options)


def people(table):
    return [int(table.classes[label]) for label in table.labels]


def cells(table):
    return [table.domains[0].labels()[code] for code in table.codes[0]]


ID_SETS = st.sets(st.integers(0, 11), min_size=1)


@settings(max_examples=15)
@given(st.lists(ID_SETS, min_size=2, max_size=4), st.booleans())
@example([{1, 2}, {3}, {1, 2}], False)
@example([{1, 2}, {3}, {1, 2}], True)
def test_every_party_has_a_row_for_each_of_the_class_partys_people(sets, quick):
    everyone = {f"p{n}1": {"quick_alignment": quick} for n in range(1, 5)}
    *others, last = [*layer_of(*sets, policy=everyone).run().values()][: len(sets)]
    order = people(last.table)
    assert sorted(order) == sorted(sets[-1])
    for prepared, own in zip([*others, last], sets, strict=True):
        trained = prepared.trained_rows.among(["", *map(str, range(12))])
        assert trained.tolist() == [False, *(key in own & sets[-1] for key in range(12))]
    for prepared, own in zip(others, sets, strict=False):
        assert cells(prepared.table) == [f"v{key % 5}" if key in own else "" for key in order]


@given(st.lists(st.sampled_from(["", "a", "b", "7"]), min_size=1), st.data())
def test_a_spread_column_keeps_its_cells_and_its_gap_whichever_rows_are_taken(texts, data):
    rows = np.array(data.draw(st.lists(st.integers(0, len(texts) - 1), unique=True)), int)
    size = len(rows) + data.draw(st.integers(0, 2))
    places = np.array(data.draw(st.permutations(range(size))), int)
    spread = WithGap.spread(Column.of("x", texts).take(rows), places[: len(rows)], size).take(places)
    assert [spread.texts[code] for code in spread.codes] == [texts[row] for row in rows] + [""] * (size - len(rows))
    assert spread.texts.count("") == 1
    assert (~np.isnan(spread.readings("number").low)).tolist() == [text == "7" for text in spread.texts]


@pytest.mark.parametrize(
    ("cell", "kind"), [(str, "number"), (lambda key: f"2024-03-{key + 1:02}", "date"), (lambda key: "x", "nominal")]
)
@pytest.mark.parametrize("held", [2, 15])
def test_an_attribute_keeps_its_kind_and_has_a_gap_even_if_nobody_is_lacking(cell, kind, held):
    domain = layer_of(range(held), range(15), cell=cell).run()["p11"].table.domains[0]
    assert (domain.kind, domain.texts[0]) == (kind, "")


def test_a_party_receives_the_same_whatever_a_third_party_holds():
    def received(third):
        preparing = layer_of(range(5, 25), third, range(15))
        assert preparing.run()["p11"].census.column_sizes == [[6], [6], []]
        assert not [one for one in preparing.world.received(step="align") if "p31" not in (one.sender, one.receiver)]
        return sorted(
            (one.sender, one.step, list(one.body.numbers) if one.kind == "announcement" else len(one.raw))
            for one in preparing.world.received("p11")
            if not one.step.endswith("earlier")  # a random name for the result
        )

    assert received(range(15)) == received(range(10, 40))


def test_a_party_gets_only_its_own_places_in_a_list_that_is_shuffled_afresh():
    runs = []
    for _ in range(2):
        preparing = layer_of(range(10, 99), range(20), range(30))
        order = people(preparing.run()["p31"].table)
        (told,) = preparing.world.received("p11", step="places")
        assert [order[place] for place in np.frombuffer(told.body.data, np.uint32)] == list(range(10, 30))
        runs.append(order)
    assert runs[0] != runs[1]


@pytest.mark.parametrize(
    ("policy", "words"), [({"min_overlap_rows": 6}, "Fewer than 6"), ({"min_overlap": 0.3}, "Only 5")]
)
@pytest.mark.parametrize("strict", ["p21", "p31"])
def test_the_minimums_hold_for_each_pair(monkeypatch, policy, words, strict):
    monkeypatch.setattr(decoys, "SPREAD", 16)
    sets = range(10), range(15, 40), range(20)
    with pytest.raises(DataError, match=f"{words} of .* held by all of p21, p31"):
        (preparing := layer_of(*sets, policy={strict: policy})).run()
    assert not preparing.world.received("p21", step="places")
    assert layer_of(*sets, policy={"p11": policy}).run()["p21"].table.rows == 20


@pytest.mark.parametrize("places", [[0, 0], [1, 3], [1]])
def test_malformed_places_name_their_sender(places):
    def tamper(sender, receiver, frame):
        if frame.step.endswith("places"):
            frame.common_ids.data = np.array(places, np.uint32).tobytes()

    preparing = layer_of(range(2), range(3))
    preparing.world.tamper = tamper
    with pytest.raises(PeerError, match=r"p21 sent .* malformed CommonIds"):
        preparing.run()


@pytest.mark.parametrize(
    ("columns", "layers", "helpers", "held"), [(3, 1, 0, 84), (2, 2, 0, 40), (2, 1, 1, 2), (2, 2, 1, 0)]
)
def test_the_model_is_that_of_the_pooled_table_with_gaps(columns, layers, helpers, held):
    """Column 1 holds the first few people of each layer and one stranger. A second attempt shuffles anew."""
    dealt = deal(mixed_rows(120, 2, seed=1), layers)
    files = cut(HEADER, dealt, columns)
    for layer, rows in enumerate(dealt, 1):
        header, *own = files[f"p1{layer}"]
        files[f"p1{layer}"] = [header, *own[:held], ["stranger", *own[-1][1:]]]
        for row in rows[held:]:
            row[: len(header) - 1] = [""] * (len(header) - 1)
    options = {"roles": {"helpers": helpers}, "host": {"min_overlap": 0}, "resume_at": [1]}
    views = train_files(files, "y", **options, **TERMS, trees=3, max_depth=2, bins=4).views
    model = OpenModel.of(views.values())
    model.replay(HEADER, [row for rows in dealt for row in rows])
    assert ({"attribute": "job", "equals": ""} in model.tests) == (held > 0)
