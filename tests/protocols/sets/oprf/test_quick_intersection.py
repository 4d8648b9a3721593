"""The intersection on OT extension: what it gives, what each party receives, and what it does with bad messages."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from partyd.base.errors import OpenError, PeerError
from partyd.crypto.oprf import function, store
from partyd.crypto.oprf.hashes import Hashes
from partyd.protocols.sets.intersection import TooFewInCommon
from partyd.protocols.sets.oprf import buckets, matching
from partyd.protocols.sets.oprf.intersection import quickly_held_by_all
from tests.support.uniform import looks_uniform
from tests.support.world import World

NAMES = list("abcde")


def intersect(sets, world=None, accept=lambda me, common, smallest: None, least=0):
    """Each party's IDs that it marks."""
    ids = {name: [str(one) for one in held] for name, held in zip(NAMES, sets, strict=False)}
    sizes = {name: len(held) for name, held in ids.items()}

    async def party(ctx):
        marks = await quickly_held_by_all(ctx, sizes, ids[ctx.me], lambda *told: accept(ctx.me, *told), least=least)
        return {one for one, marked in zip(ids[ctx.me], marks, strict=True) if marked}

    return list((world or World()).run(list(ids), party).values())


def recorded(sets):
    intersect(sets, world := World())
    return world


@pytest.fixture
def small_buckets(monkeypatch):
    monkeypatch.setattr(buckets, "BUCKET_IDS", 200)


texts = st.one_of(st.sampled_from(["", "7", "007", "é", "a", "a\0"]), st.text(max_size=200))
spans = st.builds(lambda start, size: range(start, start + size), st.integers(0, 20), st.integers(0, 2000))


@settings(max_examples=20)
@given(st.lists(st.one_of(st.sets(texts, max_size=8), spans), min_size=2, max_size=5), st.sets(texts, max_size=3))
@example([[], []], set())
@example([range(500), [], range(500)], set())
@example([range(300), range(300, 600), range(600, 900)], set())
@example([range(300)] * 5, set())
@example([[5, 9999], range(3000)], set())
@example([range(3000), range(2000), [5, 2500], range(3000)], set())
def test_every_party_marks_exactly_the_intersection(small_buckets, own, shared):
    sets = [set(map(str, held)) | shared for held in own]
    assert intersect(sets) == [set.intersection(*sets)] * len(sets)


def test_buckets_of_full_size():
    expected = set(map(str, range(20_000, 40_000)))
    assert intersect([range(40_000), range(20_000, 70_000)]) == [expected] * 2


def test_message_sizes_depend_on_the_sizes_of_the_sets_only(small_buckets):
    """Apart from the announcement of the intersection's size."""

    def shapes(*sets):
        sent = recorded(sets).sent
        return sorted((one.step, one.sender, one.receiver, len(one.raw)) for one in sent if one.step != "accept")

    nested = shapes(range(900), range(300), range(500))
    assert nested == shapes(range(900), range(1000, 1300), range(2000, 2500))
    assert nested == shapes([f"{n:0100}" for n in range(900)], range(300), range(150, 650))
    assert nested != shapes(range(900), range(300), range(1500))


def bulk_looks_uniform(world):
    bulk = world.received(step="bucket")
    assert {one.kind for one in bulk} == {"ot_extension", "ot_table", "common_ids"}
    return all(looks_uniform(one.body.data) for one in bulk)


def test_what_is_received_looks_uniform_and_is_fresh(small_buckets):
    one, other = (recorded([range(500), range(100, 400), range(300, 900)]) for _ in range(2))
    assert bulk_looks_uniform(one)

    def blocks(world):
        bodies = [sent.body.data for sent in world.sent if sent.kind != "announcement"]
        return {data[start : start + 16] for data in bodies for start in range(0, len(data), 16)}

    assert not blocks(one) & blocks(other)


def test_tables_without_their_random_filling_are_noticed(monkeypatch):
    monkeypatch.setattr(store, "random_like", np.zeros_like)
    assert not bulk_looks_uniform(recorded([range(500), range(100, 400)]))


def read(world, receiver, kind, sender, ids):
    """What a party that knows the hash key finds for these guesses in a table that it was sent, and the hashes."""
    hashes = Hashes(world.received(step="hash-key")[0].body.data)
    (sent,) = [one for one in world.received(receiver, kind, "bucket") if one.sender == sender]
    table = np.frombuffer(sent.body.data, np.uint64).reshape(-1, 8 if kind == "ot_extension" else 2)
    digests = hashes.digests(map(str, ids))
    return store.look_up(table, hashes.places(digests)), hashes, digests


def test_a_guess_at_the_matchers_ids_cannot_be_checked(monkeypatch):
    def confirmed():
        found, hashes, digests = read(recorded([range(50), range(40, 140)]), "b", "ot_extension", "a", range(50))
        return (found == hashes.codewords(digests)).all(axis=1).sum()

    assert confirmed() == 0
    monkeypatch.setattr(function, "_draw_table", lambda streams, slots: np.zeros((slots, 8), np.uint64))
    assert confirmed() == 50


def spy_on_masks(monkeypatch):
    """For each other party in turn, the matcher's best try at the masks of the IDs 0 to 99: H(y, T[y])."""
    tries, ask = [], function.Asker.ask

    def spy(self, codeword_table, digests, places):
        with monkeypatch.context() as patch:
            pads = []
            patch.setattr(function, "look_up", lambda table, at: pads.append(table) or store.look_up(table, at))
            result = ask(self, codeword_table, digests, places)
        tries.append(lambda digests, places: function._finish(digests, store.look_up(pads[-1], places)))
        return result

    monkeypatch.setattr(function.Asker, "ask", spy)
    return tries


def test_the_matcher_cannot_check_a_guess_outside_its_own_set(monkeypatch):
    tries = spy_on_masks(monkeypatch)

    def confirmed():
        found, hashes, digests = read(recorded([range(10), range(5, 100)]), "a", "ot_table", "b", range(100))
        return np.flatnonzero(matching.are_zero(found ^ tries[-1](digests, hashes.places(digests)))).tolist()

    assert confirmed() == list(range(5, 10))
    monkeypatch.setattr(matching, "random_like", np.zeros_like)  # the keeper's secret
    assert confirmed() == list(range(5, 100))


def test_the_matcher_cannot_tell_who_holds_an_id_outside_the_intersection(monkeypatch):
    seen = []
    ask = function.Asker.ask
    monkeypatch.setattr(function.Asker, "ask", lambda *given: seen.append(result := ask(*given)) or result)

    def known_to_be_at_b():
        seen.clear()
        found, _, _ = read(recorded([range(30), range(20, 60), range(25, 70)]), "a", "ot_table", "b", range(30))
        shares = found ^ seen[0][1]
        return 30 - len(np.unique(shares, axis=0))  # repeated shares stand out from noise

    assert known_to_be_at_b() == 0
    monkeypatch.setattr(matching, "_shares_of_zero", lambda ciphers, digests: np.zeros_like(digests))
    assert known_to_be_at_b() == 9


def test_the_last_tables_confirm_only_common_ids():
    world = recorded([range(30), range(20, 60), range(25, 70)])
    found, hashes, digests = read(world, "b", "common_ids", "a", range(70))
    assert np.flatnonzero(matching.are_zero(found ^ hashes.tags(digests))).tolist() == list(range(25, 30))


@pytest.mark.parametrize("refuser", "abc")
def test_after_a_refusal_nobody_is_sent_the_ids(refuser):
    def accept(me, common, smallest):
        if me == refuser:
            raise OpenError(f"{common} of {smallest}")

    with pytest.raises(OpenError, match="5 of 30"):
        intersect([range(20, 60), range(30), range(25, 70)], world := World(), accept)
    assert not world.received(kind="common_ids")


def test_an_overlap_under_the_least_is_not_announced():
    with pytest.raises(TooFewInCommon):
        intersect([range(30), range(25, 70)], world := World(), least=6)
    assert [list(one.body.numbers) for one in world.received(kind="announcement")] == [[]]
    assert not world.received(kind="common_ids")
    assert len(intersect([range(30), range(25, 70)], least=5)[1]) == 5


def test_a_failed_table_asks_for_another_try(monkeypatch):
    monkeypatch.setattr(buckets, "capacity", lambda ids, count: 0)
    with pytest.raises(OpenError, match="Run the session again"):
        intersect([range(300), range(400)])


SPOILED = [
    *[(kind, "a", lambda data: data[:-1]) for kind in ("shared_key", "ot_extension", "common_ids")],
    ("ot_table", "b", lambda data: data + bytes(16)),
    ("ot_table", "c", lambda data: b""),
    ("common_ids", "a", lambda data: bytes(len(data))),
]


@pytest.mark.parametrize(("kind", "culprit", "spoil"), SPOILED)
def test_a_malformed_message_names_its_sender(kind, culprit, spoil):
    def tamper(sender, receiver, frame):
        if sender == culprit and frame.HasField(kind):
            getattr(frame, kind).data = spoil(getattr(frame, kind).data)

    with pytest.raises(PeerError, match=f"{culprit} sent a truncated, oversized or malformed"):
        intersect([range(30), range(20, 60), range(25, 70)], World(tamper))


@pytest.mark.parametrize(("culprit", "numbers"), [("a", []), ("a", [31]), ("a", [5, 5]), ("b", [1])])
def test_a_malformed_announcement_names_its_sender(culprit, numbers):
    def tamper(sender, receiver, frame):
        if sender == culprit and frame.HasField("announcement"):
            frame.announcement.numbers[:] = numbers

    with pytest.raises(PeerError, match=f"{culprit} sent .* malformed Announcement"):
        intersect([range(30), range(25, 70)], World(tamper))
