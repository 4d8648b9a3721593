"""A party that keeps its layer's share reads just the rows that the rule gives it, and has no need of room for more."""

import gzip
import io
import random
import tracemalloc
from collections import Counter

import pyarrow
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import DataError
from partyd.client import layer_of
from partyd.table import ReadSettings, read_table, streamed
from partyd.table.share import Share
from tests.support.session import as_csv
from tests.table.helpers import parquet, read, refusal, rows, save, workbook

DRAW = random.Random(1)
NOTES = ["plain", "a, b", 'say "so"', "two\nlines", "", "café"]
ROWS = [["id", "note", "own"]] + [
    [DRAW.choice(["{}", " c{} ", "é{}"]).format(n), DRAW.choice(NOTES), f"v{n}"] for n in range(600)
]
TEXT = as_csv(ROWS).decode()
REGULAR = "id,a\n" + "".join(f"{n},v{n % 7}\n" for n in range(6000))
FORMS = {
    "utf-8": TEXT.encode(),
    "marked": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "cp1252": TEXT.encode("cp1252"),
    "cp1252 only at the end": (REGULAR + "last,café\n").encode("cp1252"),
    "cp1251": (REGULAR + "x,Москва\ny,Санкт-Петербург\nz,Новосибирск\nw,Екатеринбург\n").encode("cp1251"),
    "CR": TEXT.replace("\r\n", "\r").encode(),
    "CR CR LF": TEXT.replace("\r\n", "\r\r\n").encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "title, blank rows and no last line end": f"Export\n\n{TEXT},,\n\nz,1,2".encode(),
    "regular": REGULAR.encode(),
    "header alone": b"id,a\n",
    "parquet": parquet({name: cells for name, *cells in zip(*ROWS, strict=True)}),
    "workbook": workbook(sheet=ROWS[:80]),
}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(streamed, "PIECE_BYTES", 5003)


def test_the_rule_never_changes():
    """SHA-256 of `abc` starts ba7816bf, which is 3,128,432,319."""
    assert [layer_of("abc", layers) for layers in (1, 2, 7, 100)] == [1, 2, 3_128_432_319 % 7 + 1, 20]


def test_the_rule_sees_an_id_as_alignment_does_and_deals_evenly():
    assert layer_of(" \ufeffe\u0301 ", 1000) == layer_of("é", 1000)
    assert len({layer_of(text, 1000) for text in ("7", "007", "a", "A")}) == 4
    assert all(900 < count < 1100 for count in Counter(layer_of(str(n), 4) for n in range(4000)).values())


@pytest.mark.parametrize("form", FORMS)
def test_each_layer_gets_its_rows_of_the_whole_table(tmp_path, form):
    header, *body = rows(whole := read(tmp_path, FORMS[form]))
    for layer in (1, 2, 3):
        own = read(tmp_path, FORMS[form], share=Share(layer=layer, of=3))
        assert rows(own) == [header, *(row for row in body if layer_of(row[0], 3) == layer)]
        assert own.warnings == whole.warnings


@given(st.lists(st.tuples(*[st.text("a|\\ é", min_size=1, max_size=3).map("x{}".format)] * 2), min_size=1))
def test_an_id_of_several_columns_is_dealt_whole(tmp_path_factory, ids):
    distinct = {(one.strip(), other.strip()): [one, other, "v"] for one, other in ids}
    path = save(tmp_path_factory.mktemp("ids"), as_csv([["bank", "account", "a"], *distinct.values()]))
    whole = read_table(path, ReadSettings(), ["bank", "account"]).ids
    own = read_table(path, ReadSettings(share=Share(layer=2, of=2)), ["bank", "account"]).ids
    assert own == [record for record in whole if layer_of(record, 2) == 2]


@pytest.mark.parametrize(
    "content",
    [
        REGULAR + ",v1\n",
        REGULAR + "17,v1\n",
        REGULAR + "z,a\0b\n",
        REGULAR + 'z,"open\n',
        REGULAR + "z,1,2\n",
        ("id,a\nx,é\n" + REGULAR[5:]).encode() + b"z,caf\xe9\n",
        b"id,a\nx,caf\xe9\n" + (REGULAR[5:] + "z,é\n").encode(),
        gzip.compress(REGULAR.encode())[:-20],
        "%PDF-1.7",
        "",
    ],
    ids=lambda content: repr(content[-8:]),
)
def test_a_fault_is_told_as_for_the_whole_file(tmp_path, content):
    assert str(refusal(tmp_path, content, share=Share(layer=layer_of("17", 2), of=2))) == str(
        refusal(tmp_path, content)
    )


def test_the_limits_on_a_file_grow_with_the_layers(tmp_path, monkeypatch):
    monkeypatch.setattr(streamed, "MAX_FILE_BYTES", 20_000)
    assert read(tmp_path, REGULAR, share=Share(layer=1, of=3)).ids
    with pytest.raises(DataError, match="limit of 40,000 bytes"):
        read(tmp_path, gzip.compress(REGULAR.encode()), share=Share(layer=1, of=2))


def test_an_index_that_r_wrote_is_still_left_out(tmp_path):
    content = "X,id,a\n" + "".join(f"{n},c{n},v\n" for n in range(1, 600))
    assert rows(read(tmp_path, content, share=Share(layer=1, of=8)))[0] == ["id", "a"]


@pytest.mark.parametrize("form", ["text", "gzip", "parquet", "folder"])
def test_other_layers_rows_take_no_room(tmp_path, monkeypatch, form):
    monkeypatch.setattr(streamed, "PIECE_BYTES", 1 << 15)
    table = [["id", "own"], *([str(n), DRAW.randbytes(200).hex()] for n in range(8000))]
    content = as_csv(table)
    size = len(content)
    if form in ("parquet", "folder"):
        columns = pyarrow.table({name: cells for name, *cells in zip(*table, strict=True)})
        pyarrow.parquet.write_table(columns, stream := io.BytesIO())
        content = stream.getvalue()
        monkeypatch.setattr("partyd.table.sources.typed.parquet.BATCH_ROWS", 100)
    path = save(tmp_path, gzip.compress(content, 1) if form == "gzip" else content)
    tracemalloc.start()
    try:
        own = read_table(tmp_path if form == "folder" else path, ReadSettings(share=Share(layer=1, of=50)), "id")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 100 < len(own.ids) < 220 and peak < size / 2
