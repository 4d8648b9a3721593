"""A release's audit log verifies today and goes on as one chain, which the release can still follow."""

import json

import pytest

from compatibility.support.builds import TODAY, skip_unless
from compatibility.support.comparing import assert_none, differences
from compatibility.support.history import MODEL

VERIFYING = "partyd audit --verify exists"


@pytest.fixture(scope="module")
def history(histories):
    return histories["init"]


@pytest.fixture(scope="module")
def continued(history, tmp_path_factory):
    """A stopped grid, in which today's p11 has added to the release's log."""
    with history.grid.copy(tmp_path_factory.mktemp("continued")) as grid:
        grid.run({"p11": TODAY})
        grid.command("p11", "classify", MODEL, *grid.record_ids("p11"))
    return grid


def log_of(grid):
    return grid.state("p11") / "audit.jsonl"


def verify(build, grid, *flags):
    return grid.json("p11", "audit", "--verify", *flags, build=build)


def test_the_chain_goes_on_from_the_releases_last_line(history, continued):
    before = verify(TODAY, history.grid)
    after = verify(TODAY, continued, "--head", before["head"])
    assert before["ok"] and after["ok"] and after["entries"] > before["entries"]
    assert log_of(continued).read_bytes().startswith(log_of(history.grid).read_bytes())


def test_both_builds_give_the_same_verdicts(release, surface, history, continued):
    skip_unless(surface, VERIFYING)
    kept = verify(release, history.grid)
    assert kept["entries"] == len(log_of(history.grid).read_bytes().splitlines())
    assert_none(differences(kept, verify(TODAY, history.grid)), "On the release's log:")
    verdicts = [verify(build, continued, "--head", kept["head"]) for build in (release, TODAY)]
    assert_none(differences(*verdicts), "On the log that today's daemon continued:")


def test_an_edit_to_what_the_release_wrote_is_found(continued, tmp_path):
    grid = continued.copy(tmp_path)
    log_of(grid).write_bytes(log_of(grid).read_bytes().replace(b'"joined"', b'"declined"', 1))
    verdict = json.loads(grid.command("p11", "audit", "--verify", "--json", build=TODAY, status=1).stdout)
    assert not verdict["ok"] and verdict["faults"]
