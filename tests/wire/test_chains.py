"""Our verdict on a company's certificates is gRPC's, and a refusal names its cause."""

import ipaddress
from functools import cache

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, padding, rsa

from partyd.base.errors import ConfigError
from partyd.base.files import write_atomically
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity
from partyd.wire.tls.certificates import check_own
from tests.wire.company import CLIENT, NAME, SERVER, ca, key_pem, leaf, pem, purposes, shakes_hands, usage

P11 = Identity.of_daemon("p11")
PAST, FUTURE = (-900, -1), (5, 900)
ROOT = ca("root")
UPPER = ca("upper", ROOT)
LOWER = ca("lower", UPPER)
LEAF = leaf(LOWER)
CHAIN = [LEAF, LOWER, UPPER]
OLD_ROOT, OLD_UPPER = ca("root", key=ROOT.key, days=PAST), ca("upper", ROOT, key=UPPER.key, days=PAST)
UNKNOWN = x509.UnrecognizedExtension(x509.ObjectIdentifier("1.2.3.4"), b"\x05\x00")
POLICIES = x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier("1.2.3"), None)])
ANY = x509.ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE


@cache
def rsa_key(bits=2048):
    return rsa.generate_private_key(65537, bits)


def on(curve):
    return ec.generate_private_key(curve())


def pss(salt):
    return padding.PSS(padding.MGF1(hashes.SHA256()), salt)


def only(*trees):
    return {"constraints": x509.NameConstraints(trees, None)}


def with_leaf(root=ROOT, **how):
    return [root], [leaf(root, **how)]


def with_root(**how):
    issuing = ca("issuing", root := ca("root", **how))
    return [root], [leaf(issuing), issuing]


def with_intermediate(**how):
    issuing = ca("issuing", ROOT, **how)
    return [ROOT], [leaf(issuing), issuing]


def with_trusted_intermediate(*above, **how):
    issuing = ca("issuing", ROOT, **how)
    return [*above, issuing], [leaf(issuing)]


def too_deep():
    lower = ca("lower", upper := ca("upper", ROOT, extensions={"basic": x509.BasicConstraints(True, 0)}))
    return [ROOT], [leaf(lower), lower, upper]


def cross_signed():
    former = ca("former", days=PAST)
    return [former, ROOT], [*CHAIN, ca("root", former, key=ROOT.key)]


def network(text):
    return x509.IPAddress(ipaddress.ip_network(text))


def at_an_address(permitted, excluded):
    root = ca("root", extensions={"constraints": x509.NameConstraints(permitted, excluded)})
    names = x509.SubjectAlternativeName([x509.DNSName(NAME), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    return with_leaf(root, extensions={"names": names})


SOUND = {
    "in order": lambda: ([ROOT], CHAIN),
    "issuers swapped": lambda: ([ROOT], [LEAF, UPPER, LOWER]),
    "from the root down": lambda: ([ROOT], [ROOT, UPPER, LOWER, LEAF]),
    "repeats and a stranger": lambda: ([ROOT, ROOT], [ca("stranger"), LOWER, LEAF, LOWER, UPPER]),
    "intermediates among the trusted": lambda: ([LOWER, ROOT, UPPER], [LEAF]),
    "an intermediate in each file": lambda: ([ROOT, UPPER], [LEAF, LOWER]),
    "only the issuing CA trusted": lambda: ([LOWER], [LEAF]),
    "expired root first": lambda: ([OLD_ROOT, ROOT], CHAIN),
    "expired root first, no intermediate": lambda: ([OLD_ROOT, ROOT], [leaf(ROOT)]),
    "expired root first, with another key": lambda: ([ca("root", days=PAST), ROOT], CHAIN),
    "future root first": lambda: ([ca("root", key=ROOT.key, days=FUTURE), ROOT], CHAIN),
    "expiring root first": lambda: ([ca("root", key=ROOT.key, days=(-9, 2)), ROOT], CHAIN),
    "namesake first": lambda: ([ca("root", days=(-1, 999)), ROOT], CHAIN),
    "expired root in the chain": lambda: ([ROOT], [*CHAIN, OLD_ROOT]),
    "expired intermediate first": lambda: ([ROOT], [LEAF, LOWER, OLD_UPPER, UPPER]),
    "expired intermediate among the trusted": lambda: ([OLD_UPPER, ROOT], CHAIN),
    "cross-signed by an expired root": cross_signed,
    "no usages": lambda: with_leaf(extensions={"usage": None, "purposes": None}),
    "critical policies": lambda: with_leaf(critical=[POLICIES]),
    "P-384": lambda: with_leaf(key=on(ec.SECP384R1)),
    "RSA": lambda: with_leaf(key=rsa_key()),
    "short RSA": lambda: with_leaf(ca("root", key=rsa_key(1024)), key=rsa_key(1024)),
    "SHA-224": lambda: with_leaf(digest=hashes.SHA224()),
    "PSS": lambda: with_leaf(ca("root", key=rsa_key()), padding=pss(32)),
    "root on P-521": lambda: with_root(key=on(ec.SECP521R1)),
    "root on Ed25519": lambda: with_root(key=ed25519.Ed25519PrivateKey.generate()),
    "bare root": lambda: with_root(extensions={"basic": None, "usage": None}),
    "root for servers": lambda: with_root(extensions={"purposes": purposes(SERVER)}),
    "root with a critical unknown": lambda: with_root(critical=[UNKNOWN]),
    "trusted issuer for servers": lambda: with_trusted_intermediate(extensions={"purposes": purposes(SERVER)}),
    "constrained to the domain": lambda: with_intermediate(extensions=only(x509.DNSName("gridid3"))),
    "constrained with a dot": lambda: with_intermediate(extensions=only(x509.DNSName(".gridid3"))),
    "constrained to the company": lambda: with_root(
        extensions=only(x509.DirectoryName(x509.Name.from_rfc4514_string("O=example bank")))
    ),
    "trusted issuer for servers, beside its root": lambda: with_trusted_intermediate(
        ROOT, extensions={"purposes": purposes(SERVER)}
    ),
    "its own CA": lambda: ([own := leaf(None)], [own]),
}

UNSOUND = {
    "missing intermediate": ("lacks an intermediate", lambda: ([ROOT], [LEAF, LOWER])),
    "root only in the chain": ("another CA", lambda: ([ca("other")], [*CHAIN, ROOT])),
    "namesake only": ("another CA", lambda: ([ca("root")], CHAIN)),
    "expired root": ("CN=root.* has expired", lambda: ([OLD_ROOT, ca("other")], CHAIN)),
    "expired intermediate": ("CN=upper.* has expired", lambda: ([ROOT], [LEAF, LOWER, OLD_UPPER])),
    "server only": ("not for client use", lambda: with_leaf(extensions={"purposes": purposes(SERVER)})),
    "client only": ("not for server use", lambda: with_leaf(extensions={"purposes": purposes(CLIENT)})),
    "any purpose": ("not for client use", lambda: with_leaf(extensions={"purposes": purposes(ANY)})),
    "key agreement": ("digitalSignature", lambda: with_leaf(extensions={"usage": usage("key_agreement")})),
    "encipherment": (
        "digitalSignature",
        lambda: with_leaf(key=rsa_key(), extensions={"usage": usage("key_encipherment")}),
    ),
    "critical unknown": ("critical extension.*1.2.3.4", lambda: with_leaf(critical=[UNKNOWN])),
    "P-224": ("secp224r1", lambda: with_leaf(key=on(ec.SECP224R1))),
    "P-521": ("secp521r1", lambda: with_leaf(key=on(ec.SECP521R1))),
    "secp256k1": ("secp256k1", lambda: with_leaf(key=on(ec.SECP256K1))),
    "Brainpool": ("brainpoolP256r1", lambda: with_leaf(key=on(ec.BrainpoolP256R1))),
    "Ed25519": ("Ed25519", lambda: with_leaf(key=ed25519.Ed25519PrivateKey.generate())),
    "Ed448": ("Ed448", lambda: with_leaf(key=ed448.Ed448PrivateKey.generate())),
    "SHA-3": ("sha3-256", lambda: with_leaf(digest=hashes.SHA3_256())),
    "PSS with a short salt": ("salt", lambda: with_leaf(ca("root", key=rsa_key()), padding=pss(20))),
    "root on Brainpool": ("CN=root.*brainpool", lambda: with_root(key=on(ec.BrainpoolP256R1))),
    "root on Ed448": ("CN=root.*Ed448", lambda: with_root(key=ed448.Ed448PrivateKey.generate())),
    "root that may not sign": ("keyCertSign", lambda: with_root(extensions={"usage": usage("crl_sign")})),
    "issuer signed with SHA-3": ("CN=issuing.*sha3", lambda: with_intermediate(digest=hashes.SHA3_256())),
    "issuer that is no CA": ("not marked as a CA", lambda: with_intermediate(extensions={"basic": None})),
    "issuer for servers": (
        "CN=issuing.*client use",
        lambda: with_intermediate(extensions={"purposes": purposes(SERVER)}),
    ),
    "issuer with a critical unknown": ("CN=issuing.*critical", lambda: with_intermediate(critical=[UNKNOWN])),
    "issuer that demands a policy": ("policy", lambda: with_intermediate(critical=[x509.PolicyConstraints(0, None)])),
    "too deep": ("path length", too_deep),
    "another domain": (f"not allow {NAME}", lambda: with_root(extensions=only(x509.DNSName(".bank.example")))),
    "excluded domain": (
        f"not allow {NAME}",
        lambda: with_intermediate(extensions={"not": x509.NameConstraints(None, [x509.DNSName("party.gridid3")])}),
    ),
    "another company": (
        "not allow CN=",
        lambda: with_root(extensions=only(x509.DirectoryName(x509.Name.from_rfc4514_string("O=Other")))),
    ),
    "permitted network": ("without 127.0.0.1", lambda: at_an_address([network("127.0.0.0/8")], None)),
    "excluded network": ("without 127.0.0.1", lambda: at_an_address(None, [network("10.0.0.0/8")])),
}


def files(folder, trusted, given):
    own = next(holder for holder in given if "gridid3" in holder.certificate.subject.rfc4514_string())
    tls = TlsFiles(ca=folder / "ca", certificate=folder / "certificate", key=folder / "key")
    for path, content in ((tls.ca, pem(*trusted)), (tls.certificate, pem(*given)), (tls.key, key_pem(own))):
        write_atomically(path, content)
    return tls


@pytest.mark.parametrize("case", SOUND)
def test_what_is_accepted_connects(tmp_path, case):
    tls = files(tmp_path, *SOUND[case]())
    assert shakes_hands(tls)
    assert check_own(tls, P11) == []


@pytest.mark.parametrize("case", UNSOUND)
def test_what_cannot_connect_is_refused_with_its_cause(tmp_path, case):
    cause, make = UNSOUND[case]
    tls = files(tmp_path, *make())
    assert not shakes_hands(tls)
    with pytest.raises(ConfigError, match=cause):
        check_own(tls, P11)


def test_a_client_needs_neither_server_use_nor_an_alternative_name(tmp_path):
    app = Identity("client", "app", "p11")
    own = leaf(UPPER, app.common_name, extensions={"purposes": purposes(CLIENT), "names": None})
    assert check_own(files(tmp_path, [ROOT], [own, UPPER]), app) == []


def test_a_daemon_is_told_which_alternative_name_to_ask_for(tmp_path):
    with pytest.raises(ConfigError, match=f"subjectAltName = DNS:{NAME}"):
        check_own(files(tmp_path, *with_leaf(extensions={"names": None})), P11)


def test_a_malformed_extension_is_named(tmp_path):
    broken = x509.UnrecognizedExtension(x509.ExtensionOID.EXTENDED_KEY_USAGE, b"\x05\x00")
    with pytest.raises(ConfigError, match="malformed field"):
        check_own(files(tmp_path, *with_leaf(extensions={"purposes": broken})), P11)


def test_an_intermediate_that_expires_soon_is_warned_of(tmp_path):
    [warning] = check_own(files(tmp_path, *with_intermediate(days=(-1, 9))), P11)
    assert "CN=issuing" in warning and "expires on" in warning


def test_an_intermediate_is_presented_and_never_trusted_for_that(tmp_path):
    assert files(tmp_path, [ROOT], CHAIN[::-1]).read()[:2] == (pem(ROOT), pem(*CHAIN))
    assert files(tmp_path, [UPPER, ROOT, LOWER], [LEAF]).read()[1] == pem(*CHAIN)  # a peer may hold only the root
