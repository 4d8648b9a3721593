"""The stability index, the gain in AUC and the groups, against plain references."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from partyd.base.errors import DataError
from partyd.evaluation.in_service.gain import auc_gain
from partyd.evaluation.in_service.groups import groups_of
from partyd.evaluation.in_service.own_facts import facts_in
from partyd.evaluation.in_service.stability import Shift, attribute_shift, score_shift
from partyd.evaluation.run import chances_of, compare_scores
from partyd.model.meaning import meaning_today, reader_of
from partyd.table import Domain, ReadSettings
from partyd.table.meaning.reader import read_written
from tests.learners.by_hand import COLUMNS, boosted_views
from tests.reporting.examples import drawn, validated
from tests.support.session import as_csv


def plain_psi(earlier, now):
    pairs = [(old / sum(earlier), new / sum(now)) for old, new in zip(earlier, now, strict=True)]
    return sum((new - old) * math.log(new / old) for old, new in pairs)


def table_of(tmp_path, **columns):
    rows = [[f"r{at}", *row] for at, row in enumerate(zip(*columns.values(), strict=True))]
    (tmp_path / "records.csv").write_bytes(as_csv([["id", *columns], *rows]))
    return read_written(tmp_path / "records.csv", ReadSettings(), "id", None, [])


@pytest.mark.parametrize(("classes", "epsilon"), [(2, None), (2, 1.0), (3, None)])
def test_the_held_out_scores_have_not_shifted_from_themselves(classes, epsilon):
    labels, margins = drawn(classes)
    margins = (margins * 16).round() / 16 if classes == 2 else margins  # each on the border of a bin
    view = replace(validated(list("abc")[:classes], labels, margins)["p21"], label_epsilon=epsilon)
    assert score_shift(view, chances_of(view, margins)).psi == pytest.approx(0, abs=1e-9)
    moved = margins + np.eye(margins.shape[1])[0] * 1.5
    assert score_shift(view, chances_of(view, moved)).verdict == "large shift"


def test_many_equal_scores_that_are_rounded_over_a_border_are_no_shift():
    margins = np.repeat([-21.02 / 16, -0.7, 0.3], [300, 500, 200])[:, None]
    view = validated(["no", "yes"], np.arange(1000) % 2, margins)["p21"]
    assert score_shift(view, chances_of(view, (margins * 256).round() / 256)).psi == pytest.approx(0, abs=1e-9)


def test_the_scores_index_is_about_that_of_exact_deciles():
    labels, margins = drawn(2, rows=20000)
    view, later = validated(["no", "yes"], labels, margins)["p21"], drawn(2, seed=1)[1] + 0.6
    borders = np.quantile(margins, np.arange(1, 10) / 10)
    expected = plain_psi([1] * 10, np.bincount(np.searchsorted(borders, later[:, 0])))
    assert score_shift(view, chances_of(view, later)).psi == pytest.approx(expected, rel=0.05)


def test_bins_go_by_tenths_and_rare_texts_and_new_ones_have_a_band_each():
    domain = Domain.of("n", ["", "?", "x"], kind="number", edges=range(19))
    trained, now = [50] * 20 + [100, 3, 4], [10, 30] * 5 + [5] * 10 + [40, 0, 9]
    codes, bands = np.repeat(np.arange(23), now), ([100] * 11 + [7], [40] * 5 + [10] * 5 + [40, 9])
    assert attribute_shift(domain, trained, codes).psi == pytest.approx(plain_psi(*bands))
    assert attribute_shift(domain, trained, np.r_[codes, [-1, -2] * 50]).psi > plain_psi(*bands) + 1
    gapless = attribute_shift(domain, trained, codes, with_gaps=False)
    assert gapless.psi == pytest.approx(plain_psi(*(side[:10] + side[11:] for side in bands)))


@pytest.mark.parametrize("records", [30, 100, 1000])
def test_chance_alone_seldom_makes_a_shift(records):
    dice, tenth = np.random.default_rng(0), [0.1] * 10
    shifts = [Shift.of(dice.multinomial(500, tenth), dice.multinomial(records, tenth)) for _ in range(1000)]
    assert 1 <= sum(one.psi > one.chance for one in shifts) <= 30


def test_the_interval_of_a_gain_matches_its_spread():
    view, gains = boosted_views()[0]["p21"], []
    for seed in range(200):
        labels, margins = drawn(2, rows=300, seed=seed)
        blurred = margins + np.random.default_rng(seed + 1000).normal(0, 1, margins.shape)
        truth = np.array(view.classes, object)[labels]
        good, poor = (compare_scores(view, truth, chances_of(view, one.round(1))) for one in (margins, blurred))
        gains.append(auc_gain(good, poor))
    assert gains[-1].auc == pytest.approx(good.measures()[0].value - poor.measures()[0].value)
    reach = np.mean([one.high - one.auc for one in gains])
    assert reach == pytest.approx(1.96 * np.std([one.auc for one in gains]), rel=0.15)


def test_groups(tmp_path):
    days = [str(np.datetime64("2025-11-01") + at)[:10] for at in range(120)][::-1]
    table, said = table_of(tmp_path, day=days, shop=["Oslo", "oslo ", "Bern"] * 40, amount=range(120)), []
    sizes = {value: len(rows) for value, rows in groups_of(table, "Day", said.append).items()}
    assert list(sizes.items()) == [("2025-11", 30), ("2025-12", 31), ("2026-01", 31), ("2026-02", 28)] and said
    assert [len(rows) for rows in groups_of(table, "shop", said.append).values()] == [40, 80]
    with pytest.raises(DataError, match="120 values"):
        groups_of(table, "amount", said.append)


def test_a_cell_that_only_its_column_makes_clear_is_not_sent_as_a_fact(tmp_path):
    view = boosted_views({1: COLUMNS[1], 2: COLUMNS[2][:1]}, trees=20)[0]["p21"]
    reader = reader_of(view, tmp_path, meaning_today(view, ReadSettings(), None))
    assert facts_in(table_of(tmp_path, since=["2022-01-03"], other=["x"]), view, reader) == {
        "r0": {"since": "2022-01-03"}
    }
    with pytest.raises(DataError, match="date_order"):
        facts_in(table_of(tmp_path, since=["01/03/2022", "25/03/2022"]), view, reader)
