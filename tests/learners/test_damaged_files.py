"""However a stored model is damaged, reading it names the file. `.ci/lowest` runs this on the oldest msgspec."""

import pytest

from partyd.base.errors import StorageError
from partyd.learners.id3.model import Node, View
from partyd.learners.store import ModelStore
from partyd.model.model import Disclosure

MODEL = View(
    model="m",
    id="1",
    trained="2024-03-01T00:00:00",
    options={"protocol": "sealed"},
    party="p11",
    column=1,
    layer=1,
    grid=[["p11", "p21"]],
    roles={"p11": ["judge"]},
    disclosures=[Disclosure("everyone", "the shape")],
    coalitions=[],
    domains=[],
    nodes=[Node(owner=1, label="yes")],
)


@pytest.fixture
def path(tmp_path):
    ModelStore(tmp_path).save(MODEL)
    assert ModelStore(tmp_path).load("m") == MODEL
    return tmp_path / "models/m.json"


@pytest.mark.parametrize(
    "damage",
    [b'"y\xffs"', b'"y\xc3"', b'"\\ud800"', b'"y\0s"', b"[" * 100_000, b"9" * 5000],
    ids=["not UTF-8", "half a character", "half an escape", "NUL", "nested", "digits"],
)
@pytest.mark.parametrize("text", [b'"yes"', b'"sealed"', b'"protocol"'])
def test_a_damaged_text_is_named(tmp_path, path, text, damage):
    path.write_bytes(path.read_bytes().replace(text, damage))
    with pytest.raises(StorageError, match=r"m\.json is damaged"):
        ModelStore(tmp_path).load("m")


def test_a_file_cut_short_anywhere_is_named(tmp_path, path):
    whole = path.read_bytes().strip()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(StorageError, match=r"m\.json is damaged"):
            ModelStore(tmp_path).load("m")
