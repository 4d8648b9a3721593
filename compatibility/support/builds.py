"""The builds under comparison: the working tree, and each release in an environment of its own."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parents[1]
ROOT = HERE.parent
COMMAND_SECONDS = 180

_LINES = (line.partition("#")[0].strip() for line in (HERE / "releases.txt").read_text().splitlines())
RELEASES = [line for line in _LINES if line]

BOOSTING = "coordinator train --learner accepts boost"  # as probes/surface.py words it


@dataclass(frozen=True)
class Build:
    name: str
    scripts: Path  # the folder with `python`, `partyd` and `coordinator`
    source: Path  # the folder that holds the two packages

    def environment(self):
        """Ours, but with this build's source as the whole PYTHONPATH. A script never imports from its cwd."""
        kept = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PARTYD", "COORD"))}
        return kept | {"PYTHONPATH": str(self.source)}

    def command(self, program, *words):
        return [str(self.scripts / program), *map(str, words)]

    def run(self, program, *words, status=0, cwd=None, variables=None):
        done = subprocess.run(
            self.command(program, *words),
            env=self.environment() | (variables or {}),
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=COMMAND_SECONDS,
        )
        if done.returncode != status:
            line, said = " ".join([program, *map(str, words)])[:200], done.stderr + done.stdout[:2000]
            pytest.fail(f"{self.name}: `{line}` exited with {done.returncode}.\n{said}", pytrace=False)
        return done

    def probe(self, script, *words):
        """Run a script of probes/ with this build's Python, and read the JSON that it prints."""
        return json.loads(self.run("python", "-P", HERE / "probes" / script, *words).stdout)

    def batch(self, lines):
        """The JSON that each of these command lines prints, or None if it asks for none."""
        return self.probe("batch.py", json.dumps(lines, default=str))


TODAY = Build("today", Path(sys.executable).parent, ROOT)


def skip_unless(surface, offer):
    if offer not in surface["offers"]:
        pytest.skip(f"not true of this release: {offer}")


def skip_if(surface, offer):
    if offer in surface["offers"]:
        pytest.skip(f"true of this release too: {offer}")


def install(release, cache):
    """Install a release from the repository's history, unless an earlier run left it whole in the cache."""
    commit = _find(release)
    folder = cache / commit
    packages = folder / f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
    receipt, facts = folder / "installed", f"{folder}\n{sys.version}\n"  # an environment cannot be moved
    if not receipt.exists() or receipt.read_text() != facts:
        shutil.rmtree(folder, ignore_errors=True)
        archive = folder / "gridid3.tar.gz"
        _do(sys.executable, "-I", "-m", "venv", "--without-pip", folder)
        _do("git", "-C", ROOT, "archive", "--prefix=gridid3/", "--output", archive, commit)
        _do(sys.executable, "-I", "-m", "pip", "--python", folder / "bin/python", "install", "--quiet", archive)
        receipt.write_text(facts)
    return Build(f"release {release}", folder / "bin", packages)


def _find(release):
    found = subprocess.run(
        ["git", "-C", ROOT, "rev-parse", "--verify", f"{release}^{{commit}}"], capture_output=True, text=True
    )
    if found.returncode:
        pytest.exit(
            f"The history of {ROOT} lacks the release {release}, which compatibility/releases.txt lists. "
            "In a shallow clone, run `git fetch --unshallow`. In a copy without .git, clone the repository instead.",
            returncode=1,
        )
    return found.stdout.strip()


def _do(*words):
    # With the working tree on PYTHONPATH, pip could take what it finds there for installed.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    if done.returncode:
        pytest.exit(f"Cannot install a release: `{' '.join(map(str, words))}` failed.\n{done.stderr}", returncode=1)
