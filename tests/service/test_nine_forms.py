"""Nine parties each save their file another way, and get the clean tree."""

import csv
import gzip
import io
import random
import unicodedata
from datetime import date, timedelta

from tests.support.daemons import Grid, read_csv
from tests.table.helpers import parquet, workbook

HEADER = ["city", "amount", "job", "opened", "note", "fraud"]


def clean_rows(count, seed):
    draw, rows = random.Random(seed), {}
    for number in range(count):
        city, job = draw.choice(["Orléans", "Zürich"]), draw.choice(['Smith, "Jo"', "NA", ""])
        amount, opened = draw.randrange(100_000, 400_000) / 100, date(2023, 1, 1) + timedelta(draw.randrange(700))
        note = draw.choice(["Yes", "No"])
        score = (city == "Zürich") + (amount > 2500) + (job == "NA") + (opened.year == 2024) + (note == "Yes")
        rows[f"{seed}{number:04d}"] = [
            city,
            f"{amount:.2f}",
            job,
            opened.isoformat(),
            note,
            "yes" if score > 2 else "no",
        ]
    return rows


def text(rows, **dialect):
    csv.writer(stream := io.StringIO(), **dialect).writerows(rows)
    return stream.getvalue()


def change(rows, name, spell):
    at = rows[0].index(name)
    return [rows[0], *([*row[:at], spell(row[at]), *row[at + 1 :]] for row in rows[1:])]


def european(amount):
    return f"{float(amount):,.2f}".translate(str.maketrans(",.", ".,"))


def day_first(day):
    return date.fromisoformat(day).strftime("%d/%m/%Y")


FORMS = {
    "p11": lambda rows: text(change(rows, "amount", european), delimiter=";").encode("cp1252"),
    "p12": lambda rows: unicodedata.normalize("NFD", text(rows, delimiter="\t")).encode("utf-16"),
    "p13": lambda rows: parquet({name: list(cells) for name, *cells in zip(*change(rows, "amount", float))}),  # noqa: B905
    "p21": lambda rows: text(change(rows, "opened", day_first), lineterminator="\r").encode("utf-8-sig"),
    "p22": lambda rows: workbook(Export=[["Card customers"], [], *change(rows, "opened", date.fromisoformat)]),
    "p23": lambda rows: text(
        [[f" {name.upper()} " for name in rows[0][::-1]], *(row[::-1] for row in rows[1:])]
    ).encode(),
    "p31": lambda rows: gzip.compress(text(rows, quoting=csv.QUOTE_ALL).encode()),
    "p32": lambda rows: ("sep=|\n" + text(change(rows, "note", lambda cell: f" {cell} "), delimiter="|")).encode(),
    "p33": lambda rows: (
        "Fraud report\n\n" + text([*row, "", ""] for row in rows).replace("\n", "\n\n").rstrip()
    ).encode(),
}


def test_nine_forms_give_the_clean_tree_and_labels(tmp_path):
    records = clean_rows(90, seed=1)
    with Grid.split(tmp_path, 3, 3, header=HEADER, rows=clean_rows(300, seed=0), records=records) as grid:

        def outcome():
            model = grid.train("--bins", "3")
            return grid.tree(model), [grid.classify(f"p1{n}", model, grid.ids(n, records)) for n in (1, 2, 3)]

        clean = outcome()
        for party, save in FORMS.items():
            for path in (grid.folder / party).glob("*.csv"):
                path.write_bytes(save(read_csv(path.read_text())))
        assert outcome() == clean
    assert all(repr(name) in repr(clean[0]) for name in HEADER[:-1])
