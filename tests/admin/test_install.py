"""`install`, `doctor` and `serve` on what a company's CA sends back."""

import shutil
import subprocess
import sys

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ed25519
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7

from partyd.admin.pki import fingerprint
from partyd.config import load_config
from tests.wire.company import CLIENT, NAME, SERVER, ca, key_pem, leaf, pem, purposes, shakes_hands

ROOT = ca("root")
ISSUING = ca("issuing", ROOT)
LEAF = leaf(ISSUING)
INSTALL = "install --config grid/p11/party.yaml answer"


@pytest.fixture
def tls(trial):
    """p11 trusts an expired root and its renewal, and waits for a certificate on the key of LEAF."""
    tls = load_config(trial / "p11/party.yaml").tls
    tls.ca.write_bytes(pem(ca("root", key=ROOT.key, days=(-900, -1)), ROOT))
    tls.key.write_bytes(key_pem(LEAF))
    return tls


BUNDLE = [ROOT.certificate, ISSUING.certificate, LEAF.certificate]
ANSWERS = {
    "leaf first": pem(LEAF, ISSUING),
    "root first": pem(ROOT, ISSUING, LEAF),
    "with notes and CRLF": (b"Bag Attributes\n" + pem(LEAF) + b"subject=issuing\n" + pem(ISSUING)).replace(
        b"\n", b"\r\n"
    ),
    "PKCS 7": pkcs7.serialize_certificates(BUNDLE, Encoding.PEM),
    "binary PKCS 7": pkcs7.serialize_certificates(BUNDLE, Encoding.DER),
}


@pytest.mark.parametrize("form", ANSWERS)
def test_the_chain_is_kept_in_order(partyd, tmp_path, tls, form):
    (tmp_path / "answer").write_bytes(ANSWERS[form])
    assert "Warning" not in partyd(INSTALL)
    assert tls.certificate.read_bytes() == pem(LEAF, ISSUING)
    assert shakes_hands(tls)


def test_a_binary_certificate_is_read(partyd, tmp_path, tls):
    direct = leaf(ROOT, key=LEAF.key)
    (tmp_path / "answer").write_bytes(direct.certificate.public_bytes(Encoding.DER))
    partyd(INSTALL)
    assert tls.certificate.read_bytes() == pem(direct)


@pytest.mark.parametrize(
    ("cause", "own"),
    [
        ("not for client use", leaf(ROOT, extensions={"purposes": purposes(SERVER)})),
        ("not for server use", leaf(ROOT, extensions={"purposes": purposes(CLIENT)})),
        ("Ed25519", leaf(ROOT, key=ed25519.Ed25519PrivateKey.generate())),
    ],
)
def test_each_command_refuses_with_the_cause(partyd, tmp_path, trial, tls, cause, own):
    tls.ca.write_bytes(pem(ROOT))
    tls.key.write_bytes(key_pem(own))
    (tmp_path / "answer").write_bytes(pem(own))
    before = tls.certificate.read_bytes()
    assert cause in partyd(INSTALL, exits=1)
    assert tls.certificate.read_bytes() == before

    tls.certificate.write_bytes(pem(own))
    assert cause in partyd("doctor --config grid/p11/party.yaml", exits=1)
    serve = [sys.executable, "-m", "partyd", "serve", "--config", trial / "p11/party.yaml"]
    done = subprocess.run(serve, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and cause in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
@pytest.mark.parametrize(
    ("cause", "make_key", "digest"),
    [
        ("RSA of 512 bits", "genrsa 512", "sha256"),
        ("RSA-PSS", "genpkey -algorithm RSA-PSS", "sha256"),
        ("given by its parameters", "ecparam -genkey -name prime256v1 -param_enc explicit", "sha256"),
        ("unknown kind", "ecparam -genkey -name prime239v1", "sha256"),
        ("Ask the CA to sign with SHA-256", "ecparam -genkey -name prime256v1", "sha1"),
    ],
)
def test_what_only_openssl_makes_is_refused_with_the_cause(partyd, tmp_path, tls, cause, make_key, digest):
    tls.ca.write_bytes(pem(ROOT))
    (tmp_path / "root").write_bytes(pem(ROOT) + key_pem(ROOT))
    (tmp_path / "names").write_text(f"subjectAltName = DNS:{NAME}")
    tls.key.write_bytes(subprocess.check_output(["openssl", *make_key.split()]))
    request = subprocess.check_output(["openssl", "req", "-new", "-key", tls.key, "-subj", f"/CN={NAME}"])
    sign = f"openssl x509 -req -CA root -extfile names -days 99 -{digest} -out answer"
    subprocess.run(sign.split(), input=request, check=True)
    assert cause in partyd(INSTALL, exits=1)

    shutil.copy(tmp_path / "answer", tls.certificate)
    assert cause in partyd("doctor --config grid/p11/party.yaml", exits=1)
    assert digest == "sha1" or not shakes_hands(tls)


def test_init_shows_every_trusted_key_and_asks_for_what_grpc_needs(partyd, tmp_path, trial):
    other = ca("other")
    shutil.copy(trial / "p11/grid.yaml", tmp_path)
    (tmp_path / "ca.pem").write_bytes(pem(ROOT, other))
    said = partyd("init p11 --data data.csv --id id")
    assert all(fingerprint(root.key.public_key()) in said for root in (ROOT, other))
    asked = [extension.value for extension in x509.load_pem_x509_csr((tmp_path / "p11.csr").read_bytes()).extensions]
    assert purposes(CLIENT, SERVER) in asked and x509.SubjectAlternativeName([x509.DNSName(NAME)]) in asked
