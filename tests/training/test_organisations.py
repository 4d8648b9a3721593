"""An organisation with several seats cannot read what another adds to a sum, in preparing or in the rounds."""

from collections import defaultdict
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid, Helper, Seat
from partyd.grid.organisations import check_merging
from partyd.terms.session import check_terms, draw_up
from partyd.training import disclosure
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.learners.id3.test_same_tree import noisy_table
from tests.support import session
from tests.support.reference import plain_id3

BOOST = {"learner": "boost", "trees": 1, "max_depth": 2}


def held_by(*columns, helpers=0):
    """Each column is a word with a letter for each layer's organisation."""
    seats = [
        Seat(name=f"p{c}{j}", column=c, layer=j, address="h:1", organisation=letter)
        for c, letters in enumerate(columns, 1)
        for j, letter in enumerate(letters, 1)
    ]
    others = [Helper(name=f"h{n + 1}", address="h:1") for n in range(helpers)]
    return Grid(version=2, coordinator="h:1", parties=seats, helpers=others)


def terms_for(grid, **options):
    return draw_up(TrainRequest(name="x", **options), grid)


def can_read(grid, organisation, passes):
    """Whether what it sees of these passes, with the ends' shares if it holds those, fixes a sum of others' inputs.

    Each pass and each share is an unknown. A party's input is what it puts out less what it takes in.
    """
    senders, receivers = ({one[side] for one in passes} for side in (0, 1))
    unknowns = [*passes, *((end, None) for end in senders ^ receivers)]
    unseen = [one for one in unknowns if organisation not in (grid.organisation(party) for party in one if party)]
    others = [party for party in senders | receivers if grid.organisation(party) != organisation]
    inputs = np.array([[(party == out) - (party == into) for out, into in unseen] for party in others], float)
    return bool(others) and (not unseen or np.linalg.matrix_rank(inputs) < len(others))


@pytest.mark.parametrize(
    ("columns", "helpers", "options"),
    [
        (["ABAC"], 0, {}),
        (["ABAC"], 0, BOOST),
        (["ABAC"], 0, {"protocol": "horizontal", "sum_parts": 2}),
        (["ABA"], 1, {}),
        (["ABA"], 1, BOOST),
        (["ABCAD"], 0, {}),
        (["AABBC"], 0, {}),
        (["ABA", "CDE"], 3, {}),
        (["AB", "CD", "EB"], 3, {"protocol": "vertical-merge"}),
        (["ADB", "CFD"], 0, {"protocol": "vertical-merge"}),
    ],
)
def test_no_organisation_surrounds_another_in_any_ring_of_a_session(monkeypatch, columns, helpers, options):
    grid, (header, rows) = held_by(*columns, helpers=helpers), noisy_table(10)
    monkeypatch.setattr(session, "make_grid", lambda *shape: grid)
    outcome = session.train(header, session.deal(rows, grid.layers), grid.columns, **{"max_depth": 1, **options})
    if "learner" not in options:
        assert outcome.tree == plain_id3(header, rows, max_depth=1)
    by_sum = defaultdict(list)
    for one in outcome.world.received(kind="ring_pass"):
        in_column = grid.seat(one.sender).column if "prepare" in one.step or "base" in one.step else None
        by_sum[one.step.rpartition("/ring-")[0], in_column].append((one.sender, one.receiver))
    rings = {tuple(sorted(passes)) for passes in by_sum.values()}
    assert rings
    assert not any(can_read(grid, name, passes) for name, passes in product("abcdef", rings))
    assert "which are one organisation" not in " ".join(disclosure.coalitions(grid, terms_for(grid, **options), "p12"))


@given(st.text("ABCD", min_size=2, max_size=7), st.integers(1, 4))
def test_only_an_exposed_column_changes_and_needs_the_newest_members(letters, parts):
    from partyd.grid.rings import column_ring, different_rings

    def is_readable(ring):
        passes = [pair for order in different_rings(ring, parts) for pair in pairwise(order)]
        return any(can_read(grid, name, passes) for name in "abcd")

    grid = held_by(letters)
    ring, was_readable = column_ring(grid, 1, parts), is_readable(grid.names)
    assert ring[0] == "p11" and sorted(ring) == grid.names and not is_readable(ring)
    assert (ring != grid.names) == was_readable
    assert terms_for(grid, sum_parts=parts).wire_version == (3 if was_readable else 1)


def test_a_released_coordinators_terms_are_refused_for_such_a_grid():
    terms = terms_for(grid := held_by("ABAC"))
    terms.wire_version = 1
    with pytest.raises(OpenError, match=r"surround another's in a ring sum.*Upgrade"):
        check_terms(terms, grid)


def test_nobody_may_hold_a_layers_key_and_receive_anothers_sets_under_it():
    with pytest.raises(OpenError, match="p12 and p23 both belong to A, which under horizontal-merge"):
        check_merging(held_by("CAD", "EBA"))
    assert check_merging(held_by("CAA", "EBF")) is None
