"""What a running daemon takes up of a changed config file, and what it will not."""

import asyncio

import pytest
import yaml

from partyd.base.errors import OpenError, StorageError
from partyd.config import load_config
from partyd.service.tables import live_config
from partyd.service.tables.live_config import LiveConfig
from tests.support.daemons import Grid, edit_yaml

TAIL = """\
data:
  file: data.csv
  id: id
  records: records.csv
  ignore:
    - mail
    - phone
policy:
  min_rows: 25
  max_depth: 4
  classify:
    max_ids: 100
    ids_per_hour: 5000
"""


class Daemon:
    """Its config ends in `policy`, as the one that `init` writes does."""

    def __init__(self, grid):
        self.path, self.events = grid.config("p11"), []
        rest = yaml.safe_load(self.path.read_text())
        self.head = yaml.safe_dump({key: value for key, value in rest.items() if key not in ("data", "policy")})
        self.write(TAIL)
        (self.path.parent / "records.csv").write_text("id,a\n1,x\n")
        self.grid, self.audited = grid, grid.state("p11") / "policy.json"
        self.audited.unlink(missing_ok=True)
        self.start()

    def start(self):
        self.live = LiveConfig(load_config(self.path), self.path, self.grid.file, self.record)
        self.first = self.live.now()

    def record(self, event, **facts):
        if self.events is None:
            raise StorageError("The disk is full.")
        self.events.append((event, facts))

    def write(self, tail):
        self.path.write_text(self.head + tail)

    def notes(self):
        async def watch():
            watching = asyncio.create_task(self.live.keep_watching())
            notes = await self.live.notes()
            watching.cancel()
            return " ".join(notes)

        return asyncio.run(watch())


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return Grid.split(tmp_path_factory.mktemp("live"), 3, 1)


@pytest.fixture
def daemon(grid, monkeypatch):
    for name, seconds in (("_LOOK", 0.005), ("_STILL", 0), ("_PATIENCE", 20)):
        monkeypatch.setattr(live_config, f"{name}_SECONDS", seconds)
    grid.config("p11").write_bytes(grid.originals[grid.config("p11")])
    return Daemon(grid)


def test_data_tables_and_policy_are_taken_up_and_other_keys_need_a_restart(daemon, caplog):
    (daemon.path.parent / "june.csv").write_text("id,a\n1,x\n1,y\n2,z\n")
    daemon.write("memory_mb: 99\ntables: {new: {}}\n" + TAIL.replace("records.csv", "june.csv").replace("100", "7"))
    assert "`memory_mb`" in daemon.notes() and caplog.text.count("takes effect when the daemon restarts") == 1
    now = daemon.live.now()
    assert (now.data.records.name, now.tables["new"], now.memory_mb) == ("june.csv", now.data, 512)
    assert now.policy.classify.max_ids == 7
    assert daemon.events == [("policy-changed", {"changes": {"classify.max_ids": {"from": 100, "to": 7}}})]


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda path: path.write_text("{"), "Mend the YAML"),
        (lambda path: path.unlink(), "Cannot read"),
        (lambda path: edit_yaml(path, party="p21"), "another `party`"),
        (lambda path: edit_yaml(path, tables={"new": {"label": "x"}}), "holds the label"),
        (lambda path: edit_yaml(path, data={"file": "nowhere.csv", "id": "id"}), "There is no file"),
        (lambda path: edit_yaml(path, data={"file": "data.csv", "id": "key", "records": "records.csv"}), '"key"'),
        (
            lambda path: edit_yaml(
                path, data={"file": "data.csv", "id": "id", "database": "sqlite:///no.db", "records_query": "select 1"}
            ),
            "database cannot be read",
        ),
    ],
)
def test_a_faulty_file_changes_nothing_until_it_is_mended(daemon, caplog, change, why):
    daemon.write("tables: {new: {}}\n" + TAIL.replace("25", "0"))
    change(daemon.path)
    assert why in daemon.notes() and daemon.live.now() is daemon.first and not daemon.events
    with pytest.raises(OpenError, match="has not taken up its changed config"):
        daemon.live.check_settled()
    assert caplog.text.count("goes on with its earlier config") == 1
    daemon.write("tables: {new: {}}\n" + TAIL)
    assert list(daemon.live.now().tables) == ["new"] and not daemon.notes()


def test_a_file_that_comes_after_its_config_is_taken_up(daemon):
    daemon.write(TAIL.replace("records.csv", "late.csv"))
    assert "late.csv" in daemon.notes()
    (daemon.path.parent / "late.csv").write_text("id,a\n")
    assert not daemon.notes() and daemon.live.now().data.records.name == "late.csv"


def test_a_file_cut_off_at_any_byte_loosens_nothing(daemon):
    for end in range(len(TAIL) + 1):
        daemon.write(TAIL[:end])
        daemon.notes()
        assert daemon.live.now() == daemon.first, TAIL[:end]


def test_a_bound_can_be_removed_on_purpose(daemon):
    daemon.write(tail := TAIL.replace("  max_depth: 4\n", ""))
    assert not daemon.notes() and daemon.live.now().policy.max_depth is None
    daemon.write(tail := tail.replace("    ids_per_hour: 5000\n", ""))
    assert "ends without `policy.classify.ids_per_hour`" in daemon.notes()
    daemon.write(tail + "...\n")
    assert not daemon.notes() and daemon.live.now().policy.classify.ids_per_hour is None


def test_a_policy_that_its_writer_may_add_to_must_stand_still_first(daemon, monkeypatch):
    monkeypatch.setattr(live_config, "_STILL_SECONDS", 600)
    daemon.write(TAIL + "  auto_join: true\n")
    assert "still checking" in daemon.notes() and daemon.live.now() is daemon.first


def test_a_policy_that_cannot_be_audited_is_not_taken_up(daemon):
    daemon.events = None
    daemon.write(TAIL.replace("25", "1") + "...\n")
    assert "disk is full" in daemon.notes() and daemon.live.now() is daemon.first


def test_a_policy_changed_across_a_restart_is_audited_once(daemon):
    daemon.write(TAIL.replace("100", "7") + "...\n")
    assert not daemon.notes()
    daemon.write(TAIL.replace("100", "7").replace("25", "1"))
    daemon.start()
    daemon.start()
    assert daemon.events[1:] == [("policy-changed", {"changes": {"min_rows": {"from": 25, "to": 1}}})]


def test_a_full_disk_or_a_damaged_record_at_the_start_hides_no_change(daemon):
    daemon.audited.write_text("{")
    daemon.events = None
    daemon.start()
    daemon.events = []
    daemon.live.now()
    ((_, facts),) = daemon.events
    assert facts["changes"]["min_rows"] == {"to": 25}


NAMED = """\
tables:
  less:
    ignore:
      - name
      - religion
"""


@pytest.mark.parametrize(
    "tail",
    [
        TAIL.replace("  id: id\n", "  id: id\n  label_epsilon: 0,5\n"),
        TAIL + "    margin_step: 0.3\n",
        TAIL.replace("records.csv", "absent.csv"),
        TAIL[:-3],
        "",
    ],
)
def test_no_training_begins_until_the_file_is_mended(daemon, tail):
    daemon.write(tail)
    for _ in ("before the daemon has tried the file", "after"):
        with pytest.raises(OpenError, match="has not taken up its changed config"):
            daemon.live.check_settled()
        assert daemon.notes() and daemon.live.now() is daemon.first
    daemon.write("memory_mb: 99\n" + TAIL)
    daemon.live.check_settled()


def test_named_tables_cut_off_at_any_byte_ignore_no_less(daemon):
    daemon.write(TAIL + NAMED)
    assert not daemon.notes()
    for end in range(len(NAMED)):
        daemon.write(TAIL + NAMED[:end])
        daemon.notes()
        assert daemon.live.now().tables["less"].ignore == ["name", "religion"], NAMED[:end]
    daemon.write(TAIL + NAMED.replace("      - religion\n", "...\n"))
    assert not daemon.notes() and daemon.live.now().tables["less"].ignore == ["name"]


def test_a_table_that_its_writer_may_add_to_must_stand_still_first(daemon, monkeypatch):
    daemon.write(TAIL + "tables:\n  less: {}\n")
    assert not daemon.notes()
    monkeypatch.setattr(live_config, "_STILL_SECONDS", 600)
    daemon.write(TAIL + NAMED)
    assert "still checking" in daemon.notes() and daemon.live.now().tables["less"].ignore == ["mail", "phone"]
    with pytest.raises(OpenError):
        daemon.live.check_settled()
