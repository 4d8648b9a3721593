"""The comparison means something only if each build runs its own code."""

import re
from pathlib import Path

import pytest

from compatibility.support.builds import TODAY


@pytest.mark.parametrize("program", ["partyd", "coordinator"])
def test_each_build_imports_its_own_code_even_from_the_others_folder(release, program, monkeypatch):
    for build, other in ((release, TODAY), (TODAY, release)):
        monkeypatch.setenv("PYTHONPATH", str(other.source))
        done = build.run(program, "--help", cwd=other.source, variables={"PYTHONVERBOSE": "1"})
        loaded = re.findall(r"^# code object from '?(.*?)/(?:partyd|coordinator)/.*\.pyc?'?$", done.stderr, re.M)
        assert {Path(folder) for folder in loaded} == {build.source}


@pytest.mark.parametrize("program", ["partyd", "coordinator"])
def test_both_commands_tell_their_version(program):
    assert re.fullmatch(rf"{program}, version \d+\.\d+\S*\n", TODAY.run(program, "--version").stdout)
