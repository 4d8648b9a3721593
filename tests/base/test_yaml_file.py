"""A config means what its writer meant, or is refused with its key."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.admin.grid_edit import add_revoked
from partyd.base.errors import ConfigError
from partyd.config import load_config
from partyd.grid.grid_file import load_grid

PLAIN = {
    "party": "bank",
    "state": "state",
    "memory_mb": "512",
    "min_rows": "0",
    "min_overlap": "0.2",
    "auto_join": "false",
    "log": "text",
    "missing": "[]",
    "edges": "{}",
    "kinds": "{}",
    "classify": "{}",
}
PARTY = """\
version: 1
grid: grid.yaml
tls: {{ca: ca.pem, certificate: certificate.pem, key: key.pem}}
party: {party}
state: {state}
memory_mb: {memory_mb}
log: {log}
data:
  file: data.csv
  id: id
  missing: {missing}
  edges: {edges}
  kinds: {kinds}
policy:
  min_rows: {min_rows}
  min_overlap: {min_overlap}
  auto_join: {auto_join}
  classify: {classify}
"""
GRID = """\
version: 1
coordinator: host:7000
parties:
  - &first {name: a, column: 01, layer: 1, address: "a:7000"}
  - {<<: *first, name: b, column: 2}
"""


def party(folder, **values):
    (folder / "party.yaml").write_text(PARTY.format(**PLAIN | values))
    return load_config(folder / "party.yaml")


def grid(folder, revoked):
    (folder / "grid.yaml").write_text(f"{GRID}revoked: {revoked}\n")
    return load_grid(folder / "grid.yaml")


@pytest.mark.parametrize(
    ("text", "number"), [("01000", 1000), ("020", 20), ("+020", 20), ("0_20", 20), ("!!int 020", 20), ("!!int 09", 9)]
)
def test_leading_zeros_do_not_make_octal(tmp_path, text, number):
    assert party(tmp_path, min_rows=text).policy.min_rows == number


def test_edges_are_decimal(tmp_path):
    data = party(tmp_path, edges="{age: [-010, 08, 010, 020.5, 1e3]}").data
    assert data.forced("age") == ("number", [-10, 8, 10, 20.5, 1000])


def test_a_time_of_day_is_text_and_so_is_any_key(tmp_path):
    data = party(tmp_path, missing="[9:30, 0:00.5, =, 0x_]", kinds="{no: nominal, 010: number, null: date}").data
    assert data.missing == ["9:30", "0:00.5", "=", "0x_"]
    assert list(data.kinds) == ["no", "010", "null"]


def test_what_was_never_in_doubt_keeps_its_meaning(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ada")
    config = party(
        tmp_path,
        party="!!str 010",
        state="~/state",
        memory_mb="0x200",
        min_rows="&rows 1_000",
        min_overlap=".5",
        auto_join="yes",
        missing="[08, 1e3, 2024-03-01, 'no']",
        classify="{<<: {max_ids: 5, ids_per_hour: 0b11}, max_ids: *rows}",
    )
    assert (config.party, str(config.state), config.memory_mb) == ("010", "/home/ada/state", 512)
    assert (config.policy.min_rows, config.policy.min_overlap, config.policy.auto_join) == (1000, 0.5, True)
    assert config.data.missing == ["08", "1e3", "2024-03-01", "no"]
    assert (config.policy.classify.max_ids, config.policy.classify.ids_per_hour) == (1000, 3)


NO_COUNTS = ["9:30", "1:00:00", "0x_", "0b_", "-0x_", "1e3", ".inf", "0o17", "no", "=", "<<", "9" * 5000, "&a [*a]"]
BAD_TAGS = ["!!int x", '!!int ""', "!!float x", "!!bool x", "!!map x", "!!set x", "!!seq x", "!!binary x", "!env X"]
REFUSED = [
    *(("min_rows", text) for text in NO_COUNTS + BAD_TAGS),
    *(("min_overlap", text) for text in ("0:0.5", ".nan", "._", "20%")),
    *(("state", text) for text in ("~nouser/x", '"a\\0b"', '"~a\\0/b"', '"\\ud800"', "2024", "[a]")),
    *(("party", text) for text in ("no", "010", "1.10", "~", "!!python/name:os.getcwd")),
    *(("classify", text) for text in ("{<<: 5}", "{<<: [5]}", "{[a]: 1}", "{no: 1}", "{max_ids: 1, max_ids: 2}")),
    ("edges", "{start: [9:30, 12:00]}"),
    ("edges", "{age: [1, .inf]}"),
]


@pytest.mark.parametrize(("key", "text"), REFUSED, ids=lambda text: text[:30])
def test_anything_else_is_refused_with_its_key(tmp_path, key, text):
    with pytest.raises(ConfigError, match=rf"`[\w.]*\b{key}\b"):
        party(tmp_path, **{key: text})


@pytest.mark.parametrize(
    ("text", "said"), [('"\\UFFFFFFFF"', "line 7"), ('"\\U00110000"', "line 7"), ('"\\udc80"', "dc80")]
)
def test_an_escape_that_is_no_character_is_refused(tmp_path, text, said):
    with pytest.raises(ConfigError, match=said):
        party(tmp_path, log=text)


def test_aliases_that_multiply_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("partyd.base.yaml_values.MAX_VALUES", 1000)
    doublings = ", ".join(f"&m{n + 1} {{<<: [*m{n}, *m{n}]}}" for n in range(12))
    with pytest.raises(ConfigError, match=r"data\.missing.*aliases"):
        party(tmp_path, missing=f"[&m0 {{a: 1}}, {doublings}]")


PIECES = [*"0189_:.-+exbo~/[]{},&*=\"' ", "<<", "0x", "!!int ", "!!float ", "!!set ", "!!null ", "\\0", "no", ": "]


@settings(max_examples=200)
@given(st.sampled_from(sorted(PLAIN)), st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_no_value_gives_a_traceback(tmp_path, key, text):
    try:
        assert party(tmp_path, **{key: text}).version == 1
    except ConfigError as error:
        assert "party.yaml" in str(error)


@pytest.mark.parametrize("serial", ["1000", "01000", "0b1", "0x1f"])
def test_a_serial_that_looks_like_a_number_is_never_changed(tmp_path, serial):
    with pytest.raises(ConfigError, match=r"revoked\[0\].*quotes"):
        grid(tmp_path, f"[{serial}]")


def test_revoking_keeps_the_serials_as_they_are_spelt(tmp_path):
    assert grid(tmp_path, "[12e345, 089, '0100', 0b]").revoked == ["12e345", "089", "0100", "0b"]
    add_revoked(tmp_path / "grid.yaml", ["0777"])
    assert load_grid(tmp_path / "grid.yaml").revoked == ["12e345", "089", "0100", "0b", "0777"]
    assert (tmp_path / "grid.yaml").read_text().startswith(GRID)
