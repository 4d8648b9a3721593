"""The operations, called as a program would call them: with no command line, and with nothing printed."""

import json

import pytest

from coordinator import operations as coordinator
from partyd.base.errors import GridError, OpenError
from partyd.base.yaml_file import read_yaml
from partyd.config import load_config
from partyd.grid.daemon_config import DaemonConfig
from partyd.operations import audit, check, export, models, queries, sessions
from tests.support.daemons import new_name


def test_a_model_s_life_from_its_offer_to_its_deletion(grid, tmp_path, capsys):
    name, config = new_name(), read_yaml(grid.config("coordinator"), DaemonConfig)
    with grid.reconfigured(p11={"policy": {"auto_join": False}}):
        parties = {party: load_config(grid.config(party)) for party in grid.parties}
        me = parties["p11"]
        assert check.check(me).ok
        assert coordinator.start(config, name, max_depth=2).state == "running"
        offer = sessions.review(me, name, timeout=60)
        assert offer.terms.max_depth == 2 and offer.screen.details["What this discloses"]
        sessions.join(me, offer)
        assert sessions.review(me, name) is None
        assert coordinator.follow(config, name, timeout=90).summary.depth == 2
    assert {one.terms.name: one.state for one in coordinator.status(config).sessions}[name] == "finished"
    assert name in [one.model for one in models.models(me)]
    assert json.loads(models.show(me, name, "json"))["model"] == name

    ids = grid.ids(1)
    *answers, unknown = queries.classify(me, name, [*ids, "nobody"])
    assert {answer.id: answer.label for answer in answers} == grid.classify("p11", name, ids)
    with pytest.raises(GridError, match="has no record for 1 ID"):
        queries.check_answered(me, [*answers, unknown])

    assert all(export.export(own, name, tmp_path / party).part.sealed for party, own in parties.items())
    assert export.assemble([tmp_path / party for party in parties], tmp_path / "open.json").model == name
    assert {"joined", "exported"} <= {event["event"] for event in audit.audit(me, name)["events"]}
    models.delete(me, name)
    assert name not in [one.model for one in models.models(me)]
    assert tuple(capsys.readouterr()) == ("", "")


def test_train_reports_its_progress_to_the_caller(grid):
    seen, config = [], read_yaml(grid.config("coordinator"), DaemonConfig)
    summary = coordinator.train(config, new_name(), seen.append, max_depth=1)
    assert seen[-1].nodes_done == summary.decision_nodes + summary.leaves
    with pytest.raises(OpenError, match="--trees does not apply"):
        coordinator.train(config, new_name(), trees=3)
