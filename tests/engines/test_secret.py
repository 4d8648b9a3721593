"""A secret cannot pass for a plain array, when the code is checked or when it runs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from partyd.engines.own.rows import whole

SECRET = whole(np.arange(4, dtype=np.uint32), scale=8)

MISUSES = """
import numpy as np
from partyd.crypto.arrays import Array
from partyd.engines.secret import Secret

def plain(array: Array) -> None: ...

def use(secret: Secret) -> None:
    _ = (secret + secret)[0].reshape(-1)
    plain(secret)  # wrong
    _ = np.argmax(secret)  # wrong
    _ = secret > secret  # wrong
"""


def test_mypy_rejects_a_secret_where_a_plain_array_is_due(tmp_path):
    (tmp_path / "misuses.py").write_text(MISUSES)
    command = [sys.executable, "-m", "mypy", "--config-file=", "--cache-dir", tmp_path, tmp_path / "misuses.py"]
    said = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout
    rejected = {int(line.split(":")[1]) for line in said.splitlines() if "misuses.py" in line and ": error:" in line}
    assert rejected == {number for number, line in enumerate(MISUSES.splitlines(), 1) if line.endswith("# wrong")}


@pytest.mark.parametrize(
    "misuse",
    [
        np.asarray,
        bool,
        lambda secret: np.ones(4) * secret,
        lambda secret: secret + secret.read_at(16),
        lambda secret: secret - secret.narrow(np.uint16),
        lambda secret: secret.narrow(np.uint64),
    ],
)
def test_misuse_is_an_error_when_it_runs(misuse):
    with pytest.raises(TypeError):
        misuse(SECRET)


def test_its_repr_has_no_share():
    assert repr(SECRET) == "Secret(whole, shape=(4,), bits=32, scale=8)"
