import csv
import socket
from pathlib import Path

import pytest
from click.testing import CliRunner

from partyd.admin.folder import Member
from partyd.base.errors import ConfigError
from partyd.cli import main
from partyd.config import load_config
from partyd.table import read_table
from partyd.terms.building import DISCLOSING_TERMS
from partyd.trial import split as splitting
from partyd.trial.ports import HOST, _ephemeral_ports, _reserve, reserve_ports
from partyd.trial.volumes import MEMBERS, fill_volumes
from partyd.wire.tls.certificates import check_own

HEADER = ["a", "b", "class", "c", "d"]
ROWS = [[f"{name}{row}" for name in HEADER] for row in range(1, 61)]


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("table.csv", [HEADER, *ROWS])


def write(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def read(path):
    with open(f"grid/{path}", newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def split(options="", *, exits=0):
    line = f"split table.csv --label class --columns 3 --layers 2 --out grid {options}"
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == exits, result.output
    return result.output


def test_the_pieces_make_up_the_table():
    split()
    assert [read(f"p{column}2/data.csv")[0] for column in "123"] == [
        ["id", "a", "b"],
        ["id", "c"],
        ["id", "d", "class"],
    ]
    pooled = {}
    for layer in "12":
        orders = set()
        for column in "123":
            header, *rows = read(f"p{column}{layer}/data.csv")
            orders.add(tuple(row[0] for row in rows))
            for row in rows:
                pooled.setdefault(row[0], {}).update(zip(header[1:], row[1:], strict=True))
        assert len(orders) == 3 and len(set(map(frozenset, orders))) == 1
    assert pooled == {str(number): dict(zip(HEADER, row, strict=True)) for number, row in enumerate(ROWS, 1)}


def test_each_folder_is_private_and_stands_alone(tmp_path):
    split("--auto-join")
    assert all(path.stat().st_mode & 0o077 == 0 for path in [Path("grid"), *Path("grid").rglob("*")])
    keys = [path for path in Path("grid").rglob("*.*") if b"PRIVATE KEY" in path.read_bytes()]
    assert len(keys) == len({path.parent for path in keys}) == len({path.read_bytes() for path in keys}) == 8
    for name, config in (("p31", "party.yaml"), ("coordinator", "coordinator.yaml")):
        member = Member.load(Path("grid", name).rename(name) / config)
        assert member.name == name and member.load_grid().columns == 3
        assert check_own(member.config.tls, member.identity) == []
        assert member.config.state.parent == tmp_path / name
    policy = load_config(Path("p31/party.yaml")).policy
    assert policy.auto_join and policy.learners == ["id3", "boost"] and policy.classify.training_rows
    assert policy.classify.facts and policy.terms == list(DISCLOSING_TERMS)


@pytest.mark.parametrize("names", [["d", "c", "class", "b", "a"], ["a", "b", "c", "d"]])
def test_records_keep_any_labels_and_get_ids_of_their_own(names):
    write("new.csv", [names, [f"new-{name}" for name in names]])
    split("--records new.csv")
    kept = ["d", "class"] if "class" in names else ["d"]
    assert read("p31/records.csv") == [["id", *kept], ["61", *(f"new-{name}" for name in kept)]]
    assert read("p12/records.csv") == [["id", "a", "b"]]


def test_awkward_text_reads_back_the_same():
    cells = ['Smith, "Jo"', "two\nlines", "a;b|c", "é", ""]
    write("table.csv", [["k,ey", "x", "class"], *([f"00{n},", cell, "no"] for n, cell in enumerate(cells))])
    split("--id K,EY --columns 2 --layers 1")
    data = load_config(Path("grid/p11/party.yaml")).data
    table = read_table(data.file, data, data.id)
    texts = [table.attributes[0].texts[code] for code in table.attributes[0].codes]
    assert dict(zip(table.ids, texts, strict=True)) == {f"00{n},": cell for n, cell in enumerate(cells)}
    assert read("p21/data.csv")[0][1:] == ["class"]


def test_row_numbers_do_not_take_an_attributes_name():
    write("table.csv", [["ID", "x", "class"], ["a", "b", "c"]])
    split("--columns 1")
    assert read("p11/data.csv") == [["id_2", "ID", "x", "class"], ["1", "a", "b", "c"]]


def test_settings_reach_the_parties_that_need_them():
    Path("table.csv").write_bytes("zip:name:day:class\n0123:Jo:?:ž\n".encode("cp1250"))
    split(
        "--columns 2 --layers 1 --encoding cp1250 --separator : --ignore name --missing ? --kind zip=nominal "
        "--date-order dmy --no-fold-case"
    )
    first, second = (load_config(Path(f"grid/{name}/party.yaml")).data for name in ("p11", "p21"))
    assert (first.kinds, second.kinds) == ({"zip": "nominal"}, {})
    assert (second.date_order, second.missing, second.fold_case) == ("dmy", ["?"], False)
    assert (second.encoding, second.separator, second.ignore) == (None, None, [])
    assert read("p21/data.csv") == [["id", "day", "class"], ["1", "", "ž"]]


def test_names_stay_apart_in_a_large_grid():
    split("--columns 1 --layers 11")
    assert load_config(Path("grid/p1-11/party.yaml")).load_grid().seat("p1-11").layer == 11


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--columns 1 --layers 1", "2 to 100 parties"),
        ("--columns 6", "--columns 5 or fewer"),
        ("--label klass", 'nearest is "class"'),
        ("--id key", "--id"),
        ("--id a --label a", "apart from the ID"),
        ("--records short.csv", 'no column is named "b"'),
        ("--records absent.csv", "cannot be read"),
        ("--encoding runes", "--encoding is not a known encoding"),
        ("--out table.csv", "not an empty folder"),
        ("--out .", "not an empty folder"),
        ("--out table.csv/grid", "Cannot write"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(options, cause):
    write("short.csv", [["a", "c"], ["1", "2"]])
    assert cause in split(options, exits=1)
    assert sorted(path.name for path in Path().iterdir()) == ["short.csv", "table.csv"]


def test_a_full_disk_leaves_a_folder_that_can_be_used_again(monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(splitting, "write_rows", fail)
        assert "No space left" in split(exits=1)
    split()


def test_a_reserved_port_is_kept_from_other_grids_but_not_from_a_server():
    for port in reserve_ports(5):
        assert port not in _ephemeral_ports() and not _reserve(port)
        socket.create_server((HOST, port)).close()


def test_the_compose_volumes_are_filled_once():
    root = Path("grid")
    fill_volumes(root)
    assert sorted(path.name for path in root.iterdir()) == sorted(MEMBERS)
    assert "1" in [row[0] for row in read("p11/records.csv")]
    policy = load_config(root / "p11/party.yaml").policy
    assert not policy.auto_join and policy.learners is None
    key = (root / "p11/key.pem").read_bytes()
    fill_volumes(root)
    (root / "p11/state").mkdir()
    (root / "p22").rename("lost")
    with pytest.raises(ConfigError, match="p22 is empty"):
        fill_volumes(root)
    assert (root / "p11/key.pem").read_bytes() == key
