"""What cannot be cut to the memory budget is refused before a table is shared. What can is done in smaller steps."""

import numpy as np
import pytest

from partyd.base.errors import OpenError
from tests.support.session import deal, train
from tests.support.world import World

SMALL = {"memory": 16 << 20}


@pytest.mark.parametrize(("columns", "attributes", "classes"), [(3, 30, 256), (2, 30, 256), (3, 300, 2)])
def test_id3_refuses_a_node_past_the_sizing_rule(columns, attributes, classes):
    rows = [[*[f"v{n % 700}"] * attributes, f"c{n % classes}"] for n in range(1500)]
    with pytest.raises(OpenError, match=r"One node's counts .* smallest `memory_mb`") as refusal:
        train([*(f"a{n}" for n in range(attributes)), "class"], [rows], columns, world=(world := World()), host=SMALL)
    assert not world.received(step="tables") and not any(letter.isdigit() for letter in refusal.value.public)


def test_boosting_refuses_blocks_past_the_sizing_rule():
    rows = [["ab"[n % 2], "cd"[n % 3 == 0], f"c{n % 200}"] for n in range(2000)]
    with pytest.raises(OpenError, match=r"every leaf and class .* Lower --max-depth"):
        train(["a", "b", "class"], [rows], 3, host=SMALL, learner="boost", trees=1, max_depth=8)


def test_binning_many_attributes_follows_the_budget_unless_a_daemon_is_released():
    cells = np.random.default_rng(0).integers(0, 1000, (60, 300))
    header, layers = (
        [*(f"a{n}" for n in range(300)), "class"],
        deal([[*row, "xy"[row[0] % 2]] for row in cells.tolist()], 2),
    )

    def largest_message_and_edges(**host):
        outcome = train(header, layers, 1, host={"memory": 4 << 20, **host}, bins=2, max_depth=0)
        sent = outcome.world.received(kind="garbled_circuit", step="/bit-") + outcome.world.received(
            kind="ot_extension"
        )
        return max(len(one.raw) for one in sent), [domain.edges for domain in outcome.views["p11"].domains]

    (small, edges), (large, same) = largest_message_and_edges(), largest_message_and_edges(released=["p12"])
    assert edges == same and all(edges) and small < large
