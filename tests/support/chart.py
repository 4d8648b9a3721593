"""Rendering the chart with Helm."""

import subprocess
from pathlib import Path

import yaml

CHART = Path(__file__).parents[2] / "deploy/helm"
CAUTIOUS = ("--values", CHART / "cautious.yaml")


class Refused(Exception):
    pass


def render(release, grid, values, *flags):
    """The manifests by kind and name. `values` is YAML."""
    command = ["helm", "template", release, CHART, "--set-file", f"grid={grid}", *flags, "--values", "-"]
    done = subprocess.run(command, input=values, capture_output=True, text=True, timeout=60)
    if done.returncode:
        raise Refused(done.stderr)
    return {(one["kind"], one["metadata"]["name"]): one for one in yaml.safe_load_all(done.stdout) if one}
