"""Which true labels an evaluation can go by."""

from partyd.evaluation.truth import without_unreadable_labels
from partyd.table import ReadSettings
from partyd.table.meaning.reader import read_written


def test_a_label_that_is_no_number_costs_only_its_record(tmp_path):
    (path := tmp_path / "r.csv").write_text("id,loss\na,10\nb,2O\nc,30\n")
    table = without_unreadable_labels(read_written(path, ReadSettings(), "id", "loss", []), are_numbers=True)
    assert table.label.label_numbers().tolist() == [10, 30] and list(table.lost) == ["b"]
    assert 'line 3: the label "2O" is not a number' in table.faults.messages()[0]
