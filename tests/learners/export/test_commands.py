"""`partyd export` and `partyd assemble` on a grid of real daemons."""

import json
import stat

import msgspec
import numpy as np
import pytest

from partyd.client import Client
from partyd.grid.identity import Identity
from partyd.learners.store import ModelStore
from tests.learners.export.mixed_table import HEADER, mixed_rows, records_of
from tests.learners.export.opened import boosted_scores, run_onnx, tree_label
from tests.support.daemons import Grid, invoke

ROWS = {f"t{number}": row for number, row in enumerate(mixed_rows(200, seed=1))}
STORED = {f"r{number}": row for number, row in enumerate(mixed_rows(200, seed=2, unseen=True))}
RECORDS = {record: row for record, row in STORED.items() if row[0] != "n/a"}  # which may be either of two gaps


@pytest.fixture(scope="module")
def trio(tmp_path_factory):
    with Grid.split(tmp_path_factory.mktemp("trio"), 3, 1, header=HEADER, rows=ROWS, records=STORED) as grid:
        yield grid


@pytest.fixture(scope="module")
def tree(trio):
    return trio.train()


def export_all(grid, model, folder):
    for party in grid.parties:
        grid.ok(party, "export", model, "--out", folder / f"{party}.part")
    return [folder / f"{party}.part" for party in grid.parties]


def assemble(parts, style):
    out = parts[0].with_name(f"model.{style}")
    result = invoke("partyd", "assemble", *parts, "--format", style, "--out", out)
    assert result.exit_code == 0, result.output
    assert stat.S_IMODE(out.stat().st_mode) == 0o600
    return out.read_bytes()


def test_an_assembled_tree_gives_the_grid_s_labels(trio, tree, tmp_path):
    parts, records = export_all(trio, tree, tmp_path), records_of(RECORDS.values())
    labels = list(trio.classify("p11", tree, list(RECORDS)).values())
    whole = json.loads(assemble(parts, "json"))
    assert [tree_label(whole, record) for record in records] == labels
    assert run_onnx(assemble(parts, "onnx"), records)["label"].tolist() == labels
    assert '"n/a" in "income"' in trio.fails("p11", "classify", tree, *(STORED.keys() - RECORDS.keys()))


def test_an_assembled_boosted_model_gives_the_grid_s_scores(trio, tmp_path):
    model = trio.train("--learner", "boost", "--trees", 4, "--bins", 4)
    parts, records = export_all(trio, model, tmp_path), records_of(RECORDS.values())
    tls = trio.issue(Identity("client", "app", "p11"))
    with Client(trio.file.address("p11"), party="p11", ca=tls.ca, certificate=tls.certificate, key=tls.key) as client:
        grid_s = [list(score.probabilities.values()) for score in client.score(model, RECORDS)]
    whole, got = json.loads(assemble(parts, "json")), run_onnx(assemble(parts, "onnx"), records)
    np.testing.assert_allclose(got["probabilities"], [boosted_scores(whole, record) for record in records], atol=1e-12)
    np.testing.assert_allclose(got["probabilities"], grid_s, atol=1 / 2000)  # the grid rounds margins to 1/256
    assert got["label"].tolist() == list(trio.classify("p11", model, list(RECORDS)).values())

    for style in ("text", "dot", "html"):
        assert "income" in trio.ok("p11", "show", model, "--format", style)
        assert "income" not in trio.ok("p31", "show", model, "--format", style)


def test_an_export_is_private_sealed_and_on_record_and_needs_no_daemon(trio, tree, tmp_path):
    def exports():
        return [one for one in trio.json("p31", "audit", tree)["events"] if one["event"] == "exported"]

    before, out = len(exports()), tmp_path / "part"
    with trio.borrowed():
        trio.stop("p31")
        result = trio.run("p31", "export", tree, "--out", out)
    assert "opens only together with the parts of p11, p21" in result.stdout and not result.stderr
    part = json.loads(out.read_text())
    assert (part["version"], part["member"], part["model"], part["sealed"]) == (1, "p31", tree, True)
    assert stat.S_IMODE(out.stat().st_mode) == 0o600
    assert [(one["id"], one["sealed"]) for one in exports()[before:]] == [(part["id"], True)]


def test_nothing_else_is_overwritten_unasked(trio, tree, tmp_path):
    parts = export_all(trio, tree, tmp_path)
    first = parts[0].read_bytes()
    trio.ok("p11", "export", tree, "--out", parts[0])
    assert "holds something else" in trio.fails("p21", "export", tree, "--out", parts[0])
    assert "holds something else" in invoke("partyd", "assemble", *parts, "--out", parts[0]).stderr
    assert "not a plain file" in trio.fails("p21", "export", tree, "--out", tmp_path, "--force")
    assert "no model named" in trio.fails("p21", "export", "absent", "--out", parts[0], "--force")
    assert parts[0].read_bytes() == first
    trio.ok("p21", "export", tree, "--out", parts[0], "--force")
    assert parts[0].read_bytes() == parts[1].read_bytes()


def test_a_refusal_writes_nothing(trio, tree, tmp_path):
    result = invoke("partyd", "assemble", *export_all(trio, tree, tmp_path)[:2], "--out", tmp_path / "model.json")
    assert result.exit_code == 1 and "No part is given for p31" in result.stderr
    assert not (tmp_path / "model.json").exists()


def test_a_part_that_is_not_sealed_comes_with_a_warning(trio, tree, tmp_path):
    store = ModelStore(trio.state("p31"))
    store.save(msgspec.structs.replace(store.load(tree), model="released", export_keys={}))
    warning = trio.run("p31", "export", "released", "--out", tmp_path / "old").stderr
    assert "not sealed, because a member ran an earlier release" in warning and "every label" in warning
    assert "you gave --unsealed" in trio.run("p31", "export", tree, "--unsealed", "--out", tmp_path / "open").stderr
