"""Terms on the command line: the options of `train`, and sessions as both commands list them."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import click

from partyd.terms.declared import TERMS
from partyd.terms.session import as_flags
from partyd.terms.term import Term, as_flag
from partyd.terms.values import (
    Chance,
    Choice,
    Columns,
    NamesByColumn,
    Real,
    Repeated,
    Share,
    ShareOrWord,
    Switch,
    Values,
    Whole,
)
from partyd.wire.console import echo_table
from partyd.wire.pb.session_pb2 import SessionInfo

F = TypeVar("F", bound=Callable[..., Any])


def train_options(command: F) -> F:
    """The options that become a session's terms. Each is None unless it is given."""
    for option in reversed([option for term in TERMS for option in _options(term)]):
        command = option(command)
    return command


def _options(term: Term) -> Iterator[Callable[[F], F]]:
    if short := term.shorthand:
        yield click.option(
            as_flag(short.name),
            is_flag=True,
            is_eager=True,
            expose_value=False,
            callback=functools.partial(_note_shorthand, term),
            help=f"{short.help}: {term.flag} {short.value}.",
        )
    yield click.option(
        term.flag,
        type=_type_of(term.values),
        is_flag=isinstance(term.values, Switch) or None,
        multiple=isinstance(term.values, Repeated),
        metavar=term.metavar,
        callback=functools.partial(_value_of, term),
        help=term.help.format_map(term.learners),
    )


def _type_of(values: Values) -> "click.ParamType[Any]":
    match values:
        case Whole():
            return click.IntRange(values.least, values.most)
        case Columns():
            return click.IntRange(1, Whole.most)
        case Real() | Chance() | Share():
            return click.FLOAT
        case ShareOrWord() | NamesByColumn():
            return click.STRING
        case Switch():
            return click.BOOL
        case Choice():
            return click.Choice(values.words)


def _note_shorthand(term: Term, context: click.Context, _option: click.Parameter, is_given: bool) -> None:
    context.meta[term.flag] = term.shorthand if is_given else None


def _value_of(term: Term, context: click.Context, _option: click.Parameter, given: Any) -> Any:
    if isinstance(term.values, Switch | Repeated):
        given = (list(given) if isinstance(given, tuple) else given) or None
    if not isinstance(term.values, Real) and given is not None and not term.values.allows(given):
        raise click.BadParameter(f"it {term.values.rule}.")
    if not (short := context.meta.get(term.flag)):
        return given
    if given not in (None, short.value):
        raise click.UsageError(f"{as_flag(short.name)} means {term.flag} {short.value}. Give only one of the two.")
    return short.value


def echo_sessions(sessions: Sequence[SessionInfo]) -> None:
    rows = [[one.terms.name, one.state, as_flags(one.terms) if one.terms.id else "", one.detail] for one in sessions]
    echo_table([["session", "state", "terms", "detail"], *rows] if rows else [["no sessions"]])
