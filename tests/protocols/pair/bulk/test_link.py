"""Transfers in bulk: the labels are right, and kept base OTs never give the same labels twice."""

import numpy as np
import pytest

from partyd.base.errors import PeerError
from partyd.protocols.pair.bulk import link as links
from partyd.protocols.pair.bulk.link import link_up
from tests.support.engines import PAIR, on_pair
from tests.support.uniform import looks_uniform
from tests.support.world import World


@pytest.mark.parametrize("count", [1, 128, 129, 20_000])
def test_the_chooser_gets_the_label_of_its_choice(count):
    choices = np.random.default_rng(count).integers(2, size=count, dtype=np.uint8)

    async def party(ctx, link):
        chosen = await link.choose(ctx, choices)
        return chosen, await link.offer(ctx, (count,)), link.base.sender.offset

    one, other = on_pair(party).values()
    for (chosen, _, _), (_, offered, offset) in [(one, other), (other, one)]:
        assert (chosen == offered ^ offset.times(choices)).all() and len(np.unique(offered, axis=0)) == count


def zeros_chosen(kept, tamper=None):
    """Each side chooses zeros in two steps."""

    async def party(ctx):
        link = await link_up(ctx.at("link"), PAIR, kept[ctx.me])
        for step in map(ctx.at, ["first", "second"]):
            await link.choose(step, np.zeros(1024, np.uint8))
            await link.offer(step, (1024,))

    (world := World(tamper)).run(PAIR, party)
    return world


def test_base_ots_are_kept_and_their_streams_are_fresh_even_if_one_side_repeats_its_nonce():
    def same_nonce(sender, receiver, frame):
        if sender == "one" and frame.HasField("shared_key"):
            frame.shared_key.data = bytes(16) + frame.shared_key.data[16:]

    kept = {party: {} for party in PAIR}
    first, *later = zeros_chosen(kept), zeros_chosen(kept, same_nonce), zeros_chosen(kept, same_nonce)
    assert first.received(kind="base_ot_keys") and not any(world.received(kind="base_ot_keys") for world in later)
    masks = [sent.body.data for world in later for sent in world.received(kind="ot_extension")]
    assert len(set(masks)) == len(masks) == 8 and all(map(looks_uniform, masks))


@pytest.mark.parametrize("cause", ["a restart", "age"])
def test_base_ots_are_made_again(monkeypatch, cause):
    zeros_chosen(kept := {party: {} for party in PAIR})
    if cause == "age":
        monkeypatch.setattr(links, "_KEPT_SECONDS", 0)
    else:
        kept["other"].clear()
    assert zeros_chosen(kept).received(kind="base_ot_keys")
    assert kept["one"]["other"].name == kept["other"]["one"].name


@pytest.mark.parametrize("kind", ["shared_key", "ot_extension", "ot_corrections"])
def test_a_short_message_names_its_sender(kind):
    def shorten(sender, receiver, frame):
        if sender == "other" and frame.HasField(kind):
            getattr(frame, kind).data = getattr(frame, kind).data[:-1]

    with pytest.raises(PeerError, match=r"other.*truncated"):
        zeros_chosen({party: {} for party in PAIR}, shorten)
