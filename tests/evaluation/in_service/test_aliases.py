"""An alias, on real daemons."""

import json

import pytest
from msgspec.structs import replace

from partyd import client as client_module
from partyd.admin.local import own_client
from partyd.config import load_config
from partyd.learners.store import ModelStore
from tests.support.daemons import new_name


@pytest.fixture
def live(grid):
    yield (name := new_name())
    for party in grid.parties:
        ModelStore(grid.state(party)).aliases.path(name).unlink(missing_ok=True)


def test_a_model_is_promoted_and_rolled_back_in_one_audited_step(grid, live, stump, deep):
    ids = grid.ids(1)
    own = {model: grid.json("p11", "score", model, *ids) for model in (stump, deep)}
    assert own[stump] != own[deep]
    for step, model in ((stump, stump), (deep, deep), (deep, deep), ("--back", stump)):
        assert grid.json("p11", "alias", live, step, "--approver", "Ada")["model"] == model
        assert grid.json("p11", "score", live, *ids) == [one | {"model": model} for one in own[model]]
    assert "no earlier model" in grid.fails("p11", "alias", live, "--back")
    assert [one["model"] for one in grid.json("p11", "models") if live in one["aliases"]] == [stump]
    assert "no model named" in grid.fails("p21", "score", live, ids[0]), "it is this party's own"
    grid.ok("p11", "alias", live, "--remove")
    assert "no model named" in grid.fails("p11", "score", live, ids[0])
    events = [one for one in grid.json("p11", "audit")["events"] if one.get("alias") == live]
    assert [(one["event"], one["session"], one["was"]) for one in events] == [
        ("promoted", stump, None),
        ("promoted", deep, stump),
        ("rolled-back", stump, deep),
        ("alias-removed", stump, stump),
    ]
    assert events[0]["approver"] == "Ada" and live not in json.dumps(grid.json("p21", "audit")["events"])


def test_every_command_takes_an_alias(grid, live, model, deep, tmp_path):
    grid.ok("p21", "alias", live, model)
    result = grid.run("p21", "classify", live, *grid.ids(1))
    assert result.stdout == grid.ok("p21", "classify", model, *grid.ids(1)) and f"is {model}" in result.stderr
    assert "Check the clients" in grid.run("p21", "alias", live, deep).stderr
    for verb in ("show", "evaluate", "stability"):
        assert grid.ok("p21", verb, live) == grid.ok("p21", verb, deep)
    assert grid.json("p21", "report", live)["model"] == grid.json("p21", "evaluate", live)["model"] == deep
    grid.ok("p21", "export", live, "--out", tmp_path / "part")
    assert grid.json("p21", "audit", deep)["events"][-1]["event"] == "exported"


def test_one_call_is_answered_by_one_model(grid, live, stump, deep, monkeypatch):
    grid.ok("p11", "alias", live, stump)
    ids, real = grid.ids(1)[:3], client_module.ClassifyRequest

    def promote_after_the_first(**fields):
        if fields["ids"] != ids[:1]:
            grid.ok("p11", "alias", live, deep)
        return real(**fields)

    with own_client(load_config(grid.config("p11"))) as client:
        expected = client.score(stump, ids)
        monkeypatch.setattr("partyd.wire.requests.MAX_IDS", 1)
        monkeypatch.setattr(client_module, "ClassifyRequest", promote_after_the_first)
        scores = client.score(live, ids)
        assert (scores, scores.model, client.score(live, ids).model) == (expected, stump, deep)


def test_an_alias_and_a_model_never_share_a_name(grid, live, stump, deep):
    assert "name of a model" in grid.fails("p11", "alias", deep, stump)
    assert "cannot be an alias" in grid.fails("p11", "alias", "../x", stump)
    assert "no model named" in grid.fails("p11", "alias", live, "absent")
    grid.ok("p11", "alias", live, stump)
    assert "an alias named" in grid.fails("coordinator", "train", live)
    store = ModelStore(grid.state("p11"))
    store.save(replace(store.load(deep), model=live))  # as a release without aliases would
    try:
        assert "both a model and an alias" in grid.fails("p11", "score", live, grid.ids(1)[0])
    finally:
        store.delete(live)


def test_an_alias_never_stands_for_a_deleted_or_retrained_model(grid, live, stump):
    store, spare = ModelStore(grid.state("p11")), new_name()
    store.save(view := replace(store.load(stump), model=spare, rows_digest=None))
    grid.ok("p11", "alias", live, spare)
    assert f"in service as {live}" in grid.fails("p11", "delete", spare, "--yes")
    assert "is an alias" in grid.fails("p11", "delete", live, "--yes")
    store.save(replace(view, id="0" * 32))
    assert "deleted or trained again" in grid.fails("p11", "score", live, grid.ids(1)[0])
    assert "deleted or trained again" in grid.run("p11", "models").stderr
    grid.ok("p11", "alias", live, stump)
    grid.ok("p11", "delete", spare, "--yes")
    assert "has been deleted" in grid.fails("p11", "alias", live, "--back")


def test_a_damaged_alias_is_refused_and_can_be_removed(grid, live, stump, deep):
    grid.ok("p11", "alias", live, stump)
    path = ModelStore(grid.state("p11")).aliases.path(live)
    path.write_text(path.read_text().replace(stump, deep))
    assert "damaged" in grid.fails("p11", "score", live, grid.ids(1)[0])
    grid.ok("p11", "alias", live, "--remove")
    assert not path.exists()
