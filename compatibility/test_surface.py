"""Every released command, flag, default, config key, JSON key and RPC is still there. Additions are allowed."""

import pytest

from compatibility.support.builds import BOOSTING, TODAY
from compatibility.support.comparing import assert_none, differences, keys
from compatibility.support.grid import COORDINATOR
from compatibility.support.history import MODEL, make_history
from compatibility.support.setups import COLUMN


@pytest.fixture(scope="module")
def todays_surface():
    return TODAY.probe("surface.py")


@pytest.fixture(scope="module")
def repeated(unused, tmp_path_factory):
    """What today's code prints when it does all that the release did, from the release's configs."""
    return make_history(TODAY, unused["split"].copy(tmp_path_factory.mktemp("repeated")))


def outputs(history):
    return history.printed | {("coordinator train", COORDINATOR): history.trained}


def test_the_probe_sees_every_kind_of_surface(surface):
    samples = {
        "partyd ca sign --days defaults to 365",
        "partyd show --format accepts json",
        "coordinator train --config reads $COORDINATOR_CONFIG",
        "party.yaml.policy.classify.training_rows defaults to False",
        "coordinator.yaml.log defaults to 'text'",
        "grid.yaml.parties[].address exists",
        "field gridid3.v1.Terms.wire_version = 9, plain, type 13",
        "rpc gridid3.v1.Session.Invite(gridid3.v1.Terms) returns (stream gridid3.v1.Standing)",
        "partyd.client.Client.classify: timeout defaults to 60",
    }
    assert_none(samples - set(surface["offers"]), "The probe misses:")


def test_all_that_was_offered_still_is(surface, todays_surface):
    assert_none(set(surface["offers"]) - set(todays_surface["offers"]), "True of the release, and not today:")


def test_nothing_more_is_demanded(surface, todays_surface):
    added = [
        f"{owner}: {name}"
        for owner, names in surface["demands"].items()
        for name in todays_surface["demands"].get(owner, [])
        if name not in names
    ]
    assert_none(added, "Required today, and not by the release:")


def test_no_range_is_narrower(surface, todays_surface):
    narrower = []
    for name, (low, high) in surface["ranges"].items():
        new_low, new_high = todays_surface["ranges"].get(name, (low, high))
        if new_low > low or new_high < high:
            narrower.append(f"{name}: from {low}..{high} to {new_low}..{new_high}")
    assert_none(narrower, "Narrower than in the release:")


def test_every_command_with_json_is_compared(surface, histories, boosted):
    with_json = {line.removesuffix(" --json exists") for line in surface["offers"] if line.endswith(" --json exists")}
    printed = outputs(histories["split"]) | (boosted(COLUMN).printed if BOOSTING in surface["offers"] else {})
    with_json.discard("partyd layer")  # which needs a grid of its own, in test_mixed_shapes.py
    assert with_json | {"partyd show"} == {command for command, _ in printed}


def test_every_json_key_is_still_printed(histories, repeated):
    gone = [
        f"`{command}` at {member}: {key}"
        for (command, member), output in outputs(histories["split"]).items()
        for key in set(keys(output)) - set(keys(outputs(repeated)[command, member]))
    ]
    assert_none(gone, "In the release's JSON, and not in today's:")


def test_train_without_flags_has_the_same_terms_and_outcome(histories, repeated):
    released = histories["split"]

    def terms(history):
        return next(one for one in history.printed["coordinator sessions", COORDINATOR] if one["name"] == MODEL)

    assert_none(differences(terms(released), terms(repeated)), "The default terms differ:")
    assert repeated.trees == released.trees
    assert repeated.answers == released.answers
