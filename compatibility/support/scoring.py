"""Asking for scores through a build's client, and holding them against the assembled model."""

import json

import numpy as np

from compatibility.support import plain
from compatibility.support.grid import together
from compatibility.support.setups import GRADE, credentials


def questions(grid, asker, model, client=None):
    """Two about every record of the layer. In the second, the asker gives each one the facts of another."""
    layer = grid.layer_of(asker)
    ids = sorted({one for party in layer for one in grid.record_ids(party)})
    own = [_facts(row) for row in plain.rows_of(grid, asker, "records.csv").values()]
    connection = grid.connection(asker, client and credentials(grid, client))
    return [
        {"connection": connection, "model": model, "ids": ids, "facts": facts}
        for facts in (None, dict(zip(ids, own[1:] + own, strict=False)))
    ]


def _facts(row):
    return {name: cell for name, cell in row.items() if name not in ("id", GRADE)}


def ask(build, asked):
    return build.probe("score.py", json.dumps(asked, default=str))


def assert_all_score_as(opened, grid):
    """Every party asks about each of these assembled models, with the client of its daemon's build."""

    def check(build):
        askers = [party for party in grid.parties if grid.builds[party] == build]
        asked = [question for asker in askers for model in opened for question in questions(grid, asker, model)]
        for question, reply in zip(asked, ask(build, asked), strict=True):
            assert_scored_as(opened[question["model"]], grid, question, reply)

    together(check, {grid.builds[party] for party in grid.parties})


def assert_scored_as(model, grid, question, reply):
    asker = question["connection"]["party"]
    tables = {party: plain.rows_of(grid, party, "records.csv") for party in grid.layer_of(asker)}
    tables[asker] |= question["facts"] or {}
    where = f"{question['model']}, asked at {asker} {'with' if question['facts'] else 'without'} facts"
    assert [one["id"] for one in reply["scores"]] == question["ids"], where
    assert reply["classes"] == model.get("classes", []), where
    rows, scores = [], []
    for one in reply["scores"]:
        lacking = next((party for party, table in tables.items() if one["id"] not in table), None)
        assert one["missing_at"] == lacking, f"{where}: {one}"
        if lacking:
            assert one["probabilities"] is None and one["value"] is None, where
        else:
            rows.append({name: cell for table in tables.values() for name, cell in table[one["id"]].items()})
            scores.append([one["probabilities"][name] for name in reply["classes"]] or [one["value"]])
    rounding = plain.unit_of(model, grid) / 256
    np.testing.assert_allclose(scores, plain.predict(model, rows), atol=rounding, err_msg=where)
