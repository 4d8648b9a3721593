"""Why gRPC would refuse a chain of certificates. It enforces these rules itself, but does not say which one failed.

The tests hold each rule against a real handshake. The verifier of `cryptography` cannot stand in for them: it follows
the web's profile, which refuses CAs that gRPC takes, and takes keys that gRPC refuses.
"""

from collections.abc import Iterator
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, ExtensionOID, PublicKeyAlgorithmOID

from partyd.grid.chains import SOUND_DIGESTS, digest_name

E = TypeVar("E", bound=x509.ExtensionType)

_RSA_BITS = range(1024, 16385)
_LEAF_CURVES = {"secp256r1", "secp384r1"}
_CA_CURVES = {"secp224r1", *_LEAF_CURVES, "secp521r1"}
_PRIME_FIELD = bytes.fromhex("06072a8648ce3d0101")  # this identifier stands only in a curve that is spelt out
_MAY_BE_CRITICAL = {
    ExtensionOID.BASIC_CONSTRAINTS,
    ExtensionOID.CERTIFICATE_POLICIES,
    ExtensionOID.EXTENDED_KEY_USAGE,
    ExtensionOID.INHIBIT_ANY_POLICY,
    ExtensionOID.KEY_USAGE,
    ExtensionOID.NAME_CONSTRAINTS,
    ExtensionOID.POLICY_CONSTRAINTS,
    ExtensionOID.POLICY_MAPPINGS,
    ExtensionOID.SUBJECT_ALTERNATIVE_NAME,
}
_OTHER_CA = "Have another CA sign the request"


def faults_of(chain: list[x509.Certificate], trusted: list[x509.Certificate], *, serves: bool) -> Iterator[str]:
    """Each cause with its mend. The chain runs up from the leaf, and counts as far as the first trusted issuer."""
    leaf, *cas = chain
    cas = cas[: 1 + [ca in trusted for ca in cas].index(True)]
    if kind := _refused_key(leaf, is_ca=False):
        yield f"gRPC refuses its key, which is {kind}. Use P-256, P-384 or RSA; `partyd request` makes a P-256 key"
    if (usage := _extension(leaf, x509.KeyUsage)) and not usage.digital_signature:
        yield "its key usage lacks digitalSignature. Ask the CA for one that has it"
    for fault in _faults_below_the_top(leaf, serves):
        yield f"it {fault}"
    if signature := _refused_signature(leaf):
        yield f"it is signed with {signature}. Ask the CA to sign with SHA-256"
    for height, ca in enumerate(cas):
        faults = list(_faults_of_any_ca(ca, leaf))
        if ca is not cas[-1]:
            faults += [*_faults_of_intermediate(ca, cas[:height]), *_faults_below_the_top(ca, serves)]
        if ca not in trusted and (signature := _refused_signature(ca)):
            faults.append(f"is signed with {signature}. Ask for one that is signed with SHA-256")
        yield from (f"its CA {ca.subject.rfc4514_string()} {fault}" for fault in faults)


def _faults_below_the_top(certificate: x509.Certificate, serves: bool) -> Iterator[str]:
    """Of the topmost certificate, gRPC reads neither the purposes nor what is critical."""
    if (purposes := _extension(certificate, x509.ExtendedKeyUsage)) is not None:
        mend = "Ask the CA for the extended key usage " + ("serverAuth and clientAuth" if serves else "clientAuth")
        if ExtendedKeyUsageOID.CLIENT_AUTH not in purposes:
            yield f"is not for client use, which every member needs to call another. {mend}"
        if serves and ExtendedKeyUsageOID.SERVER_AUTH not in purposes:
            yield f"is not for server use, which a daemon needs. {mend}"
    for extension in certificate.extensions:
        if extension.critical and extension.oid not in _MAY_BE_CRITICAL:
            oid = extension.oid.dotted_string
            yield f"has a critical extension that gRPC does not know, {oid}. Ask the CA not to mark it critical"
    policy = _extension(certificate, x509.PolicyConstraints)
    if policy and policy.require_explicit_policy == 0 and not _extension(certificate, x509.CertificatePolicies):
        yield "demands a certificate policy, and names none. Ask for one without that constraint"


def _faults_of_intermediate(ca: x509.Certificate, below: list[x509.Certificate]) -> Iterator[str]:
    basic = _extension(ca, x509.BasicConstraints)
    if basic is None or not basic.ca:
        yield f"is not marked as a CA in its basic constraints. {_OTHER_CA}"
    elif basic.path_length is not None and sum(one.subject != one.issuer for one in below) > basic.path_length:
        yield f"has a path length of {basic.path_length}, and more CAs than that stand below it. {_OTHER_CA}"


def _faults_of_any_ca(ca: x509.Certificate, leaf: x509.Certificate) -> Iterator[str]:
    if kind := _refused_key(ca, is_ca=True):
        yield f"has a key that gRPC refuses, which is {kind}. {_OTHER_CA}"
    if ca != leaf and (usage := _extension(ca, x509.KeyUsage)) and not usage.key_cert_sign:
        yield f"has a key usage that lacks keyCertSign. {_OTHER_CA}"
    if constraints := _extension(ca, x509.NameConstraints):
        for name in [x509.DirectoryName(leaf.subject), *(_extension(leaf, x509.SubjectAlternativeName) or ())]:
            permitted = [tree for tree in constraints.permitted_subtrees or () if type(tree) is type(name)]
            excluded = [tree for tree in constraints.excluded_subtrees or () if type(tree) is type(name)]
            is_permitted = not permitted or any(_is_under(name, tree) is not False for tree in permitted)
            if isinstance(name, x509.IPAddress) and (permitted or excluded):
                yield f"constrains IP addresses, which gRPC cannot check. Ask for a certificate without {name.value}"
            elif not is_permitted or any(_is_under(name, tree) for tree in excluded):
                shown = name.value.rfc4514_string() if isinstance(name, x509.DirectoryName) else name.value
                yield f"has name constraints that do not allow {shown}. {_OTHER_CA}"


def _is_under(name: x509.GeneralName, tree: x509.GeneralName) -> bool | None:
    """None for a kind of name that is left to the handshake."""
    if isinstance(name, x509.DNSName):
        ending = tree.value.lower()
        return not ending or f".{name.value.lower()}".endswith(ending if ending.startswith(".") else f".{ending}")
    if isinstance(name, x509.DirectoryName):
        ours, top = ([part.rfc4514_string().lower() for part in one.value.rdns] for one in (name, tree))
        return ours[: len(top)] == top
    return None


def _refused_key(certificate: x509.Certificate, *, is_ca: bool) -> str | None:
    if _PRIME_FIELD in certificate.tbs_certificate_bytes:
        return "on a curve that is given by its parameters, not by its name"
    try:
        key = certificate.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return "of an unknown kind"
    if isinstance(key, ec.EllipticCurvePublicKey):
        return None if key.curve.name in (_CA_CURVES if is_ca else _LEAF_CURVES) else f"on the curve {key.curve.name}"
    if certificate.public_key_algorithm_oid == PublicKeyAlgorithmOID.RSASSA_PSS:
        return "RSA-PSS"
    if isinstance(key, rsa.RSAPublicKey):
        return None if key.key_size in _RSA_BITS else f"RSA of {key.key_size} bits"
    if is_ca and isinstance(key, ed25519.Ed25519PublicKey):
        return None
    return type(key).__name__.removesuffix("PublicKey")


def _refused_signature(certificate: x509.Certificate) -> str | None:
    """gRPC takes SHA-1, but that is forgeable, and `cryptography` does not check it."""
    if (name := digest_name(certificate)) not in SOUND_DIGESTS:
        return name
    scheme, digest = certificate.signature_algorithm_parameters, certificate.signature_hash_algorithm
    if isinstance(scheme, padding.PSS) and digest:
        salt = getattr(scheme, "_salt_length", digest.digest_size)  # it has no public name
        if name == "sha224" or salt != digest.digest_size:
            return "RSA-PSS, in a form other than SHA-256 or above with a salt as long as the hash"
    return None


def _extension(certificate: x509.Certificate, kind: type[E]) -> E | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None
