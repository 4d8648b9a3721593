"""Which new files a daemon takes up. test_running.py has real daemons do it."""

import asyncio

import pytest

from partyd.admin import pki
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity
from partyd.wire.tls.renewal import OwnCertificate

ME, CA = Identity.of_daemon("p11"), pki.Authority.create()


class Files:
    def __init__(self, folder):
        self.tls = TlsFiles(ca=folder / "ca.pem", certificate=folder / "certificate.pem", key=folder / "key.pem")
        self.revoked, self.told = [], []
        self.put()
        self.own = OwnCertificate(self.tls, ME, lambda certificate: certificate.serial_number in self.revoked)
        self.own.on_renewal.append(self.told.append)

    def put(self, who=ME, authority=CA, **dates):
        key, certificate = authority.issue(who, **dates)
        for path, item in [(self.tls.ca, CA.certificate), (self.tls.certificate, certificate), (self.tls.key, key)]:
            path.write_bytes(pki.pem(item))
        return certificate.serial_number

    def look(self, times=2):
        for _ in range(times):
            self.own.look()


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


FAULTS = {
    "has expired": lambda files: files.put(not_after=pki.in_days(-1)),
    "not valid yet": lambda files: files.put(not_before=pki.in_days(1)),
    "from another CA": lambda files: files.put(authority=pki.Authority.create()),
    "another identity": lambda files: files.put(Identity.of_daemon("p12")),
    "is revoked": lambda files: files.revoked.append(files.put()),
    "does not match": lambda files: files.tls.key.write_bytes(pki.pem(pki.new_key())),
    "unreadable as a PEM certificate": lambda files: files.tls.ca.write_bytes(b""),
    "Cannot read": lambda files: files.tls.certificate.unlink(),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_file_is_named_once_and_the_old_one_stays_until_a_good_one_comes(files, caplog, cause):
    before = files.own.in_use
    FAULTS[cause](files)
    files.look(35)
    assert files.own.in_use == before and not files.told and cause in files.own.refusal
    assert caplog.text.count("keeping the earlier certificate") == 1
    serial = files.put()
    files.look(5)
    assert (files.own.in_use.serial, files.own.refusal, files.told) == (serial, None, [files.tls.read()])


def test_a_swap_that_is_half_done_is_no_fault(files, caplog):
    old_key, serial, new_key = files.tls.key.read_bytes(), files.put(), files.tls.key.read_bytes()
    files.tls.key.write_bytes(old_key)
    files.look(1)
    files.tls.key.write_bytes(new_key)
    files.look()
    assert files.own.in_use.serial == serial and "keeping" not in caplog.text


def test_a_refused_file_is_tried_again(files):
    files.revoked.append(serial := files.put())
    files.look()
    assert files.own.refusal
    files.revoked.clear()
    files.look(30)
    assert files.own.in_use.serial == serial


def test_starting_with_a_revoked_certificate_is_logged(files, caplog):
    files.revoked.append(files.own.in_use.serial)
    with pytest.raises(TimeoutError):
        asyncio.run(asyncio.wait_for(files.own.watch(), 0.05))
    assert "is revoked" in caplog.text


def test_taking_a_ca_out_asks_for_a_restart(files, caplog):
    files.tls.ca.write_bytes(pki.pem(CA.certificate) + pki.pem(pki.Authority.create().certificate))
    files.look()
    assert "Restart" not in caplog.text
    files.tls.ca.write_bytes(pki.pem(CA.certificate))
    files.look()
    assert "Restart the daemon" in caplog.text


def test_a_file_saved_on_windows_reaches_grpc_clean(files):
    files.put()
    clean = files.tls.read()
    for path in (files.tls.ca, files.tls.certificate, files.tls.key):
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    files.look()
    assert files.told == [clean]
