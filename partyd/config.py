"""A party's config file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, field
from msgspec.structs import replace

from partyd.base.errors import ConfigError
from partyd.base.yaml_file import Section, read_values, validated
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid, load_grid
from partyd.model.reasons import check_reasons
from partyd.table.database.query import Query, check_address, seen_from
from partyd.table.limits import LEAST_EPSILON, MOST_EPSILON
from partyd.table.settings import ReadSettings
from partyd.table.share import Share
from partyd.terms.building import MAIN_TABLE, DisclosingTerm, table_name
from partyd.terms.learners import LearnerName
from partyd.terms.protocols import PROTOCOLS, ProtocolName
from partyd.terms.values import NAME, NAME_RULE
from partyd.wire.pb.session_pb2 import Terms

Count = Annotated[int, Meta(ge=0)]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]
AnswerKind = Literal["label", "score", "reasons", "contributions"]

MARGIN_STEPS = [2.0**-bits for bits in range(8, -1, -1)]

_NO_BOUND = "Give it a number, or leave it out for no bound."
_EMPTY_KEYS = {
    "askers": "`[]` means nobody, and leaving the key out means all parties of the layer.",
    "clients": "`[]` means nobody, and leaving the key out means all clients with a certificate.",
    "answers": "`[]` means none, and leaving the key out means `label` and `score`.",
    "margin_step": "Give it a power of two, or leave it out.",
    "protocols": "`[]` means none, so that nobody can train, and leaving the key out means all.",
    "learners": "`[]` means none, so that nobody can train, and leaving the key out means all that an operator joins.",
    "terms": "`[]` means none of them, and leaving the key out means all that an operator joins.",
    "repeats_per_id": _NO_BOUND,
    "min_l2": _NO_BOUND,
    "max_other_tests": _NO_BOUND,
    "label_epsilon": "Give it a number, or leave it out.",
    "weight": "Name a column, or leave it out.",
    "validation": "Name a column, or leave it out.",
    "tables": "Name a table under it, or leave it out.",
}
_OF_THE_CLASS_COLUMN = {
    "label": "label",
    "label_epsilon": "label",
    "weight": "weights",
    "validation": "marks for validation",
}
# A named table that gives one of these keys does not take the other from `data`.
_RIVALS = {"file": "query", "query": "file", "records": "records_query", "records_query": "records"}


class DataConfig(ReadSettings, frozen=True, kw_only=True):
    file: Path | None = None
    id: str | Annotated[list[str], Meta(min_length=1)]  # several columns make one ID
    label: str | None = None  # in the class column only
    label_epsilon: Annotated[float, Meta(ge=LEAST_EPSILON, le=MOST_EPSILON)] | None = None  # there too
    records: Path | None = None
    database: str | None = None
    query: str | None = None  # in place of `file`
    records_query: str | None = None  # in place of `records`
    lookup_seconds: Seconds = 10
    read_seconds: Seconds = 600
    reasons: dict[str, str] = field(default_factory=dict)  # by attribute: the words in which it may be named

    def __post_init__(self) -> None:
        super().__post_init__()
        check_reasons(self.reasons)
        if self.database is not None:
            check_address(self.database)
        if self.file is None and self.query is None:
            raise ValueError("the key `data.file` is missing. Add it, or `data.database` and `data.query`")
        for file, query in (("file", "query"), ("records", "records_query")):
            if (sql := getattr(self, query)) is None:
                continue
            if getattr(self, file) is not None:
                raise ValueError(f"`data.{file}` and `data.{query}` name the same table. Remove one")
            if self.database is None:
                raise ValueError(f"`data.{query}` needs `data.database`. Add it")
            if not sql.strip() or "\0" in sql:
                raise ValueError(f"`data.{query}` must be one `select` statement")

    @property
    def training_source(self) -> Path | Query:
        return self.file or self._query("query")

    @property
    def records_source(self) -> Path | Query | None:
        return self.records if self.records_query is None else self._query("records_query")

    def _query(self, key: str) -> Query:
        assert self.database
        return Query(key, self.database, getattr(self, key), self.lookup_seconds, self.read_seconds)


class ClassifyPolicy(Section, frozen=True, kw_only=True):
    askers: list[str] | None = None  # parties that may classify through this one; by default the whole layer
    clients: list[str] | None = None  # this party's clients that may classify; by default all with a certificate
    max_ids: Count | None = None  # in one request
    ids_per_hour: Count | None = None  # for each asker or client
    requests_per_minute: Count | None = None  # for each asker or client
    training_rows: bool = False
    facts: bool = False  # whether a request may bring the asker's own attributes
    given_answers: list[AnswerKind] | None = field(name="answers", default=None)
    given_step: float | None = field(name="margin_step", default=None)
    repeats_per_id: Count | None = None  # for each asker, in 30 days

    def __post_init__(self) -> None:
        if self.margin_step not in MARGIN_STEPS:
            steps = ", ".join(f"{step:.8g}" for step in reversed(MARGIN_STEPS))
            raise ValueError(f"`policy.classify.margin_step` must be a power of two. Use one of {steps}")

    @property
    def answers(self) -> list[AnswerKind]:
        """What may be opened to an asker."""
        return ["label", "score"] if self.given_answers is None else self.given_answers

    @property
    def margin_step(self) -> float:
        """In units of the label's scale."""
        return MARGIN_STEPS[0] if self.given_step is None else self.given_step

    @property
    def limits_other_layers(self) -> bool:
        """Release 0.2's limits were for a party's own layer. A config with a later key was not written for it."""
        return any(key is not None for key in (self.given_answers, self.given_step, self.repeats_per_id))


class Policy(Section, frozen=True, kw_only=True):
    auto_join: bool = False
    protocols: list[ProtocolName] = field(default_factory=lambda: list(PROTOCOLS))
    min_rows: Count = 0
    min_leaf_rows: Count = 0
    max_depth: Count | None = None
    learners: list[LearnerName] | None = None  # by default `auto_join` is for ID3, and a least size bars boosting
    terms: list[DisclosingTerm] | None = None  # by default an operator may join any, and `auto_join` none
    max_trees: Count | None = None
    max_bins: Count | None = None
    min_bin_rows: Count = 0
    min_l2: Annotated[float, Meta(ge=0, le=1000)] | None = None  # with weights, of --l2 over the greatest weight
    max_other_tests: Count | None = None  # that any other column brings; under ID3, its attributes' values
    min_overlap: Annotated[float, Meta(ge=0, le=1)] = 0.2  # as a share of the layer's smallest table
    min_overlap_rows: Count = 0
    quick_alignment: bool = False
    classify: ClassifyPolicy = field(default_factory=ClassifyPolicy)


class AuditConfig(Section, frozen=True, kw_only=True):
    rotate_mb: Annotated[int, Meta(ge=1)] = 64
    keep_files: Annotated[int, Meta(ge=1)] | None = None  # of the rotated ones; by default all


class PartyConfig(DaemonConfig, frozen=True, kw_only=True):
    party: str
    table: DataConfig | None = field(name="data", default=None)  # a helper has none
    tables: dict[str, DataConfig] = field(default_factory=dict)  # each with the keys that it takes from `data`
    policy: Policy = field(default_factory=Policy)
    memory_mb: Annotated[int, Meta(ge=16)] = 512
    audit: AuditConfig = field(default_factory=AuditConfig)

    @property
    def data(self) -> DataConfig:
        if self.table is None:
            raise ConfigError(f"{self.party} has no table. A helper cannot do this, and a party needs the key `data`.")
        return self.table

    def named(self, name: str | None) -> DataConfig:
        """The table of this name. None stands for `data`."""
        if name is None:
            return self.data
        if name not in self.tables:
            raise ConfigError(
                f"{self.party} has no table named {name}. Add `tables.{name}` to its config.",
                public=f"it has no table named {name}",
            )
        return self.tables[name]

    def table_for(self, terms: Terms | Mapping[str, Any], column: int | None) -> DataConfig | None:
        """The table that a session's terms, or a model's options, have this column use. A helper has none."""
        return self.table and self.named(table_name(terms, column))

    def load_grid(self) -> Grid:
        """Read the grid file, and check this config against it."""
        grid = load_grid(self.grid)
        self.check_against(grid)
        return grid

    def check_against(self, grid: Grid) -> None:
        if self.party not in grid.members:
            raise ConfigError(
                f"{self.grid} does not list {self.party!r}. Set `party` to one of: {', '.join(grid.members)}."
            )
        if self.party in grid.helper_names:
            if self.table is not None:
                raise ConfigError(f"{self.party} is a helper, which holds no table. Remove `data` from its config.")
            return
        self._check_table("data", self.data, grid)
        for name, data in self.tables.items():
            self._check_table(f"tables.{name}", data, grid)

    def _check_table(self, key: str, data: DataConfig, grid: Grid) -> None:
        holds_label = grid.seat(self.party).column == grid.columns
        if holds_label and data.label is None:
            raise ConfigError(f"{self.party} is in the last column, which holds the label. Name it in `{key}.label`.")
        for setting, what in _OF_THE_CLASS_COLUMN.items():
            if not holds_label and getattr(data, setting) is not None:
                raise ConfigError(
                    f"Only column {grid.columns} holds the {what}. Remove `{key}.{setting}` from {self.party}'s config."
                )
        if data.share != (share := share_of(grid, self.party)):
            mend = (
                f"Set `{key}.share: {share}`"
                if share
                else f"Add `dealing` to every copy of it, or remove `{key}.share`"
            )
            raise ConfigError(
                f"{self.party}'s `{key}.share` disagrees with how {self.grid} deals IDs to layers. {mend}."
            )


def share_of(grid: Grid, party: str) -> Share | None:
    """The rows that this grid file has a party keep."""
    return Share(layer=grid.seat(party).layer, of=grid.layers) if grid.dealing else None


class _OnlyData(Section, frozen=True, kw_only=True):
    data: DataConfig


class _OnlyTables(Section, frozen=True, kw_only=True):
    tables: dict[str, Any]


def load_config(path: Path) -> PartyConfig:
    return config_of(read_values(path), path)


def config_of(written: object, path: Path) -> PartyConfig:
    """From values that the file holds, or is to hold."""
    values = dict(validated(written, path, dict[str, Any]))
    if isinstance(policy := values.get("policy"), dict):
        _refuse_empty_keys(path, "policy.", policy, Policy)
        _refuse_empty_keys(path, "policy.classify.", policy.get("classify"), ClassifyPolicy)
    _refuse_empty_keys(path, "data.", values.get("data"), DataConfig)
    _refuse_empty_keys(path, "", values, PartyConfig)
    named = validated({"tables": values.pop("tables", {})}, path, _OnlyTables).tables
    config = validated(values, path, PartyConfig)
    if config.table is None:
        if named:
            raise ConfigError(f"{path}: `tables` builds on `data`, which is missing. Add it, or remove `tables`.")
        return config
    tables = {name: _named_table(path, name, keys, values["data"]) for name, keys in named.items()}
    return replace(config, table=_placed(path, config.table), tables=tables)


def _named_table(path: Path, name: str, keys: object, data: dict[str, Any]) -> DataConfig:
    if not re.fullmatch(NAME, name):
        raise ConfigError(f"{path}: {name[:80]!r} under `tables` cannot name a table. Use {NAME_RULE}.")
    if name == MAIN_TABLE:
        raise ConfigError(f"{path}: `{name}` is the main table. Give `tables.{name}` another name.")
    if not isinstance(keys, dict):
        raise ConfigError(f"{path}: `tables.{name}` must hold keys of `data`, such as `file: {name}.csv`.")
    if keys.get("label_epsilon", data.get("label_epsilon")) != data.get("label_epsilon"):
        raise ConfigError(
            f"{path}: `tables.{name}.label_epsilon` differs from `data.label_epsilon`. One value holds for all tables, "
            "or two models would give a label away. Set it under `data` only."
        )
    taken = {key: value for key, value in data.items() if keys.get(_RIVALS.get(key)) is None}
    try:
        return _placed(path, validated({"data": taken | keys}, path, _OnlyData).data)
    except ConfigError as error:
        raise ConfigError(re.sub(r"`data(?=[.`])", f"`tables.{name}", str(error))) from None


def _placed(path: Path, data: DataConfig) -> DataConfig:
    """A database's file is relative to the config, as other paths are."""
    return replace(data, database=seen_from(path.absolute().parent, data.database)) if data.database else data


def _refuse_empty_keys(path: Path, place: str, given: object, section: type[Section]) -> None:
    """YAML reads a list whose entries are all commented out as null, which must not pass for "no bound"."""
    for key, mend in _EMPTY_KEYS.items():
        if key in section.__struct_encode_fields__ and isinstance(given, dict) and key in given and given[key] is None:
            raise ConfigError(f"{path}: the key `{place}{key}` is empty. {mend}")
