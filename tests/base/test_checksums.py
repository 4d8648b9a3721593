"""Whatever is stored is checked when it is read."""

import json

import msgspec
import pytest

from partyd.base import files
from partyd.base.errors import StorageError
from partyd.base.journal import Header, Journal
from tests.support.stored import as_released, flipped


class Entry(msgspec.Struct, kw_only=True):
    version: int = 1
    share: bytes


ENTRIES = [Entry(share=b"first"), Entry(share=b"second")]


def each_damage(path):
    whole = path.read_bytes()
    for place, byte in enumerate(whole):
        for mask in {1, 2, 32, 128, byte, byte ^ ord("\n"), byte ^ ord(" ")} - {0}:
            path.write_bytes(flipped(whole, place, mask))
            yield


@pytest.fixture
def journal(tmp_path):
    journal = Journal(tmp_path / "s.rounds", Entry)
    journal.restart(Header(session="s"), ENTRIES[:1])
    journal.append(ENTRIES[1])
    assert journal.read("s")[1] == ENTRIES
    return journal


def test_any_other_byte_in_a_file_is_damage(tmp_path):
    files.store(path := tmp_path / "one.json", ENTRIES[0])
    assert files.load(path, Entry) == ENTRIES[0]
    for _ in each_damage(path):
        with pytest.raises(StorageError, match=r"one\.json is damaged"):
            files.load(path, Entry)


def test_any_other_byte_in_a_journal_is_damage(tmp_path, journal):
    for _ in each_damage(tmp_path / "s.rounds"):
        with pytest.raises(StorageError, match=r"s\.rounds is damaged"):
            journal.read("s")


def test_a_round_that_a_crash_cut_short_is_no_damage(tmp_path, journal):
    whole = (path := tmp_path / "s.rounds").read_bytes()
    for lost in range(1, len(whole.splitlines()[-1])):
        path.write_bytes(whole[:-lost])
        assert journal.read("s")[1] == ENTRIES[:1]


def test_an_edit_that_moves_the_checksum_is_damage(tmp_path):
    files.store(path := tmp_path / "one.json", ENTRIES[0])
    path.write_text(json.dumps({"share": ""} | json.loads(path.read_text()) | {"share": "AAAA"}, indent=2))
    with pytest.raises(StorageError, match="damaged"):
        files.load(path, Entry)


def test_files_pass_both_ways_between_releases(tmp_path):
    files.store(path := tmp_path / "one.json", ENTRIES[0])
    assert msgspec.json.decode(path.read_bytes(), type=Entry) == ENTRIES[0]  # as they read
    as_released(path)
    assert files.load(path, Entry) == ENTRIES[0]
