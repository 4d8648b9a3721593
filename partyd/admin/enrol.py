"""A member's side of provisioning. Its keys are made here, and only signing requests leave."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import pkcs7

from partyd.admin import pki
from partyd.admin.folder import CA, GRID, KEY, Member, config_name, read_file, write_new
from partyd.admin.templates import OwnTable, config_text
from partyd.base.errors import ConfigError
from partyd.base.files import write_atomically, write_failure
from partyd.grid.chains import as_pem, chain_to_present
from partyd.grid.grid_file import Grid, load_grid
from partyd.grid.identity import COORDINATOR, Identity
from partyd.wire.tls.certificates import check_certificate, parse_certificates, parse_key


@dataclass(frozen=True)
class Request:
    path: Path
    fingerprint: str


def init_member(name: str, folder: Path, table: OwnTable | None) -> Request:
    """Write a key, its request and a config into a folder that has the grid file and the CA's certificate."""
    for needed in (folder / GRID, folder / CA):
        if not needed.exists():
            raise ConfigError(f"{needed} is missing. Get it from the operator of the grid's CA, and put it there.")
    _check_place(name, grid := load_grid(folder / GRID), table)
    ca_fingerprint(folder)  # refuses a file that is no certificate, before anything is written
    config = {folder / config_name(name): config_text(name, table, grid).encode()}
    return _new_key(Identity.of_daemon(name), folder / KEY, folder / f"{name}.csr", config)


def ca_fingerprint(folder: Path) -> str:
    """Of every key that the folder trusts, since any of them can make an identity."""
    try:
        keys = [ca.public_key() for ca in parse_certificates(read_file(folder / CA), folder / CA)]
    except (ValueError, UnsupportedAlgorithm):
        raise ConfigError(f"{folder / CA} has a CA with an unknown kind of key. Take that CA out.") from None
    return ", ".join(dict.fromkeys(map(pki.fingerprint, keys)))


def _check_place(name: str, grid: Grid, table: OwnTable | None) -> None:
    if name in (COORDINATOR, *grid.helper_names):
        if table is not None:
            who = "The coordinator" if name == COORDINATOR else f"{name} is a helper, and"
            raise ConfigError(f"{who} holds no table. Leave out --data, --id, --label and --records.")
        return
    if name not in grid.names:
        raise ConfigError(f"{GRID} does not list {name!r}. Use one of: {', '.join([*grid.members, COORDINATOR])}.")
    if table is None:
        raise ConfigError(f"{name} is a party. Name its table with --data, and the table's ID column with --id.")
    holds_label = grid.seat(name).column == grid.columns
    if holds_label and table.label is None:
        raise ConfigError(f"{name} is in the last column, which holds the label. Name it with --label.")
    if not holds_label and table.label is not None:
        raise ConfigError(
            f"Only column {grid.columns}, the last, holds the label, and {name} is in column {grid.seat(name).column}. "
            f"Leave out --label. If {name} does hold the label, have the grid file put its column last, in every copy."
        )


def request_client(identity: Identity, folder: Path) -> Request:
    return _new_key(identity, folder / f"{identity.name}.key", folder / f"{identity.name}.csr", {})


def request_renewal(member: Member) -> Request:
    """Ask for a certificate on a new key, which waits beside the one in use. Asking again keeps that new key."""
    waiting, path = _next_key(member), _renewal_request(member)
    if not waiting.exists():
        return _new_key(member.identity, waiting, path, {})
    key = parse_key(read_file(waiting), waiting)
    if not isinstance(key, pki.Key):
        raise ConfigError(f"{waiting} is not a key that `partyd request` made. Move it away.")
    if not path.exists():
        write_new({path: pki.pem(pki.new_request(key, member.identity))})
    return Request(path, pki.fingerprint(key.public_key()))


def install_certificate(member: Member, path: Path) -> tuple[str, list[str]]:
    """Check a signed certificate, and put it, its chain and its key in use. Returns what was done, and warnings."""
    tls = member.config.tls
    given, trusted = _read_answer(path), parse_certificates(read_file(tls.ca), tls.ca)
    warnings = check_certificate(given, path, trusted, tls.ca, member.identity)
    chain = chain_to_present(given, trusted)
    certificate = chain[0]
    if certificate in member.load_grid().revoked_certificates:
        raise ConfigError(f"The certificate {path} is revoked. Ask for another with `partyd request`.")
    held = (key for key in (_next_key(member), tls.key) if key.exists())
    key = next((key for key in held if parse_key(read_file(key), key).public_key() == certificate.public_key()), None)
    if key is None:
        raise ConfigError(f"The certificate {path} matches no key of {member.name}. Have the latest request signed.")
    done = f"Installed the certificate of {member.name}, valid until {certificate.not_valid_after_utc:%Y-%m-%d}."
    if tls.certificate.exists():
        replaced = "certificate" if key == tls.key else "certificate and key"
        done += f" It replaces the earlier {replaced}. A running daemon takes it up within seconds."
    # The key goes last, so that running this again completes a swap that a crash cut short.
    write_atomically(tls.certificate, as_pem(chain))
    if key != tls.key:
        try:
            _renewal_request(member).unlink(missing_ok=True)
            os.replace(key, tls.key)
        except OSError as error:
            raise write_failure(tls.key, error) from None
    return done, warnings


def _read_answer(path: Path) -> list[x509.Certificate]:
    """The certificates that a CA sent: PEM, or as a company's CA may have them, DER or PKCS #7."""
    content = read_file(path)
    with suppress(ValueError, x509.InvalidVersion):
        return [x509.load_der_x509_certificate(content)]
    for load in (pkcs7.load_pem_pkcs7_certificates, pkcs7.load_der_pkcs7_certificates):
        with suppress(ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
            if found := load(content):
                return found
    return parse_certificates(content, path)


def _new_key(identity: Identity, key_path: Path, request_path: Path, others: dict[Path, bytes]) -> Request:
    key = pki.new_key()
    write_new({key_path: pki.pem(key), request_path: pki.pem(pki.new_request(key, identity)), **others})
    return Request(request_path, pki.fingerprint(key.public_key()))


def _next_key(member: Member) -> Path:
    key = member.config.tls.key
    return key.with_name(f"next-{key.name}")


def _renewal_request(member: Member) -> Path:
    return member.path.with_name(f"{member.name}-renewal.csr")
