"""A released member would not correct its scores for label noise."""

from compatibility.support.builds import TODAY, skip_if
from compatibility.support.grid import COORDINATOR


def test_label_noise_beside_a_released_member_is_refused_naming_it(release, surface, histories, tmp_path):
    skip_if(surface, "party.yaml.data.label_epsilon exists")
    with histories["split"].grid.copy(tmp_path) as grid:
        for party in ("p31", "p32"):
            grid.configure(party, "data", label_epsilon=1)
        grid.run(dict.fromkeys(grid.members, TODAY) | {"p11": release})
        said = grid.command(COORDINATOR, "train", "noisy", status=1).stderr
    assert "`data.label_epsilon`" in said and "older release at p11" in said
