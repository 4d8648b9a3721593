"""What holds for every table, and for every file."""

import csv
import gzip
import io
from datetime import UTC, datetime
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from partyd.base.errors import DataError
from partyd.base.text import printable
from partyd.table import Domain, ReadSettings, describe, read_cells
from partyd.table.cells.sameness import clean
from partyd.table.sources import delimited
from partyd.table.sources import packed_cells as words
from tests.table.helpers import column, parquet, read, rows, save, workbook

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
texts = st.text("ab1 é€,;|\t\"'\n", max_size=12).map(clean)
PIECES = [b"id", b"a", b",", b";", b'"', b"\n", b"\r", b" ", b"1", b"1,234", b"1/2/24", b"\xe9", b"\xff\xfe"]


@st.composite
def tables(draw):
    width = draw(st.integers(1, 4))
    values = st.sampled_from(draw(st.lists(texts, min_size=1, max_size=4)))
    body = draw(st.lists(st.lists(values, min_size=width, max_size=width), max_size=30))
    return [["id", *(f"c{n}" for n in range(width))], *([f"{n:0{n % 3}}", *row] for n, row in enumerate(body))]


def in_blocks(size):
    return patch.multiple(delimited, MIN_FAST_BYTES=0, BLOCK_BYTES=size)


def outcome(folder, content):
    try:
        table = read(folder, content)
    except DataError as error:
        return str(error)
    lines = [{text: column.line(index) for index, text in enumerate(column.texts)} for column in table.columns]
    return rows(table), table.warnings, lines


@seeded
@given(
    table=tables(),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    top=st.sampled_from(["", "Report, final\n\n", "sep={}\n"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    block=st.sampled_from([1, 50, 1000]),
)
def test_text_reads_back_the_same(tmp_path, table, separator, line_end, quoting, encoding, top, pack, block):
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n", quoting=quoting).writerows(table)
    content = pack((top.format(separator) + text.getvalue()).replace("\n", line_end).encode(encoding))
    assert rows(read(tmp_path, content)) == table
    with in_blocks(block):
        assert rows(read(tmp_path, content)) == table


@settings(seeded, max_examples=25)
@given(tables())
def test_typed_formats_read_back_the_same(tmp_path, table):
    assert rows(read(tmp_path, workbook(data=table))) == table
    assert rows(read(tmp_path, parquet({name: cells for name, *cells in zip(*table, strict=True)}))) == table


CELLS = ["", "x", "y", " x", '"x"', '""', '"x,"', '",x"', '"x,y"', '"x""y"', '"', "é", "x\x0cy", "z" * 9, "z" * 70]


@settings(seeded, max_examples=120)
@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=4), max_size=12), st.integers(1, 80))
def test_the_fast_path_agrees_with_the_csv_module(tmp_path, body, block):
    lines = [",".join([f"{n}{row[0].strip(chr(34))}" if n else row[0], *row[1:]]) for n, row in enumerate(body)]
    content = "\n".join(["id,a,b,c", *lines])
    expected = outcome(tmp_path, content)
    with in_blocks(block):
        assert outcome(tmp_path, content) == expected


def test_neighbours_coded_together_keep_their_own_cells(tmp_path):
    content = 'id,a,b\n1,x,y\n2,"p,",q\n3,p,",q"\n4,x,y\n5,x,z\n'
    with in_blocks(1):
        assert rows(read(tmp_path, content)) == list(csv.reader(io.StringIO(content)))


@pytest.mark.parametrize("collide", [False, True])
def test_many_blocks_with_late_values(tmp_path, monkeypatch, collide):
    if collide:
        monkeypatch.setattr(words, "_hashes", lambda cells: np.zeros(len(cells), np.uint64))
    table = [["id", "a", "b", "c"]]
    table += [[str(n), "xyz"[n % 3], f"value {n // 2500}", str(n * n % 701)] for n in range(6000)]
    with in_blocks(8000):
        assert rows(read(tmp_path, "\n".join(map(",".join, table)))) == table


@settings(seeded, max_examples=200)
@given(
    st.sampled_from([b"", b"id,a\n", b"id,a\n1,", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xff\xfe", b"sep="]),
    st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=25).map(b"".join),
)
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path, start, rest):
    try:
        with in_blocks(8):
            read_cells(save(tmp_path, start + rest), ReadSettings())
        table = read(tmp_path, start + rest)
    except DataError as error:
        assert str(error).startswith(str(tmp_path)) and printable(str(error)) == str(error)
    else:
        assert describe(table).rows == len(set(table.ids))


@pytest.mark.parametrize("content", [workbook(data=[["id", "a"], [1, "x"]]), parquet({"id": [1, 2]})], ids=["x", "p"])
def test_damaged_binary_files_give_a_table_or_a_clear_error(tmp_path, content):
    random = np.random.default_rng(0)
    results = set()
    for _ in range(60):
        damaged = bytearray(content)
        damaged[random.integers(len(content))] ^= 1 << int(random.integers(8))
        results.add(type(outcome(tmp_path, bytes(damaged))))
    assert results == {str, tuple}


@seeded
@given(st.lists(st.integers(-(10**12), 10**12), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_amounts_read_back_the_same(cents, marks):
    coded = column(*(f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) for amount in cents))
    assert coded.scale("number")[coded.codes].tolist() == [amount / 100 for amount in cents]


@seeded
@given(st.dates(datetime(1000, 1, 1).date()), st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y", "%b %d, %Y"]))
def test_dates_read_back_the_same(day, form):
    coded = column(day.strftime(form), date_order="dmy")
    assert coded.scale("date").tolist() == [datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()]
    assert coded.spellings() == [day.isoformat()]


@settings(seeded, max_examples=200)
@given(st.lists(st.text("0123.,-/e ?", max_size=8) | st.sampled_from(["1.234", "1234", "1,234", "1/2/2024"])))
def test_training_finds_every_cell_in_its_own_domain(cells):
    coded = column(*cells)
    try:
        spellings = coded.spellings()
    except DataError:
        return
    domain = Domain.of("x", spellings)
    assert [domain.texts[value] for value in domain.encode(coded)] == [spellings[code] for code in coded.codes]
