import ipaddress

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from partyd.admin.pki import Authority, in_days, new_key, new_request, pem
from partyd.base.errors import ConfigError
from partyd.base.files import write_atomically
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity
from partyd.wire.tls.certificates import check_own, common_name, dns_names, serial_of

BANK = Identity.of_daemon("bank")
CA = Authority.create()


def files(folder, key, certificate, ca=CA):
    tls = TlsFiles(ca=folder / "ca", certificate=folder / "certificate", key=folder / "key")
    for path, item in ((tls.ca, ca.certificate), (tls.certificate, certificate), (tls.key, key)):
        write_atomically(path, pem(item))
    return tls


def test_a_sound_certificate_has_no_warning(tmp_path):
    key, certificate = CA.issue(BANK)
    assert check_own(files(tmp_path, key, certificate), BANK) == []
    assert serial_of(pem(certificate)) == certificate.serial_number


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (CA.issue(BANK, not_after=in_days(-1)), "has expired"),
        (CA.issue(BANK, not_before=in_days(1)), "not valid yet"),
        (Authority.create().issue(BANK), "another CA"),
        (CA.issue(Identity.of_daemon("cards")), "another identity"),
        (CA.issue(Identity("client", "bank", "bank")), "another identity"),
        ((new_key(), CA.issue(BANK)[1]), "does not match the key"),
    ],
)
def test_each_fault_is_named(tmp_path, pair, cause):
    with pytest.raises(ConfigError, match=cause):
        check_own(files(tmp_path, *pair), BANK)


@pytest.mark.parametrize("name", ["ca", "certificate", "key"])
def test_an_unreadable_file_is_named(tmp_path, name):
    tls = files(tmp_path, *CA.issue(BANK))
    (tmp_path / name).write_text("not PEM")
    with pytest.raises(ConfigError, match=f"/{name} is unreadable"):
        check_own(tls, BANK)


def test_warnings_come_before_expiry_and_for_an_open_key(tmp_path):
    ca = Authority.create(not_after=in_days(20))
    tls = files(tmp_path, *ca.issue(BANK), ca=ca)
    tls.key.chmod(0o640)
    of_ca, of_own, of_key = check_own(tls, BANK)
    assert "CA certificate" in of_ca and "expires" in of_own and "chmod 600" in of_key


def test_any_ca_of_a_bundle_will_do(tmp_path):
    tls = files(tmp_path, *CA.issue(BANK))
    tls.ca.write_bytes(pem(Authority.create().certificate) + pem(CA.certificate))
    assert check_own(tls, BANK) == []


def test_nothing_but_the_key_is_taken_from_a_request():
    greedy = (
        x509.CertificateSigningRequestBuilder()
        .subject_name(x509.Name.from_rfc4514_string("CN=coordinator.gridid3"))
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("coordinator.gridid3")]), critical=False)
        .sign(new_key(), hashes.SHA256())
    )
    certificate = CA.sign(greedy, BANK, "Bank.example:7000")
    assert common_name(certificate) == "bank.party.gridid3"
    assert dns_names(certificate) == ["bank.party.gridid3", "bank.example"]
    assert not certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]"])
def test_an_ip_address_is_listed_as_one(host):
    names = CA.issue(BANK, f"{host}:7000")[1].extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert names.get_values_for_type(x509.IPAddress) == [ipaddress.ip_address(host.strip("[]"))]


@pytest.mark.parametrize("host", ["coordinator.gridid3", "cards.party.GRIDID3", "cards.party.gridid3."])
def test_a_host_that_is_an_identity_is_refused(host):
    with pytest.raises(ConfigError, match=r"under \.gridid3"):
        CA.issue(BANK, f"{host}:7000")


def test_a_client_cannot_serve():
    certificate = CA.issue(Identity("client", "scoring", "bank"), "bank.example:7000")[1]
    usages = certificate.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
    assert list(usages) == [ExtendedKeyUsageOID.CLIENT_AUTH]
    assert dns_names(certificate) == ["scoring.bank.client.gridid3"]


def test_a_request_must_prove_a_p256_key():
    with pytest.raises(ConfigError, match="P-256"):
        CA.sign(new_request(ec.generate_private_key(ec.SECP384R1()), BANK), BANK)
    der = new_request(new_key(), BANK).public_bytes(Encoding.DER)
    with pytest.raises(ConfigError, match="not signed by its own key"):
        CA.sign(x509.load_der_x509_csr(der.replace(b"bank", b"bonk")), BANK)
