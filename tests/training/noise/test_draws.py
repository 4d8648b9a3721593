"""A class party's draws, their secret, and the correction of probabilities."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import StorageError
from partyd.model.label_noise import corrected
from partyd.table import Column, Domain, Table
from partyd.training.noise.draws import Noise
from partyd.training.noise.secret import RECORD, SECRET, stored_noise

KEY = bytes(range(16))
PEOPLE = 12_000


def table_of(labels):
    return Table(Path("t.csv"), [f"id{n}" for n in range(len(labels))], [], Column.of("class", labels))


def drawn(table, epsilon=1, secret=KEY, others=()):
    """The labels that are trained on, when other layers bring these classes."""
    noise = Noise.of(epsilon, secret, table.label)
    pooled = Domain.of("class", [*noise.classes.texts, *others])
    labels = noise.among(pooled, pooled.encode(noise.applied(table).label), table.ids)
    return np.array(pooled.texts)[labels]


@pytest.mark.parametrize(("own", "others"), [("ab", ""), ("abcd", ""), ("bd", "ace"), ("b", "a")])
@pytest.mark.parametrize("epsilon", [0.5, 2])
def test_a_label_stays_with_the_stated_chance_and_moves_evenly(own, others, epsilon):
    true = np.resize(list(own), PEOPLE)
    noisy, classes = drawn(table_of(true.tolist()), epsilon, others=others), own + others
    for before in own:
        for after in classes:
            due = (math.exp(epsilon) if before == after else 1) / (math.exp(epsilon) + len(classes) - 1)
            assert np.mean(noisy[true == before] == after) == pytest.approx(due, abs=0.03)


def test_a_draw_does_not_depend_on_the_other_rows_their_order_or_the_case_of_the_classes():
    table = table_of(["no", "Yes", "YES"] * 200)
    whole, rows = drawn(table), np.arange(500, 100, -2)
    assert (drawn(table.take(rows)) == whole[rows]).all()
    assert (np.char.lower(drawn(table_of(["NO", "yes", "yes"] * 200))) == np.char.lower(whole)).all()


def test_a_layer_that_makes_up_classes_gets_no_second_draw():
    table = table_of(["a", "b"] * 500)
    first = drawn(table)
    for others in (["x"], ["0", "y"]):
        again = drawn(table, others=others)
        assert ((again == first) | np.isin(again, others)).all()


@pytest.mark.parametrize("change", [{"epsilon": 1.01}, {"secret": bytes(16)}])
def test_another_epsilon_or_secret_draws_independently(change):
    true = np.resize(["a", "b"], PEOPLE)
    moved, again = (drawn(table_of(true.tolist()), **options) != true for options in ({}, change))
    assert abs(np.corrcoef(moved, again)[0, 1]) < 0.04


def test_each_further_draw_is_told_with_the_sum_spent(tmp_path):
    told, label = [], Column.of("class", ["a", "b"])
    first = stored_noise(tmp_path, 1.0, label, told.append)
    assert "Back up" in told.pop()
    assert stored_noise(tmp_path, 1.0, label, told.append) == first and not told
    stored_noise(tmp_path, 2.0, label, told.append)
    assert "ε = 3" in told.pop()
    stored_noise(tmp_path, 1.0, Column.of("class", ["a", "b", "c"]), told.append)
    assert "ε = 4" in told.pop()
    assert stored_noise(tmp_path, None, label, told.append) is None and "true labels" in told.pop()


@pytest.mark.parametrize("fault", ["lost", "damaged", "replaced"])
def test_nothing_is_drawn_without_the_secret(tmp_path, fault):
    told, label, path = [], Column.of("class", ["a", "b"]), tmp_path / SECRET
    first, backup = stored_noise(tmp_path, 1.0, label, told.append), path.read_bytes()
    if fault == "lost":
        path.unlink()
    elif fault == "damaged":
        path.write_bytes(backup[:-8] + b"A" + backup[-8:])
    else:
        stored_noise(tmp_path / "other", 1.0, label, told.append)
        (tmp_path / "other" / SECRET).replace(path)
    with pytest.raises(StorageError, match="backup"):
        stored_noise(tmp_path, 1.0, label, told.append)
    path.write_bytes(backup)
    (tmp_path / RECORD).unlink()
    assert stored_noise(tmp_path, 1.0, label, told.append) == first


@settings(max_examples=60, derandomize=True)
@given(st.floats(0.01, 20), st.lists(st.integers(0, 50), min_size=2, max_size=6).filter(any))
def test_the_correction_undoes_the_noise(epsilon, counts):
    true = np.array([counts]) / sum(counts)
    noisy = (1 + math.expm1(epsilon) * true) / (math.exp(epsilon) + len(counts) - 1)
    np.testing.assert_allclose(corrected(noisy, epsilon), true, atol=0.005)


def test_the_correction_keeps_the_order_of_records_and_the_likeliest_class():
    second = np.linspace(0, 1, 1000)
    chances = corrected(np.column_stack([1 - second, second]), 1)
    assert (np.diff(chances[:, 1]) > 0).all() and chances.min() > 0
    many = np.random.default_rng(0).dirichlet(np.ones(5), 500)
    assert (corrected(many, 0.3).argmax(axis=1) == many.argmax(axis=1)).all()
