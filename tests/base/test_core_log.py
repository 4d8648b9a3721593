import pytest

from partyd.base.core_log import relay

FAILED = "I1223 06:48:25.981871   20270 ssl_transport_security.cc:2696] Handshake failed with error SSL_ERROR_SSL: "


@pytest.mark.parametrize(
    ("reason", "cause"),
    [
        ("CERTIFICATE_VERIFY_FAILED: unsupported certificate purpose", "client and server use"),
        ("CERTIFICATE_VERIFY_FAILED: permitted subtree violation", "name constraints"),
        ("CERTIFICATE_VERIFY_FAILED: unable to get local issuer certificate", "presents no intermediate"),
        ("NO_COMMON_SIGNATURE_ALGORITHMS", "a key that gRPC refuses"),
    ],
)
def test_a_refused_certificate_is_logged_with_its_cause(caplog, reason, cause):
    relay([FAILED + reason])
    assert cause in caplog.text
