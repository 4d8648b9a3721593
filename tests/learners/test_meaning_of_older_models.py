"""A model of an earlier release stored no reading settings."""

from partyd.model.meaning import adopt_meaning, changed_settings, meaning_today, settings_of
from partyd.table import Domain, ReadSettings
from partyd.table.meaning.values import read_loose
from tests.learners.by_hand import boosted_views

COLUMNS = {1: [Domain("age", "number", [""], [30.0]), Domain("debt", "number", [], [0.0, 9.0])], 2: []}


def test_it_keeps_those_that_it_was_first_met_with(tmp_path):
    model, retrained = (boosted_views(COLUMNS)[0]["p11"] for _ in range(2))
    first, later = (meaning_today(model, ReadSettings(missing=[marker]), None) for marker in ("-9", "-1"))
    for today in (first, later):
        adopt_meaning(model, tmp_path, today)
    age, debt = (read_loose(one, ["-9.0", "-1"], settings_of(model, tmp_path, later)).by_row() for one in COLUMNS[1])
    assert age.tolist() == [2, 0]
    assert debt.tolist() == [0, 0]  # its training saw no gap, and may have taken -9.0 for a number
    assert '`data.missing: ["-9"]`' in changed_settings(model, tmp_path, later)
    assert changed_settings(retrained, tmp_path, later) is None
