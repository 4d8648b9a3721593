"""Trial grids on one machine: `split` and `demo`."""

import functools
import json
import re
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from partyd.base.errors import DataError
from partyd.base.runtime import require_linux
from partyd.base.text import printable
from partyd.cli.common import tell, warn
from partyd.cli.console import run_console
from partyd.console import require_extra
from partyd.grid.grid_file import MAX_HELPERS
from partyd.table.cells.sameness import name_key
from partyd.table.limits import LEAST_EPSILON, MOST_EPSILON
from partyd.table.settings import ReadSettings
from partyd.terms.console import train_options
from partyd.terms.declared import TERMS
from partyd.terms.values import NAME, NAME_RULE
from partyd.wire.console import echo_table

if TYPE_CHECKING:
    from partyd.trial.demo import Outcome

_PATH = click.Path(path_type=Path)
_SIDE = click.IntRange(min=1)

_SPECIAL_OPTIONS = {
    "`data.fold_case: false`": "--no-fold-case",
    "`data.header: false`": "--no-header",
    "`data.header: true`": "--header",
    "`data.kinds`": "--kind",
    "`data.validation`": "--validation-column",
    "`data.monotone`": "--increasing or --decreasing",
}

_helpers_option = click.option(
    "--helpers", type=click.IntRange(0, MAX_HELPERS), metavar="N", default=0, help="Members that only hold shares."
)


def _epsilon(ctx: click.Context, option: click.Parameter, epsilon: float | None) -> float | None:
    if epsilon is not None and not LEAST_EPSILON <= epsilon <= MOST_EPSILON:  # `FloatRange` lets nan through
        raise click.BadParameter(f"it must be from {LEAST_EPSILON} to {MOST_EPSILON}.")
    return epsilon


_epsilon_option = click.option(
    "--label-epsilon", type=float, callback=_epsilon, metavar="E", help="Train on noisy labels. Less is more private."
)

_READ_OPTIONS = [
    click.option("--id", "id_column", multiple=True, metavar="COL", help="The ID's column(s). Default: row numbers."),
    click.option("--records", type=_PATH, metavar="TABLE", help="New cases to classify, cut the same way."),
    click.option("--ignore", multiple=True, metavar="COL", help="Leave this column out. May be repeated."),
    click.option("--missing", multiple=True, metavar="TEXT", help="Read this as an empty cell. May be repeated."),
    click.option("--kind", "kinds", multiple=True, metavar="COL=KIND", help="nominal, number or date."),
    click.option("--respell", multiple=True, nargs=3, metavar="COL OLD NEW", help="Read OLD as NEW. May be repeated."),
    click.option("--verbatim", multiple=True, metavar="COL", help="In this column, 1.1 and 1.10 differ."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250. Default: detected."),
    click.option("--separator", metavar="CHAR", help="One character, or `tab`. Default: detected."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--header/--no-header", default=None, help="Whether a row names the columns. Default: detected."),
    click.option("--header-line", type=_SIDE, metavar="N", help="The line of the header. Default: detected."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is ambiguous."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Where it is ambiguous."),
    click.option("--first-year", type=click.IntRange(1000, 9900), metavar="YEAR", help="For two-digit years."),
    click.option("--no-fold-case", "fold_case", flag_value=False, default=True, help="Tell `Yes` from `yes`."),
    click.option("--weight", metavar="COL", help="The rows' weights, for --weighted."),
    click.option("--validation-column", metavar="COL", help="Marks the rows for --validation marked."),
    click.option("--increasing", multiple=True, metavar="COL", help="For --monotone. May be repeated."),
    click.option("--decreasing", multiple=True, metavar="COL", help="For --monotone. May be repeated."),
    click.option(
        "--table-without",
        multiple=True,
        nargs=2,
        metavar="NAME COL",
        help="Give COL's holders a table NAME without it, for --table. May be repeated.",
    ),
]


def _read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reader's options and pass them as `settings`. Messages then name options in place of config keys."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        keys = set(ReadSettings.__struct_fields__) - {term.name for term in TERMS}  # those have other options
        given = {key: value for key in keys if (value := options.pop(key, None)) is not None}
        given["kinds"] = dict(_kind(text) for text in given["kinds"])
        respellings, given["respell"] = given["respell"], {}
        for name, old, new in respellings:
            given["respell"].setdefault(name, {})[old] = new
        given["validation"] = options.pop("validation_column")
        given["monotone"] = _directions(options.pop("increasing"), options.pop("decreasing"))
        omissions = _omissions(options.pop("table_without"))
        try:
            command(settings=_settings(given), omissions=omissions, **options)
        except DataError as error:
            raise DataError(_as_options(str(error))) from None

    for option in reversed(_READ_OPTIONS):
        run = option(run)
    return run


def _kind(text: str) -> tuple[str, str]:
    name, _, kind = text.rpartition("=")
    if not name or kind not in ("nominal", "number", "date"):
        raise click.UsageError("--kind takes a column, `=`, and nominal, number or date, such as zip=nominal.")
    return name, kind


def _directions(increasing: list[str], decreasing: list[str]) -> dict[str, str]:
    rising, falling = ({name_key(name): name for name in names} for names in (increasing, decreasing))
    if both := [name for key, name in rising.items() if key in falling]:
        raise click.UsageError(f"--increasing and --decreasing both name {printable(both[0])}. Give only one of them.")
    return dict.fromkeys(rising.values(), "increasing") | dict.fromkeys(falling.values(), "decreasing")


def _omissions(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    if not all(re.fullmatch(NAME, table) for table, _ in pairs):
        raise click.UsageError(f"--table-without takes a table's name and then a column. A name has {NAME_RULE}.")
    return {table: [name for other, name in pairs if other == table] for table, _ in pairs}


def _settings(given: dict[str, Any]) -> ReadSettings:
    try:
        return msgspec.convert(given, ReadSettings)
    except msgspec.ValidationError as error:
        raise DataError(f"{error}.") from None


def _warn(message: str) -> None:
    warn(_as_options(message))


def _as_options(message: str) -> str:
    for setting, option in _SPECIAL_OPTIONS.items():
        message = message.replace(setting, option)
    message = re.sub(r"`data\.(ignore|missing|kinds|respell): (\[.*?\]|\{.*?\})`", _with_values, message)
    return re.sub(r"`data\.(\w+)`", lambda found: f"--{found[1].replace('_', '-')}", message)


def _with_values(line: re.Match[str]) -> str:
    """A line of config as options that can be pasted into a shell."""
    try:
        value = json.loads(line[2])
        if line[1] == "respell":
            uses = [[name, *pair] for name, pairs in value.items() for pair in pairs.items()]
        elif line[1] == "kinds":
            uses = [[f"{name}={kind}"] for name, kind in value.items()]
        else:
            uses = [[text] for text in value]
        option = "--kind" if line[1] == "kinds" else f"--{line[1]}"
        return " ".join(shlex.join([option, *words]) for words in uses)
    except (ValueError, TypeError, AttributeError):  # a cell that only looks like such a line, or cannot be printed
        return line[0]


@click.command()
@click.argument("table", type=_PATH)
@click.option("--label", metavar="COL", required=True, help="The column to predict.")
@click.option("--columns", type=_SIDE, metavar="V", required=True, help="How many columns share the attributes.")
@click.option("--layers", type=_SIDE, metavar="H", required=True, help="How many layers share the rows.")
@click.option("--out", type=_PATH, metavar="DIR", required=True, help="A new or empty folder.")
@click.option("--auto-join", is_flag=True, help="Let the parties join any session by themselves.")
@_helpers_option
@_epsilon_option
@_read_options
def split(table: Path, out: Path, **options: Any) -> None:
    """Cut a table into a trial grid on this machine, with certificates and configs."""
    from partyd.trial.processes import exit_on_signals
    from partyd.trial.split import split_table

    with exit_on_signals():
        made = split_table(table, out=out, warn=_warn, **options)
    rows = [(seat.name, seat.address, ", ".join(made.attributes[seat.column - 1])) for seat in made.grid.parties]
    rows += [(helper.name, helper.address, "") for helper in made.grid.helpers]
    echo_table([("folder", "address", "attributes"), ("coordinator", made.grid.coordinator, ""), *rows])
    folder = printable(shlex.quote(str(out)))
    click.echo(
        f"\nStart the daemons:\n  coordinator serve --config {folder}/coordinator/coordinator.yaml &\n"
        f'  for config in {folder}/*/party.yaml; do partyd serve --config "$config" & done',
        err=True,
    )


@click.command()
@click.argument("source", metavar="[TABLE]", type=_PATH, required=False)  # `table` is a term
@click.option("--label", metavar="COL", help="The column to predict. Default: the last.")
@click.option("--columns", type=_SIDE, metavar="V", default=3, help="How many share the attributes. Default: 3.")
@click.option("--layers", type=_SIDE, metavar="H", default=3, help="How many share the rows. Default: 3.")
@click.option("--out", type=_PATH, metavar="DIR", help="Keep the grid and its model in this folder.")
@click.option("--auto-join", is_flag=True, expose_value=False, help="Always on in the demo.")
@click.option("--console", is_flag=True, help="Then keep the grid running, with the last party's console.")
@_helpers_option
@_epsilon_option
@train_options
@_read_options
def demo(console: bool, **options: Any) -> None:
    """Train and score a model on a trial grid, with a real process for each party.

    Every fifth row of TABLE is held out, unless --records names other cases. Without TABLE, a generated bank-fraud
    example is used. With --learner boost, the score stands beside what each column would reach alone.
    --weight, --validation-column, --increasing and --decreasing turn on their terms.
    With --label-epsilon, a second grid trains without noise, to show its price.
    """
    require_linux("The demo")
    if not console:
        _demo(options, options["out"])
        return
    require_extra()
    from partyd.trial.keeping import with_an_offer
    from partyd.trial.processes import exit_on_signals

    with exit_on_signals(), tempfile.TemporaryDirectory(prefix="gridid3-") as scratch:
        folder = options["out"] or Path(scratch, "grid")
        view = _demo(options | {"out": folder}, options["out"]).views[-1]
        tell(f"\nStarting the grid again, with a second session on offer to {view.party}.")
        with with_an_offer(folder, view) as config:
            run_console(config)


def _demo(options: dict[str, Any], kept_in: Path | None) -> "Outcome":
    from partyd.trial.demo import Plan, run_demo
    from partyd.trial.telling import outcome_text

    plan = {key: options.pop(key) for key in Plan.__dataclass_fields__ if key != "terms"}
    terms = {key: value for key, value in options.items() if value is not None}
    outcome = run_demo(Plan(**plan, terms=terms), tell, _warn)
    click.echo(f"\n{outcome_text(outcome, kept_in)}")
    for warning in outcome.evaluation.warnings() if outcome.evaluation else []:
        warn(warning)
    return outcome
