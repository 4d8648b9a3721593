"""Runs command lines, given as JSON, and prints a list of the JSON that each gave, if asked to. Python starts once."""

import json
import sys

from click.testing import CliRunner

import coordinator.cli
import partyd.cli

PROGRAMS = {"partyd": partyd.cli.main, "coordinator": coordinator.cli.main}

outputs = []
for program, *words in json.loads(sys.argv[1]):
    result = CliRunner().invoke(PROGRAMS[program], words, prog_name=program, catch_exceptions=False)
    if result.exit_code:
        sys.exit(f"`{program} {' '.join(words)}` exited with {result.exit_code}.\n{result.output}")
    outputs.append(json.loads(result.stdout) if {"--json", "--format=json"} & set(words) else None)
print(json.dumps(outputs))
