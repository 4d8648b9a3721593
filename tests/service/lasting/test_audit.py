"""The audit log's chain, against files that were edited, cut, rotated or written by the first release."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.config import AuditConfig
from partyd.service.audit import AuditLog
from partyd.service.audit.denials import Denials
from partyd.service.audit.folder import AuditFolder
from partyd.service.audit.summary import summarise
from partyd.service.audit.verify import verify
from tests.support.daemons import invoke

RELEASED = b'{"version":1,"time":"2026-01-05T09:00:00.000+00:00","event":"classify","session":"m","by":"p21","ids":7}\n'


def write(state, count, config=None, **facts):
    for _ in range(count):
        AuditLog(state, config).record("classify", "m", by="p21", ids=1, **facts)
    return state / "audit.jsonl"


def write_rotating(state, count, keep=None):
    """Two entries to a file."""
    write(state, count, AuditConfig(rotate_mb=1, keep_files=keep), padding="x" * 600_000)
    return sorted(state.glob("audit-*.jsonl"))


def change_lines(path, change):
    path.write_bytes(b"".join(change(path.read_bytes().splitlines(keepends=True))))


def test_the_hashes_are_as_the_reference_says(tmp_path):
    (tmp_path / "audit.jsonl").write_bytes(RELEASED)
    head = hashlib.sha256(b"0" * 64 + RELEASED[:-1]).hexdigest()
    for number, line in enumerate(write(tmp_path, 3).read_bytes().splitlines()[1:], 1):
        entry = json.loads(line)
        assert (entry["entry"], entry["previous"]) == (number, head)
        head = hashlib.sha256(line.rpartition(b',"hash"')[0] + b"}").hexdigest()
        assert entry["hash"] == head
    assert verify(tmp_path).head == head


@given(st.data())
def test_any_changed_byte_is_found(tmp_path_factory, data):
    (state := tmp_path_factory.mktemp("state")).joinpath("audit.jsonl").write_bytes(RELEASED)
    content = bytearray((path := write(state, 3)).read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content)
    assert verify(state).faults
    assert summarise(state, None)["classify"]


@given(st.lists(st.integers(0, 4), max_size=6))
def test_only_the_entries_as_they_were_written_pass(tmp_path_factory, order):
    path = write(state := tmp_path_factory.mktemp("state"), 5)
    assert not verify(state).faults
    change_lines(path, lambda lines: [lines[place] for place in order])
    assert bool(verify(state).faults) == (order != [0, 1, 2, 3, 4])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda ls: [ls[0], ls[1].replace(b'"ids":1', b'"ids":0'), *ls[2:]], "line 2: entry 2 was edited"),
        (lambda ls: [ls[0], *ls[2:]], "line 2: entry 2 is missing"),
        (lambda ls: ls[1:], "line 1: before this, entry 1 is missing"),
        (lambda ls: ls[:2], "entries 3 to 4 are missing"),
        (lambda ls: [ls[0], ls[2], ls[1], ls[3]], "line 3: entry 2 is out of order"),
        (lambda ls: [*ls[:2], RELEASED, *ls[2:]], "line 4: what stands before entry 3"),
    ],
)
def test_a_fault_is_named_and_stays_in_view_as_the_log_goes_on(tmp_path, change, fault):
    change_lines(write(tmp_path, 4), change)
    assert fault in " ".join(verify(tmp_path).faults)
    write(tmp_path, 2)
    assert fault in " ".join(verify(tmp_path).faults)


def test_a_log_that_was_written_anew_is_found_only_by_a_head_kept_elsewhere(tmp_path):
    write(tmp_path, 3)
    kept = verify(tmp_path).head
    write(tmp_path, 1)
    assert not verify(tmp_path, [kept]).faults
    for path in tmp_path.iterdir():
        path.unlink()
    write(tmp_path, 4, forged=True)
    assert not verify(tmp_path).faults
    assert "does not pass through" in verify(tmp_path, [kept]).faults[0]


def test_a_released_log_goes_on_and_is_covered_from_then_on(tmp_path):
    (path := tmp_path / "audit.jsonl").write_bytes(RELEASED * 2 + RELEASED[:30])
    before = verify(tmp_path)
    assert not before.faults and before.uncovered_lines == 3
    write(tmp_path, 1)
    path.write_bytes(path.read_bytes() + RELEASED)  # the first release ran again for a while
    write(tmp_path, 1)
    after = verify(tmp_path, [before.head])
    assert not after.faults and (after.unchained_lines, after.unreadable_lines, after.uncovered_lines) == (3, 1, 0)
    assert summarise(tmp_path, "m")["classify"] == {"p21": {"requests": 5, "ids": 23}}
    change_lines(path, lambda lines: lines[1:])
    assert verify(tmp_path).faults


@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_losing_the_note_does_not_hide_a_cut(tmp_path, lose):
    change_lines(path := write(tmp_path, 4), lambda lines: lines[:2])
    lose(tmp_path / "audit.head")
    assert "audit.head is missing" in verify(tmp_path).faults[0]
    write(tmp_path, 2)
    before, rebuilt = (json.loads(line)["hash"] for line in path.read_bytes().splitlines()[1:3])
    assert "line 3: audit.head was lost" in verify(tmp_path, [before]).faults[0]
    assert not verify(tmp_path, [rebuilt]).faults


@pytest.mark.parametrize("notes_written", [0, 1])
def test_a_crash_in_the_first_write_is_no_fault(tmp_path, monkeypatch, notes_written):
    real, turns = AuditFolder.write_note, iter(range(notes_written))
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(AuditFolder, "write_note", lambda *words: (next(turns), real(*words)))
        write(tmp_path, 1)
    assert not verify(tmp_path).faults
    write(tmp_path, 1)
    assert not verify(tmp_path).faults


def test_denials_get_one_entry_a_minute_and_add_up(tmp_path):
    now, audit = 0, AuditLog(tmp_path)
    audit.record("denied", by="p21", call="Route")  # as the first release wrote them, without a count
    denials = Denials(audit.record, lambda: now)
    for now in range(150):  # noqa: B007
        denials.add("p21", "Route")
        denials.flush()
    denials.add("p31", "Route")
    assert verify(tmp_path).entries == 5
    now = 180
    denials.flush()
    assert summarise(tmp_path, None)["denied"] == {"p21: Route": 151, "p31: Route": 1}


def test_a_crash_is_no_fault(tmp_path):
    write_rotating(tmp_path, 2)
    earlier = (tmp_path / "audit.head").read_bytes()
    write_rotating(tmp_path, 1)
    with (tmp_path / "audit.jsonl").open("ab") as file:
        file.write(b'{"version":2,"ti')
    (tmp_path / "audit.head").write_bytes(earlier)
    assert not verify(tmp_path).faults
    write(tmp_path, 1)
    verdict = verify(tmp_path)
    assert (verdict.faults, verdict.entries, verdict.unreadable_lines) == ([], 4, 1)


def test_the_chain_and_the_sums_run_through_rotated_files(tmp_path):
    first, second, _ = write_rotating(tmp_path, 7)
    verdict = verify(tmp_path)
    assert (verdict.faults, verdict.entries, verdict.files) == ([], 7, 4)
    assert summarise(tmp_path, None)["classify"]["p21"]["requests"] == 7
    assert all(path.stat().st_mode & 0o077 == 0 for path in tmp_path.iterdir())

    last_hash = json.loads(first.read_bytes().splitlines()[-1])["hash"]
    first.unlink()
    assert "entries 1 to 2 are missing" in verify(tmp_path, [last_hash]).faults[0]
    assert not verify(tmp_path, after=last_hash).faults
    second.unlink()
    assert verify(tmp_path, after=last_hash).faults


def test_pruning_is_on_record_and_excuses_nothing_else(tmp_path):
    oldest, _ = write_rotating(tmp_path, 9, keep=2)
    assert not verify(tmp_path).faults and verify(tmp_path).first_entry == 5
    assert [event["through"] for event in summarise(tmp_path, None)["events"]] == [2, 4]
    change_lines(oldest, lambda lines: [RELEASED, *lines])
    assert "no part of the chain" in verify(tmp_path).faults[0]
    oldest.unlink()
    assert "entries 1 to 6 are missing" in verify(tmp_path).faults[0]


def test_a_log_that_is_moved_away_goes_on_from_its_head(tmp_path):
    path = write(tmp_path, 2)
    head = verify(tmp_path).head
    path.rename(tmp_path / "archived")
    write(tmp_path, 1)
    assert verify(tmp_path).faults and not verify(tmp_path, after=head).faults


def test_several_writers_make_one_chain_while_it_is_read(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        writers = [pool.submit(write, tmp_path, 60, AuditConfig(rotate_mb=1), padding="x" * 9000) for _ in range(4)]
        while not all(writer.done() for writer in writers):
            assert not verify(tmp_path).faults
    verdict = verify(tmp_path)
    assert (verdict.faults, verdict.entries, verdict.files) == ([], 240, 3)


def test_the_summary_counts_ids_that_came_with_facts(tmp_path):
    write(tmp_path, 2)
    write(tmp_path, 1, with_facts=True)
    assert summarise(tmp_path, "m")["classify"] == {"p21": {"requests": 3, "ids": 3, "ids_with_facts": 1}}


def test_the_command(tmp_path):
    config = tmp_path / "party.yaml"
    config.write_text("{version: 1, party: p11, grid: g, state: state, tls: {ca: a, certificate: b, key: c}}")

    def audit(*words):
        return invoke("partyd", "audit", "--config", config, *words)

    assert "has no audit log" in audit("--verify").stderr
    path = write(tmp_path / "state", 3)
    head = json.loads(audit("--verify", "--json").stdout)["head"]
    sound = audit("--verify", "--head", head.upper())
    assert sound.exit_code == 0 and f"head: {head}" in sound.stdout and "keep this head elsewhere" in sound.stdout
    for wrong in (["--verify", "--head", "abc"], ["--head", head], ["--after", head], ["--verify", "m"]):
        assert audit(*wrong).exit_code == 2

    change_lines(path, lambda lines: lines[1:])
    broken = audit("--verify")
    assert broken.exit_code == 1 and "entry 1 is missing" in broken.stdout and head not in broken.stdout
    assert json.loads(audit("--verify", "--json").stdout)["ok"] is False
    assert audit("--verify", "--after", json.loads(path.read_bytes().splitlines()[0])["previous"]).exit_code == 0
