import pytest
from click.testing import CliRunner

from partyd.cli import main
from partyd.trial.split import split_table


@pytest.fixture
def partyd(tmp_path, monkeypatch):
    """Run a command in this process, from `tmp_path`, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PARTYD_CONFIG", raising=False)
    monkeypatch.delenv("COORDINATOR_CONFIG", raising=False)

    def run(line, *, exits=0):
        result = CliRunner().invoke(main, line, catch_exceptions=False)
        assert result.exit_code == exits, result.output
        return result.output

    return run


@pytest.fixture
def trial(tmp_path):
    """A trial grid of p11 and p21."""
    (tmp_path / "table.csv").write_text("a,b,c\nx,y,yes\nz,y,no\n")
    split_table(tmp_path / "table.csv", label="c", columns=2, layers=1, out=tmp_path / "grid")
    return tmp_path / "grid"
