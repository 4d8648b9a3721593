"""A key as Kubernetes mounts it."""

import os

import pytest

from partyd.grid.identity import Identity
from partyd.wire.tls.certificates import check_own


@pytest.mark.skipif(os.geteuid() != 0, reason="needs to make a file of root's")
@pytest.mark.parametrize(
    ("user", "mode", "warns"), [(10001, 0o440, False), (10001, 0o444, True), (10001, 0o460, True), (0, 0o440, True)]
)
def test_only_a_key_that_root_lends_may_be_read_by_its_group(grid, monkeypatch, user, mode, warns):
    tls = grid.issue(identity := Identity.of_daemon("p11"))
    tls.key.chmod(mode)
    monkeypatch.setattr(os, "geteuid", lambda: user)
    assert any("readable by others" in warning for warning in check_own(tls, identity)) == warns
