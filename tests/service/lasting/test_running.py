"""Two parties, a helper and the coordinator, run as in production: watched, renewed, restarted and scheduled."""

import http.client
import json
import re
import shutil
import socket
import ssl
import subprocess
from contextlib import closing, suppress
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from partyd.admin import pki
from partyd.client import Client, Denied
from partyd.grid.identity import Identity
from partyd.trial.ports import reserve_ports
from partyd.wire.tls.certificates import serial_of
from tests.support.daemons import MARK, RECORDS, TREE, Grid, edit_yaml, eventually, invoke, new_name

EXAMPLES = Path(__file__).parents[3] / "deploy/prometheus"
MEMBERS = ["coordinator", "p11", "p21", "h1"]

needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")), reason="needs prometheus and promtool"
)


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("watched"), 2, 1, helpers=1)
    grid.ports = dict(zip(MEMBERS, reserve_ports(len(MEMBERS)), strict=True))
    for member, port in grid.ports.items():
        edit_yaml(grid.config(member), metrics={"listen": f"127.0.0.1:{port}"})
    policy = yaml.safe_load(grid.config("p11").read_text())["policy"]
    edit_yaml(grid.config("p11"), policy=policy | {"classify": {"ids_per_hour": 900}})
    grid.originals = {path: path.read_bytes() for path in grid.originals}
    with grid:
        yield grid


@pytest.fixture
def grid(watched):
    with watched.borrowed():
        yield watched


@pytest.fixture(scope="module")
def boosted(watched):
    return watched.train("--learner", "boost", "--trees", "1", "--max-depth", "2")


def connect(grid, member, tls):
    context = ssl.create_default_context(cafile=grid.tls(member).ca)
    if tls:
        context.load_cert_chain(tls.certificate, tls.key)
    plain = socket.create_connection(("127.0.0.1", grid.ports[member]), 30)
    return context.wrap_socket(plain, server_hostname=Identity.of_daemon(member).common_name)


def get(grid, member, tls, path="/metrics"):
    with closing(http.client.HTTPConnection("127.0.0.1", grid.ports[member])) as connection:
        connection.sock = connect(grid, member, tls)
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def scrape(grid, member):
    """Each value by its name and the values of its labels."""
    status, text = get(grid, member, grid.issue(Identity.of_monitor(member)))
    assert status == 200
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {" ".join([name.removeprefix("gridid3_"), *labels.values()]): value for name, labels, value, *_ in samples}


def client(grid, name):
    tls = grid.issue(Identity("client", name, "p11"))
    return Client(grid.file.address("p11"), party="p11", ca=tls.ca, certificate=tls.certificate, key=tls.key)


def detach_until_held(grid):
    grid.order("p21", "hold round-2")
    name = new_name()
    assert grid.json("coordinator", "train", name, "--detach")["state"] == "running"
    eventually((grid.folder / "p21/held").exists)
    return name


def follow(grid, name, *words):
    result = grid.run("coordinator", "follow", name, "--json", *words)
    return result.exit_code, json.loads(result.stdout)


def test_a_detached_session_is_followed_to_its_end_and_counted(grid):
    before = {member: scrape(grid, member) for member in MEMBERS}
    name = detach_until_held(grid)
    code, session = follow(grid, name, "--timeout", "0")
    assert (code, session["state"], session["result"]) == (5, "running", None)
    assert f"coordinator follow {name}" in grid.fails("coordinator", "train", name, "--detach")
    assert scrape(grid, "coordinator")["sessions running"] == scrape(grid, "p11")["sessions training"] == 1

    leaving = grid.begin("coordinator", "follow", name)
    leaving.says("1 node done")
    leaving.process.kill()
    grid.order("p21")
    code, session = follow(grid, name)
    assert (code, session["state"]) == (0, "finished") and grid.tree(name) == TREE
    assert follow(grid, name) == (0, session)
    assert "building block" in grid.ok("coordinator", "follow", name, "--costs")

    def growth(member, metric):
        return scrape(grid, member)[metric] - before[member][metric]

    assert {growth(member, "rounds_total") for member in MEMBERS} == {session["result"]["rounds"]}
    assert growth("coordinator", "training_sent_bytes_total") == session["result"]["bytes_sent"]
    for member in MEMBERS[1:]:
        audited = sum(one["bytes"] for one in grid.json(member, "audit", name)["sent"])
        assert growth(member, "training_sent_bytes_total") == audited > 0


def test_a_scheduler_can_tell_each_ending(grid):
    assert "no session named" in grid.fails("coordinator", "follow", "unheard-of")
    assert "--trees" in grid.fails("coordinator", "train", new_name(), "--detach", "--trees", "3")

    name = detach_until_held(grid)
    grid.ok("p11", "leave", name)
    code, session = follow(grid, name)
    assert (code, session["state"]) == (3, "interrupted") and "p11" in session["detail"]

    name = detach_until_held(grid)
    (following := grid.begin("coordinator", "follow", name)).says("1 node done")
    grid.restart("coordinator")
    assert "is interrupted" in following.ends(3) and "cutting off" not in grid.log("coordinator").read_text()

    grid.ok("coordinator", "train", name, "--detach")
    (following := grid.begin("coordinator", "follow", name)).says("1 node done")
    grid.ok("coordinator", "cancel", name)
    assert "is cancelled" in following.ends(4)


def test_a_limit_outlasts_a_kill_and_refusals_are_counted(grid, boosted):
    many = list(map(str, range(500)))
    with client(grid, "greedy") as greedy:
        greedy.score(boosted, many)
    grid.kill("p11")
    grid.start("p11")
    with client(grid, "greedy") as greedy:
        with pytest.raises(Denied, match="900 IDs an hour"):
            greedy.score(boosted, many)
        eventually(lambda: not any(grid.json(member, "status")["waiting_for"] for member in MEMBERS[1:]))
        greedy.score(boosted, list(RECORDS)[:6])
    found = scrape(grid, "p11")
    for metric in ("requests_total Classifier/Score ok", "requests_total Classifier/Score refused"):
        assert found[metric] == 1
    assert found["refusals_total policy"] == found["request_seconds_count Classifier/Score"] == 1
    assert found["process_resident_memory_bytes"] > 10 << 20 and found["memory_budget_bytes"] == 512 << 20
    assert found["memory_limit_bytes"] > found["process_resident_memory_bytes"]
    assert grid.json("p11", "audit", "--verify")["ok"]


def test_metrics_name_nothing_but_daemons_and_methods(grid):
    model = grid.train()
    with client(grid, "discreet") as discreet:
        discreet.classify(model, list(RECORDS))
    for member in MEMBERS:
        _, text = get(grid, member, grid.tls(member))
        assert not re.search(f"{MARK}|{model}|discreet|Route|Deliver", text)
        labels = {"member", "release", "method", "outcome", "le", "reason", "state", "peer", "certificate"}
        assert set(re.findall(r'(\w+)="', text)) - {"model", "attribute", "origin"} == labels


def test_metrics_count_the_records_that_are_new_to_a_model(grid):
    model = grid.train()
    grid.rewrite("p11", "records.csv", lambda rows: [*rows[:-3], *([row[0], "", *row[2:]] for row in rows[-3:])])
    grid.classify("p21", model, list(RECORDS))
    tag = next(one["tag"] for one in grid.json("p11", "check")["models"] if one["model"] == model)
    for member, gaps in (("p11", 3), ("p21", 0)):
        found = scrape(grid, member)
        counts = [found[f"record_cells 1 {tag} file {state}"] for state in ("all", "unreadable", "new", "gap")]
        assert counts == [len(RECORDS), 0, gaps, gaps] and found[f"training_gap_share 1 {tag}"] == 0


@pytest.mark.parametrize("member", ["p11", "h1", "coordinator"])
def test_only_a_members_own_monitor_and_operator_may_scrape(grid, member):
    monitor, revoked = (grid.issue(Identity.of_monitor(member)) for _ in range(2))
    edit_yaml(grid.folder / member / "grid.yaml", revoked=[f"{serial_of(revoked.certificate.read_bytes()):x}"])
    denied_before = scrape(grid, member)["refusals_total certificate"]
    assert get(grid, member, monitor)[0] == get(grid, member, grid.tls(member))[0] == 200
    assert get(grid, member, monitor, "/")[0] == 404
    others = [grid.tls(other) for other in MEMBERS if other != member]
    others += [revoked, grid.issue(Identity.of_monitor("p21")), grid.issue(Identity("client", "monitor", member))]
    for tls in others:
        status, text = get(grid, member, tls)
        assert status == 403 and "gridid3_" not in text
    assert scrape(grid, member)["refusals_total certificate"] - denied_before == len(others)

    foreign = grid.issue(Identity.of_monitor(member), pki.Authority.create())
    for tls in (None, foreign, grid.issue(Identity.of_monitor(member), not_after=pki.in_days(-1))):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            get(grid, member, tls)
    with closing(http.client.HTTPConnection("127.0.0.1", grid.ports[member], timeout=30)) as plain:
        plain.request("GET", "/metrics")
        with pytest.raises((ConnectionError, http.client.BadStatusLine)):
            plain.getresponse()
    with socket.create_connection(("127.0.0.1", grid.ports[member])):  # a caller that says nothing holds up no other
        assert get(grid, member, monitor)[0] == 200


def test_a_port_that_is_taken_stops_the_daemon_with_the_mend(grid):
    shutil.copy(grid.config("coordinator"), config := grid.folder / "coordinator/second.yaml")
    edit_yaml(config, state="second", listen=f"127.0.0.1:{reserve_ports(1)[0]}")
    assert "change `metrics.listen`" in grid.begin("coordinator", "serve", "--config", str(config)).ends(1)


def test_an_id3_query_is_counted_at_the_other_party_whoever_owns_the_root(grid):
    model = grid.train()
    for asker, other in [("p11", "p21"), ("p21", "p11")]:
        before = scrape(grid, other).get("requests_total Peer/Admit ok", 0)
        grid.ok(asker, "classify", model, *RECORDS)
        assert scrape(grid, other).get("requests_total Peer/Admit ok", 0) == before + 1


def test_a_flood_of_denials_is_summed_up_in_the_audit_log(grid):
    stranger = grid.issue(Identity("client", "flood", "p21"))
    assert {get(grid, "h1", stranger)[0] for _ in range(5)} == {403}

    def counts():
        return [count for who, count in grid.json("h1", "audit")["denied"].items() if "flood" in who]

    assert counts() == [1]
    grid.restart("h1")
    assert counts() == [5]


def test_a_revoked_party_is_sent_no_ids_and_no_more_training(grid, boosted):
    model, name = grid.train(), detach_until_held(grid)

    def asked():
        return grid.json("p21", "audit")["classify"]

    before = asked()
    edit_yaml(grid.folder / "p11/grid.yaml", revoked=[f"{serial_of(grid.tls('p21').certificate.read_bytes()):x}"])
    for command in (["classify", model], ["score", boosted]):
        assert "p21 has a certificate that is revoked" in grid.fails("p11", *command, *RECORDS)
    assert asked() == before
    grid.order("p21")
    assert "revoked" in (ending := follow(grid, name))[1]["detail"] and ending[0] == 3
    grid.ok("coordinator", "cancel", name)


def test_every_member_renews_in_mid_session(grid, boosted):
    grid.ok("p21", "score", boosted, *RECORDS)  # which opens the streams that scoring keeps
    name, old = detach_until_held(grid), [f"{serial_of(grid.tls(m).certificate.read_bytes()):x}" for m in MEMBERS]
    monitor, good = grid.issue(Identity.of_monitor("h1")), grid.tls("h1").certificate.read_bytes()
    grid.tls("h1").certificate.write_bytes(good[:100])
    eventually(lambda: "gridid3_certificate_refused 1.0" in get(grid, "h1", monitor)[1])
    assert "keeping the earlier certificate" in grid.log("h1").read_text()
    grid.tls("h1").certificate.write_bytes(good)

    for member in MEMBERS:
        assert not invoke("partyd", "request", "--config", grid.config(member)).exit_code
        request = grid.folder / member / f"{member}-renewal.csr"
        assert not invoke("partyd", "ca", "sign", member, request, "--dir", grid.folder / "ca", "--days=99").exit_code
        assert not invoke("partyd", "install", "--config", grid.config(member), request.with_suffix(".crt")).exit_code
    for member in MEMBERS:
        eventually(lambda member=member: "took up the files" in grid.log(member).read_text())
        found = scrape(grid, member)
        assert 98 < found["certificate_expiry_days own"] < 99 < found["certificate_expiry_days ca"]
        assert found["certificate_refused"] == 0
        with connect(grid, member, grid.tls(member)) as secured:
            assert secured.getpeercert(True) == ssl.PEM_cert_to_DER_cert(grid.tls(member).certificate.read_text())
    assert "earlier certificate" not in grid.ok("p11", "doctor")

    for member in MEMBERS:
        edit_yaml(grid.folder / member / "grid.yaml", revoked=old)
    grid.order("p21")
    assert follow(grid, name)[0] == 0 and grid.tree(name) == TREE
    assert [one["event"] for one in grid.json("p11", "audit", name)["events"]] == ["joined", "attempt", "finished"]

    # Every outgoing call now has the new certificate, or this would be denied.
    denied = {member: scrape(grid, member)["refusals_total certificate"] for member in MEMBERS}
    grid.train("--max-depth", "1")
    for party in ("p21", "p11") * 10:  # enough for a stream to ask for receipts
        grid.ok(party, "score", boosted, *RECORDS)
    assert denied == {member: scrape(grid, member)["refusals_total certificate"] for member in MEMBERS}


@needs_prometheus
def test_a_real_prometheus_scrapes_with_a_certificate_and_not_without(grid, boosted, tmp_path):
    grid.ok("p21", "score", boosted, next(iter(RECORDS)))
    assert not invoke("partyd", "request", "--monitor", "p21", "--dir", tmp_path).exit_code
    signed = invoke("partyd", "ca", "sign", "p21", tmp_path / "monitor.csr", "--monitor", "--dir", grid.folder / "ca")
    assert "the monitor of p21" in signed.stdout
    for path in (grid.tls("p21").ca, EXAMPLES / "alerts.yml"):
        shutil.copy(path, tmp_path)
    example = (EXAMPLES / "prometheus.yml").read_text().replace("bank.example:9464", f"127.0.0.1:{grid.ports['p21']}")
    config = yaml.safe_load(example.replace("bank", "p21").replace("30s", "1s"))
    [job] = config["scrape_configs"]
    without = {key: job["tls_config"][key] for key in ("ca_file", "server_name")}
    config["scrape_configs"].append(job | {"job_name": "stranger", "tls_config": without})
    (path := tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    subprocess.run(["promtool", "check", "config", path], check=True)

    [port] = reserve_ports(1)

    def ask(what):
        with suppress(OSError, ValueError), closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as api:
            api.request("GET", f"/api/v1/{what}")
            return json.load(api.getresponse())["data"]
        return {}

    def tried():
        targets = ask("targets").get("activeTargets", [])
        done = {one["labels"]["job"]: one for one in targets if one["health"] != "unknown"}
        return len(done) == 2 and done["gridid3-p21"]["health"] == "up" and done

    flags = [f"--config.file={path}", f"--storage.tsdb.path={tmp_path}/data", f"--web.listen-address=127.0.0.1:{port}"]
    with grid.spawn(["prometheus", *flags]) as prometheus:
        try:
            assert eventually(tried)["stranger"]["health"] == "down"
            stored = eventually(lambda: len(names := ask("label/__name__/values")) > 10 and names)
            assert set(re.findall(r"\b(?:gridid3|process)_\w+", (EXAMPLES / "alerts.yml").read_text())) <= set(stored)
            assert [one["metric"]["job"] for one in ask("query?query=gridid3_info")["result"]] == ["gridid3-p21"]
        finally:
            prometheus.terminate()
    assert "PEER_DID_NOT_RETURN_A_CERTIFICATE" in grid.log("p21").read_text()


@needs_prometheus
@pytest.mark.parametrize("query", ["Classifier/Score", "Peer/Admit", "Scorer/TakePart"])
def test_each_alert_fires_in_trouble_and_not_otherwise(tmp_path, query):
    subprocess.run(["promtool", "check", "rules", EXAMPLES / "alerts.yml"], check=True)
    series = {  # when all is well, and in trouble
        "up{}": ("1x60", "0x60"),
        'gridid3_peer_up{peer="p21"}': ("1x60", "0x60"),
        'gridid3_certificate_expiry_days{certificate="own"}': ("31x60", "6x60"),
        "gridid3_certificate_refused{}": ("0x60", "1x60"),
        f'gridid3_requests_total{{method="{query}",outcome="ok"}}': ("0+100x60", "0+100x60"),
        f'gridid3_requests_total{{method="{query}",outcome="unreachable"}}': ("0+1x60", "0+10x60"),
        'gridid3_request_seconds_bucket{method="Classifier/Score",le="1.0"}': ("0+100x60", "0+50x60"),
        'gridid3_request_seconds_bucket{method="Classifier/Score",le="2.5"}': ("0+100x60", "0+100x60"),
        'gridid3_request_seconds_bucket{method="Classifier/Score",le="+Inf"}': ("0+100x60", "0+100x60"),
        'gridid3_refusals_total{reason="policy"}': ("5x60", "0+5x60"),
        'gridid3_sessions{state="offered"}': ("0x60", "1x60"),
        'gridid3_sessions{state="training"}': ("1x60", "1x60"),
        'gridid3_sessions{state="interrupted"}': ("0x60", "1x60"),
        "gridid3_rounds_total{}": ("0+1x60", "7x60"),
        "gridid3_memory_budget_bytes{}": ("5e8x60", "5e8x60"),
        "process_resident_memory_bytes{}": ("6e8x60", "2e9x60"),
    }
    firing = 'count(count by (alertname) (ALERTS{alertstate="firing"})) or vector(0)'
    tests = [
        {
            "interval": "1m",
            "input_series": [
                {"series": name.replace("{", '{job="gridid3-p11",instance="host",'), "values": values[case]}
                for name, values in series.items()
            ],
            "promql_expr_test": [
                {"expr": firing, "eval_time": "1h", "exp_samples": [{"labels": "{}", "value": count}]}
            ],
        }
        for case, count in enumerate([0, (EXAMPLES / "alerts.yml").read_text().count("- alert:")])
    ]
    (path := tmp_path / "cases.yml").write_text(
        yaml.dump({"rule_files": [str(EXAMPLES / "alerts.yml")], "tests": tests})
    )
    subprocess.run(["promtool", "test", "rules", path], check=True)
