"""Boosting keeps the released wire: a grid of both builds grows the right trees, and gives their scores."""

import pytest

from compatibility.support import scoring
from compatibility.support.boosted import BOOST, CLASSES, MODELS, NUMBER, open_and_replay
from compatibility.support.history import INTERRUPTED, ROUNDS_DONE, attempts
from compatibility.support.setups import COLUMN, HELPED, WIDE

# The grid, the pattern for `Grid.mix`, and the models to train. INTERRUPTED is resumed.
MIXES = [
    # The first and the last party judge, and each layer is a trio. These have all six trios of both builds.
    (WIDE, "R RRT RTT", [CLASSES]),
    (WIDE, "T RTR TRT", [NUMBER]),
    (WIDE, "T TTR TRR", [NUMBER, INTERRUPTED]),
    # Only the coordinator is behind, or only one party that neither judges nor holds the label.
    (WIDE, "R TTT TTT", [CLASSES]),
    (WIDE, "T TTT RTT", [CLASSES]),
    # The helper and the last party judge, and all three are the trio.
    (HELPED, "T TT R", [CLASSES, NUMBER]),
    (HELPED, "R RR T", [NUMBER, INTERRUPTED]),
    # Both parties judge, and there is no trio.
    (COLUMN, "T R T", [NUMBER, INTERRUPTED]),
    (COLUMN, "R T R", [CLASSES, NUMBER]),
]


@pytest.mark.parametrize(("shape", "pattern", "models"), MIXES, ids=[f"{one[0]}: {one[1]}" for one in MIXES])
def test_a_mixed_grid_boosts_and_scores(release, boosted, shape, pattern, models, tmp_path):
    past = boosted(shape)
    with past.grid.copy(tmp_path) as grid:
        grid.mix(release, pattern)
        sessions = {f"mixed-{model}": MODELS[model] for model in models if model in MODELS}
        sessions |= {INTERRUPTED: BOOST} if INTERRUPTED in models else {}
        for name, flags in sessions.items():
            grid.train(name, *flags)
        if INTERRUPTED in sessions:
            assert attempts(grid, INTERRUPTED) == [0, ROUNDS_DONE]
        scoring.assert_all_score_as(open_and_replay(grid, sessions) | {CLASSES: past.opened[CLASSES]}, grid)


def test_a_coarse_step_is_refused_beside_a_released_member(release, boosted, tmp_path):
    with boosted(HELPED).grid.copy(tmp_path) as grid:
        grid.configure("p11", "policy", classify={"margin_step": 0.25})
        record = min(set(grid.record_ids("p11")) & set(grid.record_ids("p21")))
        for pattern, cause in [("T TT R", "h1 runs a release that cannot round"), ("T TR T", "asked for finer ones")]:
            grid.mix(release, pattern)
            assert cause in grid.command("p21", "score", CLASSES, record, status=1).stderr
            grid.command("p21", "classify", CLASSES, record)
