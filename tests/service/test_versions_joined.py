"""A session keeps the wire version with which it was joined and begun."""

import pytest

from partyd.base.errors import OpenError
from partyd.service.consent import Consent
from partyd.service.marks import versions_joined
from tests.support.world import World


def agreed(spoken, joined, has_begun=False):
    consents = {member: Consent(session="s", wire_version=one, has_begun=has_begun) for member, one in joined.items()}
    return World().run(list(joined), lambda ctx: versions_joined(ctx, spoken, consents[ctx.me]))["a"]


def test_a_member_that_upgraded_after_joining_counts_as_it_joined():
    assert agreed({"a": 3, "b": 3}, {"a": 3, "b": 2}) == {"a": 3, "b": 2}
    assert agreed({"a": 3, "b": 3}, {"a": 2, "b": 2}, has_begun=True) == {"a": 2, "b": 2}


def test_nothing_is_sent_beside_an_older_member():
    assert agreed({"a": 3, "b": 1}, {"a": 3}) == {"a": 3, "b": 1}


def test_a_member_cannot_go_back_once_a_round_has_begun():
    with pytest.raises(OpenError, match="b went back to an older release"):
        agreed({"a": 3, "b": 2}, {"a": 3}, has_begun=True)
