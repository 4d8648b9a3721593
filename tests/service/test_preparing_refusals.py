"""What the commands and the logs of real daemons say when preparing refuses."""

import re

from tests.support.daemons import new_name


def set_first_attribute(grid, party, cells):
    def change(rows):
        return [rows[0], *([row[0], cell, *row[2:]] for row, cell in zip(rows[1:], cells, strict=True))]

    grid.rewrite(party, "data.csv", change)


def said_everywhere(grid, name):
    logs = [line for member in grid.processes for line in grid.log(member).read_text().splitlines() if name in line]
    return "\n".join([*logs, *(grid.session(party, name)["detail"] for party in grid.parties)])


SALARIES = [str(2000 + 7 * (n % 18)) for n in range(24)]


def test_one_odd_cell_is_refused_with_its_line_at_its_own_party(grid):
    set_first_attribute(grid, "p11", SALARIES)
    set_first_attribute(grid, "p12", [*SALARIES[:-1], "2500 EUR"])
    message = grid.fails("coordinator", "train", name := new_name())
    assert "p12 cannot go on" in message and "EUR" not in message
    assert 'line 25: "2500 EUR"' in grid.session("p12", name)["detail"]
    assert "EUR" not in grid.log("p11").read_text()


def test_a_probe_of_one_id_is_told_no_overlap(grid):
    with grid.reconfigured(p21={"policy": {"auto_join": True, "min_overlap_rows": 20}}):
        grid.rewrite("p11", "data.csv", lambda rows: rows[:2])
        message = grid.fails("coordinator", "train", alone := new_name())
        assert "the table of p11 has fewer rows than `policy.min_overlap_rows` of p21" in message

        grid.rewrite("p11", "data.csv", lambda rows: [*rows, *([f"made-up-{n}", *rows[1][1:]] for n in range(30))])
        message = grid.fails("coordinator", "train", padded := new_name())
        assert "too few of its IDs" in message
        said = said_everywhere(grid, alone) + said_everywhere(grid, padded)
        assert "Fewer than 20" in said and not re.search(r"Only \d|\b1 of", said)


def test_thin_bins_are_refused(grid):
    for party in ("p11", "p12"):
        set_first_attribute(grid, party, SALARIES)
    with grid.reconfigured(p12={"policy": {"auto_join": True, "min_bin_rows": 20}}):
        assert "policy.min_bin_rows" in grid.fails("coordinator", "train", new_name(), "--bins", 8)
        grid.train("--bins", 2, "--max-depth", 1)
