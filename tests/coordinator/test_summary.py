"""What `train` prints at the end."""

import json

import pytest

from coordinator.cli import _echo_summary
from partyd.wire.pb.session_pb2 import Summary


@pytest.mark.parametrize(
    ("grown", "size"), [(0, "30 boosted trees, depth"), (50, "30 boosted trees kept of 50 grown,")]
)
def test_trees_grown_are_told_only_under_early_stopping(capsys, grown, size):
    for as_json in (False, True):
        _echo_summary(Summary(model="m", learner="boost", trees=30, trees_grown=grown), costs=False, as_json=as_json)
    line, facts = capsys.readouterr().out.splitlines()
    assert size in line
    assert {key: value for key, value in json.loads(facts).items() if "trees" in key} == {"trees": 30} | (
        {"trees_grown": grown} if grown else {}
    )
