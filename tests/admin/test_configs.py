from pathlib import Path

import msgspec.inspect
import pytest
import yaml

from partyd.base.yaml_file import read_yaml
from partyd.config import PartyConfig, load_config
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid

CONFIGS = Path(__file__).parents[2] / "configs"


def absent_keys(kind, value, path=""):
    kind = getattr(kind, "types", [kind])[0]  # an optional's own type comes first
    if isinstance(kind, msgspec.inspect.ListType) and value:
        yield from absent_keys(kind.item_type, value[0], path)
    for field in kind.fields if isinstance(kind, msgspec.inspect.StructType) and value is not None else ():
        if field.encode_name in value:
            yield from absent_keys(field.type, value[field.encode_name], f"{path}{field.encode_name}.")
        else:
            yield path + field.encode_name


@pytest.mark.parametrize(("name", "kind"), [("party", PartyConfig), ("coordinator", DaemonConfig), ("grid", Grid)])
def test_an_example_loads_and_shows_every_key(name, kind):
    path = CONFIGS / f"{name}.yaml"
    assert isinstance(load_config(path) if kind is PartyConfig else read_yaml(path, kind), kind)
    assert list(absent_keys(msgspec.inspect.type_info(kind), yaml.safe_load(path.read_text()))) == []


def test_the_example_party_fits_the_example_grid():
    config = load_config(CONFIGS / "party.yaml")
    assert set(config.policy.classify.askers) == set(config.load_grid().layer(1))
