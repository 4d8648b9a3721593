"""A grid behind a proxy that takes in any amount, and passes it on slowly."""

import signal

import pytest

from benchmarks.delay import DelayingProxy
from benchmarks.slow_links import route_through
from partyd.client import Client
from tests.support.daemons import HEADER, Grid, eventually, marked_rows, new_name
from tests.support.reference import plain_id3, predict

# An attribute with 90 values makes the first party's share of the table one message of 1.8 MB.
ROWS = {record: [f"v{n % 90}", *row[1:]] for n, (record, row) in enumerate(marked_rows(10_000, seed=3).items())}
RECORDS = {f"{record:->48}": row for record, row in marked_rows(10_000, seed=4).items()}
FLAGS = ["--protocol", "sealed", "--max-depth", "1", "--lost-timeout", "0"]
TREE = plain_id3(HEADER, list(ROWS.values()), max_depth=1)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("thin"), 3, 1, rows=ROWS, records=RECORDS)
    grid.proxy = DelayingProxy()
    route_through(grid.proxy, grid)
    grid.originals = {}
    with grid:
        yield grid


@pytest.fixture
def thin(running):
    with running.borrowed():
        yield running
        running.proxy.round_trip, running.proxy.bandwidth = 0, None


def narrow(proxy, megabits, *, shared=True):
    proxy.round_trip, proxy.bandwidth, proxy.shared, proxy.longest_queue = 0.1, megabits * 1e6, shared, 0


def test_training_fills_a_thin_link_and_nobody_is_taken_for_lost(thin):
    narrow(thin.proxy, 1)
    train = thin.begin("coordinator", "train", name := new_name(), *FLAGS)
    eventually(lambda: thin.proxy.longest_queue > 0.5)
    examined = thin.run("p11", "doctor")
    train.ends(0)
    assert examined.exit_code == 0, examined.output
    assert thin.tree(name) == TREE
    assert thin.proxy.longest_queue < 5


@pytest.mark.parametrize("shared", [True, False], ids=["one-queue", "a-queue-each"])
def test_a_large_query_and_its_reply_hold_nothing_up(thin, shared):
    model, tls = thin.train(*FLAGS), thin.tls("p11")
    narrow(thin.proxy, 1, shared=shared)
    with Client(thin.file.address("p11"), party="p11", ca=tls.ca, certificate=tls.certificate, key=tls.key) as client:
        answers = client.classify(model, RECORDS)
    assert [answer.label for answer in answers] == [predict(TREE, HEADER, row) for row in RECORDS.values()]
    assert 0.2 < thin.proxy.longest_queue < 3  # the IDs alone are four seconds' worth


def test_scoring_holds_nothing_up(thin):
    model, tls = thin.train("--learner", "boost", "--trees", "2", "--max-depth", "2"), thin.tls("p11")
    with Client(thin.file.address("p11"), party="p11", ca=tls.ca, certificate=tls.certificate, key=tls.key) as client:
        expected = client.classify(model, RECORDS)
        narrow(thin.proxy, 4)
        assert client.classify(model, RECORDS, timeout=300) == expected
    assert 0.2 < thin.proxy.longest_queue < 6


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL], ids=["frozen", "killed"])
def test_a_party_that_is_lost_while_the_link_is_full_is_named(thin, number):
    narrow(thin.proxy, 1)
    train = thin.begin("coordinator", "train", new_name(), *FLAGS)
    eventually(lambda: thin.proxy.longest_queue > 0.5)
    thin.processes["p21"].send_signal(number)
    train.says("Gave up waiting for p21", seconds=30)
