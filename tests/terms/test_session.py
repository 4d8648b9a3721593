"""The terms for two parties and for pruning, and the wire version that each needs."""

import click
import pytest
from click.testing import CliRunner

from partyd.base.errors import OpenError
from partyd.terms.console import train_options
from partyd.terms.session import as_flags, asks_for, check_terms, draw_up, fallback, options_of
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.world import make_grid

PAIR, TRIO = make_grid(2, 1), make_grid(3, 1)


def terms_for(grid, **options):
    return draw_up(TrainRequest(name="x", **options), grid)


@pytest.mark.parametrize(
    ("grid", "options", "protocol", "version"),
    [
        (PAIR, {}, "sealed", 2),
        (PAIR, {"protocol": "vertical-merge"}, "vertical-merge", 1),
        (make_grid(1, 2), {}, "sealed", 1),
        (TRIO, {}, "sealed", 1),
        (TRIO, {"significance": 0.01}, "sealed", 2),
    ],
)
def test_a_session_needs_the_oldest_wire_version_that_can_run_it(grid, options, protocol, version):
    terms = terms_for(grid, **options)
    assert (terms.protocol, terms.wire_version) == (protocol, version)
    terms.wire_version -= 1
    with pytest.raises(OpenError, match="wire version"):
        check_terms(terms, grid)


@pytest.mark.parametrize(
    ("options", "version"), [({}, 1), ({"max_depth": 0, "bins": 5}, 1), ({"significance": 0.1}, 2)]
)
def test_two_parties_fall_back_to_vertical_merge(options, version):
    first = terms_for(PAIR, min_rows=7, **options)
    second = fallback(first, PAIR)
    assert options_of(second) == options_of(first) | {"protocol": "vertical-merge"}
    assert (second.name, second.wire_version) == ("x", version) and second.id != first.id
    assert fallback(second, PAIR) is None


def test_no_other_grid_falls_back():
    assert [fallback(terms_for(grid), grid) for grid in (TRIO, make_grid(1, 2), make_grid(2, 2))] == [None] * 3


def test_significance_is_a_term_only_where_it_was_given():
    plain, pruned = terms_for(TRIO), terms_for(TRIO, significance=0.001)
    assert "significance" not in options_of(plain) and "--significance 0.001" in as_flags(pruned)
    assert [asks_for(TrainRequest(significance=0.001), terms) for terms in (plain, pruned)] == [False, True]


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        (TRIO, {"learner": "boost", "significance": 0.1}, "--significance does not apply to the learner boost: every"),
        *((TRIO, {"significance": bad}, "above 0 and below 1") for bad in (0, 1, -1, float("nan"))),
    ],
)
def test_refusals(grid, options, message):
    with pytest.raises(OpenError, match=message):
        terms_for(grid, **options)


@pytest.mark.parametrize(
    ("flags", "status", "output"),
    [
        ("", 0, "None"),
        ("--prune", 0, "0.001"),
        ("--significance 1e-3 --prune", 0, "0.001"),
        ("--significance 0.05", 0, "0.05"),
        ("--significance 0.05 --prune", 2, "Give only one"),
        ("--prune --significance 0.05", 2, "Give only one"),
        ("--significance nan", 2, "above 0 and below 1"),
    ],
)
def test_the_flags(flags, status, output):
    command = click.command()(
        train_options(lambda **options: click.echo(TrainRequest(**options).significance or "None"))
    )
    result = CliRunner().invoke(command, flags)
    assert result.exit_code == status and output in result.output
