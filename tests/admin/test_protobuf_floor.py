"""A client shares its environment with tools such as mlflow, streamlit and dbt, which need a protobuf under 7."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
ALLOWED = {one.name: one.specifier for one in map(Requirement, PROJECT["dependencies"])}


def test_protobuf_6_will_do():
    assert "6.31.1" in ALLOWED["protobuf"]
    assert "1.76.0" in ALLOWED["grpcio-health-checking"]  # whose own floor of protobuf rises with each release


def test_no_stub_refuses_the_floor():
    stubs = list((ROOT / "partyd/wire/pb").glob("*_pb2.py"))
    needed = {re.search(r"Domain\.PUBLIC,\s*(\d+),\s*(\d+),\s*(\d+)", stub.read_text()).groups() for stub in stubs}
    assert [f">={'.'.join(version)}" for version in needed] == [str(ALLOWED["protobuf"])]
