"""Facts in a request: how they are read, who must allow them, and that they stay with the asker."""

import asyncio
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import Denied, OpenError
from partyd.config import ClassifyPolicy
from partyd.grid.identity import Identity
from partyd.model.trained_rows import TrainedRows
from partyd.service.queries.facts import read_facts
from partyd.service.queries.front import unpack
from partyd.service.queries.record_file import RecordFile
from partyd.table import Domain, ReadSettings
from partyd.table.cells.typed import cell_text
from partyd.table.meaning.reader import Reader
from partyd.wire.pb.classify_pb2 import Applicant, FactsRequest
from tests.service.queries.test_in_memory import BITS, LABELS, Layer

ALLOWED = ClassifyPolicy(facts=True)


@pytest.fixture
def layer(tmp_path):
    return Layer(tmp_path, p21=ALLOWED, p31=ALLOWED)


def ask(layer, *applicants, at="p21"):
    """p21 tests t0 and t2, and p31 tests t1 and t3."""
    ids, facts = zip(*applicants, strict=True)
    answers = asyncio.run(layer.queries[at].classify(Identity.of_daemon(at), "m", list(ids), facts)).answers
    return [answer.label or answer.missing_at for answer in answers]


def own(record):
    return {"t0": BITS[record][0], "T2 ": BITS[record][2], "unused": "x"}


def test_facts_give_the_answers_and_the_messages_of_a_stored_record(layer):
    def messages():
        heard, layer.heard = [message for *_, message in layer.heard if message], []
        return [
            [(field.name, value) for field, value in one.ListFields() if field.name not in ("id", "query")]
            for one in heard
        ]

    assert ask(layer, *((record, {}) for record in BITS)) == list(LABELS.values())
    stored = messages()
    (layer.folder / "p21/records.csv").write_text("not,a\ntable")
    assert ask(layer, *((record, own(record)) for record in BITS)) == list(LABELS.values())
    assert messages() == stored


def test_facts_overrule_a_record_for_one_request_only(layer):
    assert ask(layer, ("e", own("a")), ("d", {}), ("new", own("e"))) == [LABELS["a"], LABELS["d"], "p31"]
    assert ask(layer, ("e", {})) == [LABELS["e"]]
    assert ask(layer, ("e", {"t1": "0", "t3": "0"}), at="p31") == [LABELS["b"]]


def test_a_training_row_stays_withheld(layer):
    TrainedRows.of("id", ["e"]).save(layer.folder / "p31", "m")
    assert ask(layer, ("e", own("e"))) == ["p31"]


def test_a_withheld_row_is_not_looked_up(layer, monkeypatch):
    asked, fetch = [], RecordFile.fetch

    async def noting(self, reader, ids):
        asked.extend(ids)  # only by p31, since the asker gives its facts
        return await fetch(self, reader, ids)

    monkeypatch.setattr(RecordFile, "fetch", noting)
    TrainedRows.of("id", ["e"]).save(layer.folder / "p31", "m")
    assert ask(layer, ("e", own("e")), ("d", own("d"))) == ["p31", LABELS["d"]]
    assert set(asked) == {"d"}


@pytest.mark.parametrize(("asker", "refusing"), [("p21", "p21"), ("p21", "p31"), ("p31", "p21")])
def test_each_owner_must_allow_them_before_any_id_is_sent(tmp_path, asker, refusing):
    layer = Layer(tmp_path, **{name: ALLOWED for name in ("p21", "p31") if name != refusing})
    with pytest.raises(Denied, match=rf"{refusing} does not let .*policy\.classify\.facts"):
        ask(layer, ("e", dict.fromkeys(["t0", "t1", "t2", "t3"], "1")), at=asker)
    assert layer.heard == []
    assert '"denied"' in (tmp_path / refusing / "audit.jsonl").read_text()


def test_each_question_counts_at_the_other_party(tmp_path):
    layer = Layer(tmp_path, p21=ALLOWED, p31=ClassifyPolicy(facts=True, ids_per_hour=2))
    ask(layer, ("e", own("a")))
    ask(layer, ("e", own("b")))
    with pytest.raises(Denied, match="p31 allows"):
        ask(layer, ("e", own("e")))
    assert (tmp_path / "p31/audit.jsonl").read_text().count('"with_facts":true') == 2


@pytest.mark.parametrize(
    ("applicants", "message"),
    [
        ([("e", {"t0": "1", "t22": "1"})], 'lack "t2"'),
        ([("e", {"t0": "1", "T0": "0", "t2": "1"})], "one attribute twice"),
        ([("e", own("a")), (" e", own("e"))], "comes twice"),
        ([("e", {"t0": "1", "t2": "x" * 5000})], '"t2" of "e" .* 4,096 bytes'),
    ],
)
def test_bad_facts_are_refused_before_any_party_is_called(layer, applicants, message):
    with pytest.raises(OpenError, match=message):
        ask(layer, *applicants)
    assert layer.heard == []


def test_a_request_has_a_limit_on_size():
    with pytest.raises(OpenError, match="1,048,576 bytes"):
        unpack(FactsRequest(applicants=[Applicant(id="a", facts={"b": "c" * 4000})] * 300))


def code(domain, value, **settings):
    reader = Reader("m", [domain], [ReadSettings(**settings)], [None])
    return read_facts(reader, {"id": {"a": cell_text(value)}}).codes()[0, 0]


@given(st.floats(allow_nan=False, allow_infinity=False) | st.decimals(-999, 999, places=3) | st.integers(-9999, 9999))
def test_a_python_number_falls_in_its_bin(number):
    edges = [-10.0, 1.5, 1000.0]
    assert code(Domain("a", "number", [], edges), number, decimal=",") == np.searchsorted(edges, float(number))


def test_other_python_values_and_the_partys_settings():
    amount, day = Domain("a", "number", [""], [10.0]), Domain("a", "date", [], [86_400.0])
    assert [code(amount, gap, missing=["n/a"]) for gap in (None, "", float("nan"), Decimal("nan"), "n/a")] == [2] * 5
    assert [code(day, moment) for moment in (date(1970, 1, 2), datetime(1970, 1, 2, 1, tzinfo=UTC))] == [0, 1]
    for domain in (Domain("a", texts=["f", "t"]), Domain("a", texts=["No", "Yes"]), Domain("a", "number", [], [0.0])):
        assert [code(domain, False), code(domain, True)] == [0, 1]
    assert code(Domain("a", texts=["f", "m"]), False) == -1
    assert code(amount, "1,234", decimal=",") == 0
    with pytest.raises(OpenError, match="two ways") as caught:
        code(amount, "1,234")
    assert "1,234" not in str(caught.value)
    with pytest.raises(TypeError):
        cell_text([1])
