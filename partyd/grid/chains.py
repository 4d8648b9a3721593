"""Putting certificates in the order that gRPC needs. gRPC decides whom to trust; nothing here adds to that.

It takes the first certificate of a file for its own, and tries only the first issuer that has the right name,
even if that one has expired and its renewal follows.
"""

from collections import deque
from datetime import UTC, datetime

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import Certificate, InvalidVersion, NameOID, load_pem_x509_certificates

from partyd.grid.identity import Identity

SOUND_DIGESTS = ("sha224", "sha256", "sha384", "sha512", "none")


def arranged(ca_pem: bytes, own_pem: bytes) -> tuple[bytes, bytes]:
    """The trusted certificates, and ours with its chain. Files that cannot be read are left for the checks to name."""
    try:
        trusted, given = load_pem_x509_certificates(ca_pem), load_pem_x509_certificates(own_pem)
        path = path_to_trust(given, trusted) or []
        unexpired = [ca for ca in trusted if not _has_expired(ca)] or trusted
        in_order = sorted(unexpired, key=lambda ca: (ca not in path, not _is_current(ca)))
        return as_pem(in_order), as_pem(chain_to_present(given, trusted))
    except (ValueError, InvalidVersion):
        return ca_pem, own_pem


def leaf_of(given: list[Certificate]) -> Certificate:
    """The holder's own certificate, wherever it stands among its issuers."""
    issuers = {certificate.issuer for certificate in given}

    def rank(certificate: Certificate) -> tuple[bool, bool]:
        names = certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
        return not any(Identity.parse(str(name.value)) for name in names), certificate.subject in issuers

    return min(given, key=rank)


def chain_to_present(given: list[Certificate], trusted: list[Certificate]) -> list[Certificate]:
    """The leaf, and the intermediates above it. Any others follow, for a peer that trusts another root."""
    leaf = leaf_of(given)
    path = path_to_trust(given, trusted)
    if path is None:
        return list(dict.fromkeys([leaf, *given]))
    others = [other for other in given if other.subject != leaf.subject and not _has_expired(other)]
    return list(dict.fromkeys([leaf, *(ca for ca in [*path, *others] if not _is_root(ca))]))


def path_to_trust(given: list[Certificate], trusted: list[Certificate]) -> list[Certificate] | None:
    """From the leaf up to the highest trusted certificate above it, through those in date if there is such a way."""
    leaf = leaf_of(given)
    longest_lived = sorted(dict.fromkeys([*trusted, *given]), key=lambda ca: ca.not_valid_after_utc, reverse=True)
    every = sorted(longest_lived, key=lambda ca: ca not in trusted)
    current = [ca for ca in every if _is_current(ca)]
    path = _shortest_path(leaf, current, trusted) or _shortest_path(leaf, every, trusted)
    while path and not _is_root(path[-1]):
        above = [ca for ca in current if ca in trusted and ca not in path and _has_issued(ca, path[-1])]
        if not above:
            break
        path.append(above[0])
    return path


def _shortest_path(leaf: Certificate, cas: list[Certificate], trusted: list[Certificate]) -> list[Certificate] | None:
    paths, unused = deque([[leaf]]), list(cas)
    while paths:
        path = paths.popleft()
        for ca in [ca for ca in unused if _has_issued(ca, path[-1])]:
            if ca in trusted:
                return [*path, ca]
            unused.remove(ca)
            paths.append([*path, ca])
    return None


def _has_issued(ca: Certificate, certificate: Certificate) -> bool:
    """A signature of a kind that cannot be checked here goes by the name, so that the checks can name that kind."""
    if ca.subject != certificate.issuer:
        return False
    try:
        certificate.verify_directly_issued_by(ca)
    except InvalidSignature:
        return False
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return digest_name(certificate) not in SOUND_DIGESTS
    return True


def digest_name(certificate: Certificate) -> str:
    """The hash in its signature. Edwards curves have none of their own."""
    try:
        digest = certificate.signature_hash_algorithm
    except (ValueError, UnsupportedAlgorithm):
        return f"the algorithm {certificate.signature_algorithm_oid.dotted_string}"
    return digest.name if digest else "none"


def _is_root(certificate: Certificate) -> bool:
    return _has_issued(certificate, certificate)


def _is_current(certificate: Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _has_expired(certificate: Certificate) -> bool:
    return certificate.not_valid_after_utc < datetime.now(UTC)


def as_pem(certificates: list[Certificate]) -> bytes:
    return b"".join(certificate.public_bytes(Encoding.PEM) for certificate in certificates)
