import csv
from bisect import bisect_left

from partyd.learners.registry import KINDS
from partyd.trial import bank
from tests.support.reference import plain_bins, plain_id3, predict

BLOCKS = [bank.HEADER[1:4], bank.HEADER[4:7], bank.HEADER[7:9]]
BINNED = {"age": float, "salary": float, "card_issued": str, "card_spend": float, "mortgage": float}


def accuracy(customers, attributes):
    header = [*attributes, bank.LABEL]
    rows = [[customer[name] for name in header] for customer in customers]
    terms = KINDS["id3"].demo.bank_terms
    tree = plain_id3(header, [row for number, row in enumerate(rows) if number % 5 != 4], **terms)
    return sum(predict(tree, header, row) == row[-1] for row in rows[4::5]) / len(rows[4::5])


def test_the_tree_needs_every_column_and_beats_the_baseline(tmp_path):
    bank.write_bank(tmp_path / "bank.csv")
    with (tmp_path / "bank.csv").open() as file:
        customers = list(csv.DictReader(file))
    for name, parse in BINNED.items():
        edges = plain_bins([parse(customer[name]) for customer in customers if customer[name]], 8)[0]
        for customer in customers:
            customer[name] = customer[name] and str(bisect_left(edges, parse(customer[name])))
    whole = accuracy(customers, bank.HEADER[1:-1])
    assert whole > accuracy(customers, []) + 0.1
    for block in BLOCKS:
        assert whole > accuracy(customers, [name for name in bank.HEADER[1:-1] if name not in block]) + 0.025
