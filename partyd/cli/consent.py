"""What `join` and `grant` share: their options, printing the screen, and the question."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from partyd.terms.statements import check_approver

if TYPE_CHECKING:
    from partyd.operations.screen import Screen

F = TypeVar("F", bound=Callable[..., Any])

approver_option = click.option(
    "--approver",
    metavar="NAME",
    callback=lambda _context, _option, name: name if name is None else check_approver(name),
    help="Who decides, for the audit log. Default: the user who runs this.",
)


def consent_options(command: F) -> F:
    options = [
        click.option("--yes", is_flag=True, help="Agree without asking."),
        click.option("--show", is_flag=True, help="Only read. Nothing is decided, even with --yes."),
        click.option("--details", is_flag=True, help="After the first screen, print all that is disclosed."),
        approver_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def echo_screen(screen: "Screen", *, details: bool) -> None:
    click.secho(screen.title, bold=True)
    click.echo(screen.first_text())
    if details:
        _echo_details(screen)
    else:
        click.echo("--details shows the rest.")


def _echo_details(screen: "Screen") -> None:
    for title, text in screen.detail_texts().items():
        click.secho(f"\n{title}", bold=True)
        click.echo(text)


def ask(screen: "Screen", question: str) -> bool | None:
    """None if the operator has not decided: on Enter, at the end of input, or on Ctrl-C."""
    while True:
        try:
            typed = click.prompt(f"{question} [yes/no/details, Enter for later]", "", show_default=False, err=True)
        except click.Abort:
            click.echo(err=True)
            return None
        match typed.strip().lower():
            case "":
                return None
            case "y" | "yes":
                return True
            case "n" | "no":
                return False
            case "d" | "details":
                _echo_details(screen)
