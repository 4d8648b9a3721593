import json
import re
import shutil
from pathlib import Path

import pytest

from partyd.admin.folder import Member
from partyd.admin.grid_edit import add_revoked
from partyd.config import load_config
from partyd.grid.grid_file import load_grid
from partyd.wire.tls.certificates import check_own, serial_of

GRID = """\
# Our grid.
version: 1
coordinator: localhost:7100
parties:
  - {name: bank, column: 1, layer: 1, address: "localhost:7101"}  # the first
  - {name: cards, column: 2, layer: 1, address: "localhost:7102"}
"""
INIT_BANK = "init bank --dir bank --data bank/data.csv --id no"


@pytest.fixture(autouse=True)
def folders(partyd):
    """A CA, and members that have its two public files."""
    partyd("ca init --dir ca")
    Path("ca/grid.yaml").write_text(GRID)
    for member in ("bank", "cards", "coordinator"):
        Path(member).mkdir()
        for file in ("grid.yaml", "ca.pem"):
            shutil.copy(f"ca/{file}", member)


@pytest.fixture
def bank(partyd):
    partyd(INIT_BANK)
    partyd("ca sign --dir ca bank bank/bank.csr")
    partyd("install --config bank/party.yaml bank/bank.crt")
    return Member.load(Path("bank/party.yaml"))


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_new_party_is_cautious_and_private(bank, tmp_path):
    config = load_config(bank.path)
    assert (config.data.file, config.data.id) == (tmp_path / "bank/data.csv", "no")
    limits = config.policy.classify
    assert not config.policy.auto_join and not limits.training_rows
    assert limits.max_ids and limits.ids_per_hour and limits.requests_per_minute
    assert check_own(config.tls, bank.identity) == []
    for path in ("ca/ca-key.pem", "ca/issued.json", "bank/key.pem", "bank/party.yaml"):
        assert Path(path).stat().st_mode & 0o777 == 0o600
    assert json.loads(Path("ca/issued.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ca init --dir ca", "exists already"),
        (INIT_BANK, "exists already"),
        ("ca sign --dir ca bank bank/bank.csr", "exists already"),
        ("ca sign --dir ca cards bank/bank.csr --out new", "asks for the name 'bank.party.gridid3'"),
        ("ca sign --dir ca bank bank/bank.csr --client app --out new", "asks for the name"),
        ("ca sign --dir ca broker bank/bank.csr --out new", "does not list 'broker'"),
        ("ca sign --dir ca bank bank/bank.csr --out new --fingerprint 00", "another fingerprint"),
        ("ca sign --dir ca bank bank/ca.pem --out new", "not a signing request"),
        ("ca list --dir bank", "holds no CA"),
        ("ca revoke --dir ca cards", "no such certificate"),
        ("ca revoke --dir ca bank --serial 12", "no such certificate"),
        ("init broker --dir cards --data d --id i", "does not list 'broker'"),
        ("init cards --dir cards", "--data"),
        ("init cards --dir cards --data d --id i", "--label"),
        ("init bank --dir cards --data d --id i --label l", "Leave out --label"),
        ("init bank --dir cards --data d --id i --label l", "put its column last"),
        ("init coordinator --dir coordinator --data d --id i", "holds no table"),
        ("init coordinator --dir elsewhere", "grid.yaml is missing"),
        ("install --config bank/party.yaml bank/ca.pem", "another identity"),
        ("install --config bank/party.yaml bank/bank.csr", "unreadable"),
    ],
)
def test_a_refusal_changes_nothing(partyd, bank, line, cause):
    before = snapshot()
    assert cause in partyd(line, exits=1)
    assert snapshot() == before


def test_the_fingerprint_that_a_member_sees_is_the_one_the_ca_checks(partyd):
    fingerprint = re.search(r"Key fingerprint: (\S+)", partyd("init coordinator --dir coordinator"))[1]
    partyd(f"ca sign --dir ca coordinator coordinator/coordinator.csr --fingerprint {fingerprint} --days 10")
    assert "expires on" in partyd("install --config coordinator/coordinator.yaml coordinator/coordinator.crt")
    assert re.search("coordinator +expiring", partyd("ca list --dir ca"))


def test_renewal_keeps_the_old_key_until_the_certificate_arrives(partyd, bank):
    tls = bank.config.tls
    old = tls.read()
    assert partyd("request --config bank/party.yaml") == partyd("request --config bank/party.yaml")
    partyd("ca sign --dir ca bank bank/bank-renewal.csr")
    assert tls.read() == old
    assert "replaces the earlier certificate and key" in partyd(
        "install --config bank/party.yaml bank/bank-renewal.crt"
    )
    assert tls.read()[2] != old[2] and check_own(tls, bank.identity) == []
    assert not Path("bank/next-key.pem").exists()
    assert "matches no key" in partyd("install --config bank/party.yaml bank/bank.crt", exits=1)


def test_a_lost_key_is_revoked_and_the_party_stays(partyd, bank):
    serial = f"{serial_of(bank.config.tls.read()[1]):x}"
    partyd(f"ca revoke --dir ca bank --serial {serial.upper()}")
    assert load_grid(Path("ca/grid.yaml")).revoked == [serial]
    assert "was revoked" in partyd("ca sign --dir ca bank bank/bank.csr --out again", exits=1)
    partyd("request --config bank/party.yaml")
    partyd("ca sign --dir ca bank bank/bank-renewal.csr")


def test_a_removed_party_loses_its_clients_and_its_name(partyd, bank):
    for client in ("app", "web"):
        partyd(f"request --client {client} --party bank --dir clients")
        partyd(f"ca sign --dir ca bank clients/{client}.csr --client {client}")

    def states():
        return [issued["state"] for issued in json.loads(partyd("ca list --dir ca --json"))]

    partyd("ca revoke --dir ca bank --client app")
    assert states() == ["valid", "revoked", "valid"]
    partyd("ca revoke --dir ca bank")
    assert states() == ["revoked"] * 3
    assert len(load_grid(Path("ca/grid.yaml")).revoked) == 3
    partyd("request --config bank/party.yaml")
    assert "new name" in partyd("ca sign --dir ca bank bank/bank-renewal.csr", exits=1)


@pytest.mark.parametrize("entry", ["", "revoked: []\n", "revoked: [ab]  # why\n", "revoked:\n- ab\n\n# roles\n"])
def test_revoking_keeps_the_rest_of_the_grid_file(entry):
    path = Path("grid.yaml")
    path.write_text(f"{GRID}{entry}judges: [cards, bank]")
    add_revoked(path, ["ab", "123", "1e5"])
    assert load_grid(path).revoked == ["ab", "123", "1e5"]
    assert load_grid(path).judges == ["cards", "bank"]
    assert re.findall("#.*", path.read_text()) == re.findall("#.*", GRID + entry)
