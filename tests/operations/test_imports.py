"""What the operations may import, and what a command loads before it runs."""

import os
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

LIGHT = ["coordinator.cli", "partyd.cli.sessions", "partyd.cli.classify"]  # their commands only call a daemon


def python(script):
    environment = {key: value for key, value in os.environ.items() if key != "GRPC_VERBOSITY"}
    command = [sys.executable, "-c", f"import os, sys\n{script}"]
    return subprocess.check_output(command, cwd=Path(__file__).parents[2], env=environment, text=True).split()


@pytest.mark.parametrize("library", ["click", "rich"])
def test_no_operation_reaches_a_library_of_the_terminal(library):
    graph = grimp.build_graph("partyd", "coordinator", include_external_packages=True, cache_dir=None)
    assert graph.chain_exists("coordinator.cli", library)
    for operations in ("partyd.operations", "coordinator.operations"):
        assert not graph.find_shortest_chains(operations, library)


@pytest.mark.parametrize("module", LIGHT)
def test_grpc_is_told_to_be_quiet_before_it_loads(module):
    watch = "lambda event, facts: event == 'import' and facts[0] == 'grpc' and print(os.getenv('GRPC_VERBOSITY'))"
    assert python(f"sys.addaudithook({watch})\nimport {module}") == ["NONE"]


@pytest.mark.parametrize("module", LIGHT)
def test_a_light_command_loads_no_slow_library(module):
    assert not {"numpy", "rich", "onnx", "cryptography"} & set(python(f"import {module}\nprint(*sys.modules)"))
