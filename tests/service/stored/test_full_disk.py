"""A full disk is refused without reading the audit log again and again, and `doctor` names it."""

import resource
from contextlib import contextmanager
from pathlib import Path

import pytest

from partyd.base.errors import StorageError
from partyd.service.audit import AuditLog, log
from partyd.service.audit.verify import verify


@contextmanager
def files_limited_to(size):
    """Writes past it fail as on a full disk, after the part that fits."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("has_note", "most_lines"), [(True, 1), (False, 2 * 201)])
def test_refused_requests_do_not_read_the_log(tmp_path, monkeypatch, has_note, most_lines):
    audit, read, real = AuditLog(tmp_path), [], log.lines_of
    for _ in range(200):
        audit.record("classify", "m")
    if not has_note:
        (tmp_path / "audit.head").unlink()
    monkeypatch.setattr(log, "lines_of", lambda *place: (read.append(line) or line for line in real(*place)))
    with files_limited_to(audit.path.stat().st_size + 20):
        for _ in range(10):
            with pytest.raises(StorageError, match="Free some space"):
                audit.record("classify", "m")
    assert len(read) <= most_lines
    audit.record("classify", "m")
    verdict = verify(tmp_path)
    assert verdict.entries == 201 + (not has_note) and (not has_note or not verdict.faults)


def test_doctor_names_a_full_disk(grid):
    grid.train("--max-depth", 1)
    with files_limited_to(Path(grid.state("p11"), "audit.jsonl").stat().st_size):
        result = grid.run("p11", "doctor")
    assert result.exit_code == 1 and "disk is full" in result.stdout
