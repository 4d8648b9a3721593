"""Two CAs that have both signed a certificate with the serial 0x1001."""

import pytest
import yaml
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from partyd.admin import pki
from partyd.admin.grid_edit import add_revoked
from partyd.base.errors import ConfigError, Denied
from partyd.grid.grid_file import load_grid
from partyd.grid.identity import Identity
from partyd.grid.revoked import _tell_once
from partyd.wire.gate import Gate

NAMES = ["CN=Issuing CA,O=Nørd\\, Ltd", "CN=Issuing CA,O=South"]


@pytest.fixture
def certificates(monkeypatch):
    monkeypatch.setattr(x509, "random_serial_number", lambda: 0x1001)
    authorities = []
    for name in NAMES:
        with monkeypatch.context() as patch:
            patch.setattr(pki, "_name", lambda _, name=name: x509.Name.from_rfc4514_string(name))
            authorities.append(pki.Authority.create())
    return [authority.issue(Identity.of_monitor("p1"))[1] for authority in authorities]


def grid_file(folder, entry, version=3):
    parties = [{"name": f"p{n}", "column": n, "layer": 1, "address": f"127.0.0.1:700{n}"} for n in (1, 2)]
    values = {"version": version, "coordinator": "127.0.0.1:7000", "parties": parties, "revoked": [entry]}
    (path := folder / "grid.yaml").write_text(yaml.safe_dump(values))
    return path


@pytest.mark.parametrize(
    ("entry", "barred"),
    [
        ("1001", [True, True]),
        ("01001 from CN=Issuing CA,O=N\\C3\\B8rd\\, Ltd", [True, False]),  # as OpenSSL writes it
        ("1001 from O=south,CN=issuing ca", [False, True]),
        ("1001 from CN=Issuing CA", [True, True]),
        ("1002 from O=South", [False, False]),
    ],
)
def test_an_entry_with_an_issuer_bars_that_cas_certificate_alone(tmp_path, certificates, entry, barred):
    add_revoked(path := grid_file(tmp_path, entry), ["ab"])  # as `ca revoke` does, which must keep the entry
    gate = Gate("p1", path, load_grid(path), {}, lambda *_: None)

    def is_denied(certificate):
        try:
            return bool(gate.admit_scrape(certificate.public_bytes(Encoding.DER)))
        except Denied as denial:
            return "is revoked" in str(denial)

    assert list(map(is_denied, certificates)) == barred


def test_a_misspelt_issuer_shows_in_the_log(tmp_path, certificates, caplog):
    _tell_once.cache_clear()
    revoked = load_grid(grid_file(tmp_path, "1001 from O=Suoth")).revoked_certificates
    assert [certificates[1] in revoked for _ in range(2)] == [False, False]
    assert caplog.text.count("accepting serial 1001 from 'CN=Issuing CA,O=South'") == 1


@pytest.mark.parametrize(
    ("entry", "version", "message"),
    [("1001 from O=South", 2, "needs `version: 3`"), ("1001 from South", 3, "not a CA's name"), ("1001 O=A", 3, "hex")],
)
def test_an_entry_that_cannot_be_obeyed_is_refused(tmp_path, entry, version, message):
    with pytest.raises(ConfigError, match=message):
        load_grid(grid_file(tmp_path, entry, version))
