"""Setting up a real grid: `ca`, `init`, `request` and `install`."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from partyd.base.text import printable
from partyd.grid.identity import COORDINATOR, NAME_PATTERN, NAME_RULE, Identity
from partyd.wire.console import echo_json, echo_table, json_option

if TYPE_CHECKING:
    from partyd.admin.enrol import Request

_PATH = click.Path(path_type=Path)
_DAYS = click.IntRange(1, 36_500)
_CONFIG_VARIABLES = ["PARTYD_CONFIG", "COORDINATOR_CONFIG"]

_folder_option = click.option(
    "--dir", "folder", type=click.Path(file_okay=False, path_type=Path), default=".", help="Default: this folder."
)
member_config_option = click.option(
    "--config",
    "config_path",
    type=_PATH,
    envvar=_CONFIG_VARIABLES,
    show_envvar=True,
    required=True,
    help="The config file of a party or of the coordinator.",
)


@click.group()
def ca() -> None:
    """Run the grid's certificate authority."""


@ca.command("init")
@_folder_option
@click.option("--days", type=_DAYS, default=3650, show_default=True, help="How long the CA lasts.")
def ca_init(folder: Path, days: int) -> None:
    """Make the CA's key and certificate."""
    from partyd.admin import pki
    from partyd.admin.ca import CaFolder

    authority = pki.Authority.create(not_after=pki.in_days(days))
    CaFolder.create(folder, authority)
    _say(f"Made the CA. Give {folder / 'ca.pem'} and the grid file to every member. ca-key.pem stays here.")
    _say(f"CA fingerprint: {pki.fingerprint(authority.key.public_key())}")


@ca.command("sign")
@click.argument("member")
@click.argument("request_path", metavar="REQUEST", type=_PATH)
@_folder_option
@click.option("--client", metavar="NAME", help="Sign for this classify-only client of MEMBER.")
@click.option("--monitor", is_flag=True, help="Sign for the reader of MEMBER's metrics.")
@click.option("--fingerprint", help="Refuse a request whose key has another fingerprint.")
@click.option("--days", type=_DAYS, default=365, show_default=True, help="How long the certificate lasts.")
@click.option("--out", type=_PATH, help="Default: REQUEST with the suffix .crt.")
def ca_sign(
    member: str,
    request_path: Path,
    folder: Path,
    client: str | None,
    monitor: bool,
    fingerprint: str | None,
    days: int,
    out: Path | None,
) -> None:
    """Sign the request of MEMBER: a party in the grid file, or `coordinator`."""
    from partyd.admin.ca import CaFolder

    if monitor and client is not None:
        raise click.UsageError("Give --client or --monitor, not both.")
    if monitor:
        identity = _monitor_identity(member)
    else:
        identity = Identity.of_daemon(member) if client is None else _client_identity(client, member)
    out = out or request_path.parent / f"{request_path.stem}.crt"
    issued = CaFolder(folder).sign(identity, request_path, out, days=days, fingerprint=fingerprint)
    _say(f"Send {out} to {issued.holder}. It is valid until {issued.expires:%Y-%m-%d}.")
    _say(f"Key fingerprint: {issued.fingerprint}")


@ca.command("list")
@_folder_option
@json_option
def ca_list(folder: Path, as_json: bool) -> None:
    """List the signed certificates, and when they expire."""
    import msgspec

    from partyd.admin.ca import CaFolder

    certificates = CaFolder(folder).ledger().certificates
    if as_json:
        echo_json([{**msgspec.to_builtins(issued), "state": issued.state} for issued in certificates])
    else:
        rows = [(issued.holder, issued.state, f"{issued.expires:%Y-%m-%d}", issued.serial) for issued in certificates]
        echo_table([("holder", "state", "expires", "serial"), *rows])


@ca.command("revoke")
@click.argument("member")
@_folder_option
@click.option("--client", metavar="NAME", help="Only the certificates of this client of MEMBER.")
@click.option("--serial", metavar="HEX", help="Only this certificate, as after a lost key.")
def ca_revoke(member: str, folder: Path, client: str | None, serial: str | None) -> None:
    """Revoke the certificates of MEMBER and its clients, which removes a party for good."""
    from partyd.admin.ca import CaFolder

    authority = CaFolder(folder)
    for issued in authority.revoke(member, client=client, serial=serial):
        _say(f"Revoked {issued.serial}, of {issued.holder}.")
    if member in authority.ledger().removed:
        _say(f"{member} is removed. To train again, give its cell to a party with a new name.")
    _say(f"Send {authority.grid} to every member. A daemon obeys its `revoked` list without a restart.")


@click.command()
@click.argument("name")
@_folder_option
@click.option("--data", type=_PATH, help="This party's table.")
@click.option(
    "--id", "ids", multiple=True, metavar="COL", help="The table's ID column. Repeat it for an ID of several."
)
@click.option("--label", metavar="COL", help="The table's label column, in the grid's last column only.")
@click.option("--records", type=_PATH, help="The table of new cases to classify.")
def init(
    name: str, folder: Path, data: Path | None, ids: tuple[str, ...], label: str | None, records: Path | None
) -> None:
    """Make the key, signing request and config of a party, of a helper, or of `coordinator`.

    The folder must hold grid.yaml and ca.pem, from the operator of the grid's CA.
    """
    from partyd.admin.enrol import ca_fingerprint, init_member
    from partyd.admin.folder import config_name
    from partyd.admin.templates import OwnTable

    def placed(path: Path) -> Path:
        return path if path.is_absolute() else Path(os.path.relpath(path.resolve(), folder.resolve()))

    table = None
    if data is not None and ids:
        table = OwnTable(
            placed(data), ids[0] if len(ids) == 1 else list(ids), label, placed(records) if records else None
        )
    elif data or ids or label or records:
        raise click.UsageError("A party needs both --data and --id. A helper or the coordinator takes no table.")
    made = init_member(name, folder, table)
    config = folder / config_name(name)
    _say(f"Wrote {config}. Read it, and change what does not suit you.")
    _say(f"CA fingerprint: {ca_fingerprint(folder)}")
    _announce(made, f"Then run `partyd install --config {config} {name}.crt`.")


@click.command()
@click.option("--config", "config_path", type=_PATH, envvar=_CONFIG_VARIABLES, help="The member that renews.")
@click.option("--client", metavar="NAME", help="Make the key of a classify-only client instead.")
@click.option("--party", metavar="NAME", help="The one party that the client may call.")
@click.option("--monitor", metavar="MEMBER", help="Make the key of a reader of that member's metrics instead.")
@_folder_option
def request(config_path: Path | None, client: str | None, party: str | None, monitor: str | None, folder: Path) -> None:
    """Make a new key and its signing request, to renew a certificate, or for a client or a monitor."""
    from partyd.admin.enrol import request_client, request_renewal
    from partyd.admin.folder import Member

    if monitor is not None and client is None and party is None:
        made = request_client(_monitor_identity(monitor), folder)
        _announce(made, f"Prometheus then scrapes {monitor} with monitor.crt, monitor.key and ca.pem.")
    elif client is not None and party is not None and monitor is None:
        made = request_client(_client_identity(client, party), folder)
        _announce(made, f"The client then calls {party} with {client}.crt, {client}.key and ca.pem.")
    elif config_path is not None and client is None and party is None:
        made = request_renewal(Member.load(config_path))
        _announce(made, "The present key stays in use until you run `partyd install` on the answer.")
    else:
        raise click.UsageError("Give --config to renew a certificate, --client and --party for a client, or --monitor.")


@click.command()
@member_config_option
@click.argument("certificate", type=_PATH)
def install(config_path: Path, certificate: Path) -> None:
    """Check a certificate that the CA sent back, and put it in place."""
    from partyd.admin.enrol import install_certificate
    from partyd.admin.folder import Member

    done, warnings = install_certificate(Member.load(config_path), certificate)
    _say(done)
    for warning in warnings:
        click.echo(printable(f"Warning: {warning}"), err=True)


def _client_identity(name: str, party: str) -> Identity:
    if not (re.fullmatch(NAME_PATTERN, name) and re.fullmatch(NAME_PATTERN, party)):
        raise click.UsageError(f"The names of a client and of its party have {NAME_RULE}.")
    if party == COORDINATOR:
        raise click.UsageError("The coordinator does not classify, so it has no clients. Name a party.")
    return Identity("client", name, party)


def _monitor_identity(member: str) -> Identity:
    if not re.fullmatch(NAME_PATTERN, member):
        raise click.UsageError(f"The name of a member has {NAME_RULE}.")
    return Identity.of_monitor(member)


def _announce(made: "Request", then: str) -> None:
    _say(f"Key fingerprint: {made.fingerprint}")
    _say(f"Send {made.path} to the CA's operator, and confirm the fingerprint by another channel.")
    _say(then)


def _say(line: str) -> None:
    click.echo(printable(line))
