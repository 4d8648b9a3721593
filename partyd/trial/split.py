"""Cutting one table into a trial grid: a self-contained folder for each party, the coordinator and the CA."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import get_args

import msgspec
import numpy as np
import yaml

from partyd.admin import pki
from partyd.admin.ca import CaFolder, Issued, Ledger
from partyd.admin.folder import CA, CERTIFICATE, GRID, KEY, STATE, config_name, write_new
from partyd.base.errors import ConfigError
from partyd.base.files import private_folder, write_failure
from partyd.config import AnswerKind
from partyd.grid.grid_file import MAX_PARTIES, Grid, Helper, Seat
from partyd.grid.identity import COORDINATOR, Identity
from partyd.table import Column, ReadSettings, Table, name_key
from partyd.table.limits import MAX_ATTRIBUTES
from partyd.terms.building import DISCLOSING_TERMS
from partyd.terms.learners import LEARNERS
from partyd.trial.building import Omissions, check_omissions, named_tables, only
from partyd.trial.pooled import IdColumns, id_names, read_pooled, read_records, spare_id_name, write_rows
from partyd.trial.ports import HOST, reserve_ports
from partyd.trial.review import review

log = logging.getLogger(__name__)

CA_FOLDER = "ca"

# These describe the source file. The parties' files are plain CSV, respelled and without the ignored columns.
_SPENT_SETTINGS = {"encoding", "separator", "sheet", "header_line", "header", "ignore", "respell"}


@dataclass(frozen=True)
class Split:
    grid: Grid
    attributes: list[list[str]]  # of each column


def split_table(
    table: Path,
    *,
    label: str,
    id_column: IdColumns = None,
    columns: int,
    layers: int,
    out: Path,
    records: Path | None = None,
    auto_join: bool = False,
    helpers: int = 0,
    settings: ReadSettings | None = None,
    omissions: Omissions | None = None,
    label_epsilon: float | None = None,
    warn: Callable[[str], None] = log.warning,
) -> Split:
    """Write a trial grid on free loopback ports. Row number r, counted from 0, goes to layer r % layers + 1."""
    check_target(columns, layers, out)
    settings = settings or ReadSettings()
    training = read_pooled(table, settings, id_column, label)
    cases = None if records is None else read_records(records, settings, id_column, training)
    # What only training refuses can still be mended in the parties' configs.
    review(training, training, cases, layers).settle(warn, must_train=False)
    return write_grid(
        training,
        cases,
        id_column,
        columns=columns,
        layers=layers,
        out=out,
        auto_join=auto_join,
        helpers=helpers,
        omissions=omissions,
        label_epsilon=label_epsilon,
    )


def check_target(columns: int, layers: int, out: Path) -> None:
    if min(columns, layers) < 1 or not 2 <= columns * layers <= MAX_PARTIES:
        raise ConfigError(
            f"A grid has 2 to {MAX_PARTIES} parties, not {columns}×{layers}. Change --columns or --layers."
        )
    try:
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise ConfigError(f"{out} is not an empty folder, and nothing was changed. Name a new one with --out.")
    except OSError as error:
        raise write_failure(out, error) from None


def write_grid(
    training: Table,
    records: Table | None,
    id_column: IdColumns,
    *,
    columns: int,
    layers: int,
    out: Path,
    auto_join: bool,
    helpers: int = 0,
    omissions: Omissions | None = None,
    label_epsilon: float | None = None,
    address_of: Callable[[str], str] | None = None,
    listen: str | None = None,
) -> Split:
    """Write the whole grid, or nothing. `address_of` gives each daemon's address, if not a loopback port."""
    check_target(columns, layers, out)
    check_omissions(omissions or {}, training)
    blocks = deal(len(training.attributes), columns)
    grid = lay_out(columns, layers, helpers, address_of)
    ids = id_names(id_column) or [spare_id_name(training)]
    daemon = {"version": 1, "grid": GRID, "state": STATE, "tls": {"ca": CA, "certificate": CERTIFICATE, "key": KEY}}
    daemon |= {"listen": listen} if listen else {}
    answers = {"facts": True, "answers": list(get_args(AnswerKind))} if auto_join else {}
    everything = {"learners": list(LEARNERS), "terms": list(DISCLOSING_TERMS), "classify": answers}
    joining = {"auto_join": auto_join, **(everything if auto_join else {})}
    policy = {**joining, "quick_alignment": True, "classify": {"training_rows": True, **answers}}
    try:
        _certify(grid, private_folder(out))
        write_new({out / COORDINATOR / config_name(COORDINATOR): _yaml(daemon)})
        for helper in grid.helper_names:
            write_new({out / helper / config_name(helper): _yaml({**daemon, "party": helper, "policy": joining})})
        for seat in grid.parties:
            folder, block, is_last = out / seat.name, blocks[seat.column - 1], seat.column == columns
            data: dict[str, object] = {"id": ids[0] if len(ids) == 1 else ids}
            for key, file, table in (("file", "data.csv", training), ("records", "records.csv", records)):
                if table is not None:
                    held = table.attributes[block] + ([table.label] if is_last and table.label else [])
                    held += table.notes.values() if is_last and table is training else []
                    rows = np.random.default_rng().permutation(np.arange(seat.layer - 1, len(table.ids), layers))
                    write_rows(folder / file, ids, table.ids, held, rows)
                    data[key] = file
            label = [training.label] if is_last and training.label else []
            data |= {"label": label[0].name} if label else {}
            data |= {"label_epsilon": label_epsilon} if label and label_epsilon else {}
            data |= _settings_of(training.attributes[block] + label, training.notes if is_last else {})
            tables = named_tables(omissions or {}, training.attributes[block])
            config = {
                **daemon,
                "party": seat.name,
                "data": data,
                **({"tables": tables} if tables else {}),
                "policy": policy,
            }
            write_new({folder / config_name(seat.name): _yaml(config)})
    except BaseException as error:
        remove_grid(grid, out)
        if isinstance(error, OSError):
            raise write_failure(out, error) from None
        raise
    return Split(grid, [[column.name for column in training.attributes[block]] for block in blocks])


def remove_grid(grid: Grid, out: Path) -> None:
    """Remove the folders that `write_grid` makes."""
    for name in (CA_FOLDER, COORDINATOR, *grid.members):
        shutil.rmtree(out / name, ignore_errors=True)


def deal(attributes: int, columns: int) -> list[slice]:
    """Contiguous blocks, the longer ones first. Only the class column's may be empty."""
    if attributes < columns - 1:
        raise ConfigError(
            f"The table has {attributes} attribute(s), too few for {columns} columns. "
            f"Use --columns {attributes + 1} or fewer."
        )
    if attributes > MAX_ATTRIBUTES * columns:
        raise ConfigError(
            f"The table's {attributes:,} attributes are past the limit of {MAX_ATTRIBUTES:,} attributes at one party. "
            f"Use --columns {-(-attributes // MAX_ATTRIBUTES)} or more, or leave some out with --ignore."
        )
    size, longer = divmod(attributes, columns)
    ends = accumulate((size + (column < longer) for column in range(columns)), initial=0)
    return [slice(start, end) for start, end in pairwise(ends)]


def lay_out(columns: int, layers: int, helpers: int, address_of: Callable[[str], str] | None) -> Grid:
    joint = "-" if max(columns, layers) > 9 else ""  # p111 could be 1 and 11, or 11 and 1
    cells = {f"p{i}{joint}{j}": (i, j) for j in range(1, layers + 1) for i in range(1, columns + 1)}
    names = [f"h{number}" for number in range(1, helpers + 1)]
    if address_of is None:
        ports = zip([COORDINATOR, *cells, *names], reserve_ports(1 + len(cells) + helpers), strict=True)
        address_of = {name: f"{HOST}:{port}" for name, port in ports}.__getitem__
    seats = [Seat(name=name, column=i, layer=j, address=address_of(name)) for name, (i, j) in cells.items()]
    others = [Helper(name=name, address=address_of(name)) for name in names]
    return _with_three_judges(
        Grid(version=2 if helpers else 1, coordinator=address_of(COORDINATOR), parties=seats, helpers=others)
    )


def _with_three_judges(grid: Grid) -> Grid:
    """Where no trio judges by itself, add a third to the usual two: a helper, or else the party in the middle."""
    spare = [member for member in grid.members if member not in grid.judge_pair]
    if grid.three_judges or not spare:
        return grid
    third = spare[-1] if spare[-1] in grid.helper_names else spare[len(spare) // 2]
    return msgspec.structs.replace(grid, version=3, judges=[*grid.judge_pair, third])


def _certify(grid: Grid, out: Path) -> None:
    authority, ledger, grid_file = pki.Authority.create(), Ledger(), _yaml(msgspec.to_builtins(grid))
    for name in (COORDINATOR, *grid.members):
        identity = Identity.of_daemon(name)
        key, certificate = authority.issue(identity, grid.address(name))
        ledger.certificates.append(Issued.of(certificate, identity))
        files = {
            GRID: grid_file,
            CA: pki.pem(authority.certificate),
            CERTIFICATE: pki.pem(certificate),
            KEY: pki.pem(key),
        }
        write_new({out / name / file: content for file, content in files.items()})
    write_new({CaFolder.create(out / CA_FOLDER, authority, ledger).grid: grid_file})


def _settings_of(held: list[Column], notes: dict[str, Column]) -> dict[str, object]:
    """The settings that these columns were read with, naming no other party's column."""
    keys = {column.key for column in [*held, *notes.values()]}
    settings = held[0].settings
    own = msgspec.structs.replace(
        settings,
        verbatim=[name for name in settings.verbatim if name_key(name) in keys],
        kinds=only(settings.kinds, keys),
        edges=only(settings.edges, keys),
        monotone=only(settings.monotone, keys),
        weight=settings.weight if "weight" in notes else None,
        validation=settings.validation if "validation" in notes else None,
    )
    return {key: value for key, value in msgspec.to_builtins(own).items() if key not in _SPENT_SETTINGS}


def _yaml(value: object) -> bytes:
    return yaml.safe_dump(value, sort_keys=False, encoding="utf-8")
