"""A release's boosted models open to the same file, whichever builds export and assemble them."""

import json
import os
from datetime import UTC, datetime
from itertools import cycle

import numpy as np

from compatibility.support import plain
from compatibility.support.boosted import MODELS
from compatibility.support.builds import TODAY
from compatibility.support.comparing import assert_none, differences
from compatibility.support.exports import assemble, export

READERS = {"nominal": str, "number": float, "date": lambda cell: _seconds(datetime.fromisoformat(cell))}


def _seconds(moment):
    return moment.replace(tzinfo=UTC).timestamp()


def assert_same(past, files):
    opened = {name: json.loads(file.read_text()) for name, file in files.items()}
    assert_none(differences(past.opened, opened), "The assembled models differ from the release's:")


def test_the_releases_parts_assemble_today(past, tmp_path):
    for model in past.opened.values():
        plain.assert_grown_from_the_table(model, past.grid)
    assert_same(past, assemble(TODAY, past.parts, tmp_path))


def test_parts_of_both_builds_assemble_under_both(release, past, tmp_path):
    grid = past.grid.copy(tmp_path / "grid")
    todays = export(grid, MODELS, dict.fromkeys(grid.members, TODAY), tmp_path / "parts")
    assert all(json.loads(part.read_text())["sealed"] for parts in todays.values() for part in parts)
    for build, turns in ((TODAY, (past.parts, todays)), (release, (todays, past.parts))):
        places = list(zip(range(len(grid.members) - 1), cycle(turns)))
        mixed = {model: [parts[model][place] for place, parts in places] for model in MODELS}
        (folder := tmp_path / build.name).mkdir()
        assert_same(past, assemble(build, mixed, folder))


def test_onnx_has_the_releases_inputs_and_outputs(release, past, tmp_path):
    rows = list(plain.joined(past.grid, past.grid.layers[0], "records.csv").values())
    (older := tmp_path / "released").mkdir()
    released, todays = assemble(release, past.parts, older, "onnx"), assemble(TODAY, past.parts, tmp_path, "onnx")
    for name, model in past.opened.items():
        inputs = {one["name"]: _input(one, rows) for one in model["attributes"]}
        before, now = _run(released[name], inputs), _run(todays[name], inputs)
        assert list(now) == list(before) and all(now[key].dtype == before[key].dtype for key in now)
        assert all(now[key].shape == before[key].shape for key in now)
        scores = now["value" if model["task"] == "regress" else "probabilities"]
        np.testing.assert_allclose(scores.reshape(len(rows), -1), plain.predict(model, rows), rtol=1e-5)
        np.testing.assert_array_equal(now.get("label"), before.get("label"))


def _input(attribute, rows):
    cells = [READERS[attribute["kind"]](row[attribute["name"]]) for row in rows]
    return np.array(cells, object if attribute["kind"] == "nominal" else float)


def _run(file, inputs):
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # read when it loads
    import onnxruntime

    session = onnxruntime.InferenceSession(file)
    return dict(zip((output.name for output in session.get_outputs()), session.run(None, inputs), strict=True))
