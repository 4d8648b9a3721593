"""The counts of drift that a daemon keeps for its log and its metrics."""

from types import SimpleNamespace

from partyd.service.queries.facts import read_facts
from partyd.service.queries.watch import Watch
from partyd.table import Domain, ReadSettings
from partyd.table.meaning.reader import Reader


def test_facts_add_up_and_are_logged_as_counts_whenever_those_double(caplog):
    watch, model = Watch(), SimpleNamespace(model="loans", id="1", gives_scores=True)
    reader = Reader("loans", [Domain("trade", texts=["", "baker"])], [ReadSettings()], [0.25])
    for trade in ["baker", "", *["smith"] * 5]:
        watch.note(model, read_facts(reader, {"a": {"trade": trade}}))
    states = {"all": 7, "unreadable": 0, "new": 5, "gap": 1}
    assert list(watch.counts(named=True)) == [("loans", "trade", "facts", states, 0.25)]
    assert "loans" not in str(list(watch.counts(named=False))) and next(watch.counts(named=False)).attribute == "1"
    assert len(caplog.records) == 3 and "smith" not in caplog.text
