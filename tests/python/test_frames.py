"""A DataFrame as a named table. No daemon runs here."""

import stat
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import yaml

import gridid3
from partyd.config import load_config
from partyd.service.tables.written import Written
from partyd.table import read_table
from partyd.trial.split import split_table

pytestmark = pytest.mark.filterwarnings("ignore::gridid3.GridWarning")

FRAME = pd.DataFrame({"size": [1.5, 2, 2], "sold": ["no", "yes", "no"]}, index=["a", "b", "c"])


@pytest.fixture
def party(tmp_path):
    (source := tmp_path / "t.csv").write_text("key,colour,size,sold\na,red,1,no\nb,red,2,yes\nc,blue,3,no\n")
    split_table(source, records=source, label="sold", id_column="key", columns=2, layers=1, out=tmp_path / "grid")
    return gridid3.Party(tmp_path / "grid/p21/party.yaml")


def stored(party, name):
    data = load_config(party.path).tables[name]
    return data, read_table(data.file, data, data.id, data.label)


def cells(column, values):
    return [values[code] for code in column.codes]


def with_data(party, **keys):
    config = yaml.safe_load(party.path.read_text())
    config["data"] |= keys
    party.path.write_text(yaml.safe_dump(config))


def test_each_dtype_is_read_as_pandas_holds_it(party):
    numbers = {
        "narrow": (np.array([0.1, 1.234, np.nan], np.float32), [0.1, 1.234]),
        "masked": (pd.array([0.1, 1.234, None], "Float32"), [0.1, 1.234]),
        "count": (pd.array([7, 1234, None], "Int64"), [7, 1234]),
        "money": ([Decimal("1.234"), Decimal(2), None], [1.234, 2]),
        "wait": (pd.to_timedelta(["1min", "1.5s", None]), [60, 1.5]),
    }
    dates = {
        "day": pd.to_datetime(["1970-01-02", "1970-02-01", None]),
        "zoned": pd.to_datetime(["1970-01-02 01:00+01:00", "1970-02-01 01:00+01:00", None]),
        "period": pd.PeriodIndex(["1970-01-02", "1970-02-01", None], freq="D"),
    }
    texts = {
        "grade": (pd.Categorical([3, 10, None]), ["3", "10", ""]),
        "release": (["1.1", "1.10", None], ["1.1", "1.10", ""]),
        "flag": (pd.array([True, False, None], "boolean"), ["true", "false", ""]),
        "note": (['a,"b"\nc', "NA", pd.NA], ['a,"b"\nc', "NA", ""]),
        "twin": (["x", "X", "x"], ["x", "X", "x"]),
    }
    columns = {name: held for name, (held, _) in (numbers | texts).items()} | dates | {"sold": [True, False, True]}
    party.add_table("all", pd.DataFrame(columns).set_axis(pd.Index([7.0, 8, 9], name="customer")))
    data, table = stored(party, "all")
    assert table.ids == ["7", "8", "9"] and not data.fold_case
    assert data.kinds == {"grade": "nominal", "release": "nominal"}
    for name, (_, meant) in numbers.items():
        np.testing.assert_equal(cells(table.column(name), table.column(name).scale("number")), [*meant, np.nan])
    for name in dates:
        np.testing.assert_equal(
            cells(table.column(name), table.column(name).scale("date")), [86_400, 2_678_400, np.nan]
        )
    for name, (_, meant) in texts.items():
        assert cells(table.column(name), table.column(name).spellings()) == meant
    assert stat.S_IMODE(data.file.stat().st_mode) == 0o600


def test_the_form_of_the_main_file_does_not_carry_over(party):
    with_data(party, separator=";", decimal=",", encoding="cp1250", weight="w", monotone={"gone": "increasing"})
    with pytest.warns(gridid3.GridWarning, match="no records to score"):
        party.add_table("t", FRAME.assign(town="Łódź"))
    data, table = stored(party, "t")
    assert table.column("size").scale("number").tolist() == [1.5, 2] and table.column("town").texts == ["Łódź"]
    assert data.records is None


def test_an_id_of_several_columns_may_be_levels_and_columns(party):
    party.add_table("t", FRAME.rename_axis("shop").assign(year=[1, 2, 3]), id=["shop", "year"])
    assert stored(party, "t")[1].ids == ["a|1", "b|2", "c|3"]


@pytest.mark.parametrize(
    "ending",
    [
        "# the end",
        "log: text  # plain\n...\n",
        "tables: {}  # none\n",
        "tables:\n    # kept\n    old:\n        ignore: [size]  # too good\n# the end\n",
        "tables:\r\n  old: {ignore: [size]}  # too good\r\n",
    ],
)
def test_the_config_keeps_its_comments_mode_and_other_keys(party, ending):
    party.path.write_bytes((before := f"# ours\n{party.path.read_text()}{ending}").encode())
    party.path.chmod(0o640)
    earlier = load_config(party.path)
    party.add_table("2024", FRAME, kinds={"size": "nominal"})
    taken_up = Written.read(party.path)
    party.add_table("2024", FRAME.iloc[:2], force=True)
    Written.read(party.path).check_whole(party.path, "tables", taken_up)  # as a running daemon does
    party.add_table("no", FRAME)
    after, config = party.path.read_text(), load_config(party.path)
    assert all(line[line.index("#") :] in after for line in before.splitlines() if "#" in line)
    assert (config.table, config.policy) == (earlier.table, earlier.policy)
    assert config.tables.keys() == {"2024", "no", *earlier.tables} and stored(party, "2024")[1].ids == ["a", "b"]
    assert stat.S_IMODE(party.path.stat().st_mode) == 0o640
    assert len(list(party.path.parent.glob("tables/*/*.csv"))) == 2


def test_a_table_of_the_same_name_in_a_neighbouring_config_is_left_alone(party):
    (other := party.path.with_name("other.yaml")).write_bytes(party.path.read_bytes())
    party.add_table("same", FRAME)
    type(party)(other).add_table("same", FRAME.iloc[:2])
    assert len(stored(party, "same")[1].ids) == len(FRAME)


def test_only_true_agrees(party):
    calls = [party.join, party.delete, lambda name, yes: party.grant(name, purpose="tuning", yes=yes)]
    for call in calls:
        with pytest.raises(gridid3.GridError, match="yes must be True or False"):
            call("m", yes="no")


@pytest.mark.parametrize(
    ("name", "frame", "keys", "message"),
    [
        ("t", FRAME.iloc[:2], {}, "force=True"),
        ("../t", FRAME, {}, "cannot name a table"),
        ("data", FRAME, {}, "main table"),
        ("u", FRAME.reset_index(drop=True), {}, "holds no IDs"),
        ("u", FRAME.set_axis(["a", "a", "b"]), {}, "several rows"),
        ("u", FRAME.set_axis(["a", None, "b"]), {}, "is a gap"),
        ("u", FRAME.set_axis([1e17, 2e17, 3e17]), {}, "lost its last digits"),
        ("u", FRAME.drop(columns="sold"), {}, 'no column is named "sold"'),
        ("u", FRAME.assign(bag=[[1], [2], [3]]), {}, "neither text"),
        ("u", FRAME, {"wieght": "size"}, "nearest valid key is `weight`"),
        ("u", FRAME, {"file": "other.csv"}, "Leave it out"),
        (
            "u",
            pd.DataFrame({"key": range(60), "phone": [f"0{n}" for n in range(60)], "sold": 1}),
            {},
            "point to people",
        ),
    ],
)
def test_a_refused_table_changes_nothing(party, name, frame, keys, message):
    def files():
        return {path: path.read_bytes() for path in party.path.parent.rglob("*") if path.is_file()}

    party.add_table("t", FRAME)
    party.add_table("t", FRAME)  # as when a cell is run again
    before = files()
    with pytest.raises(gridid3.GridError, match=message):
        party.add_table(name, frame, **keys)
    assert files() == before
