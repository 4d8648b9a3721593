"""Which of the bounds that `partyd init` writes a config lacks."""

from partyd.admin.finding import Finding
from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid


def class_parties(grid: Grid, me: str) -> list[str]:
    """That of this party's layer, or for a helper all of them."""
    return grid.column(grid.columns) if me in grid.helper_names else [grid.at(grid.columns, grid.seat(me).layer)]


def lacking_bounds(config: PartyConfig, grid: Grid) -> Finding:
    """Never a problem: a config without them works."""
    policy, rules, has_table = config.policy, config.policy.classify, config.table is not None
    is_asked = grid.columns > 1
    accepts_id3, accepts_boost = (policy.learners is None or name in policy.learners for name in ("id3", "boost"))
    lacks = {
        "min_leaf_rows": has_table and accepts_id3 and not policy.min_leaf_rows,
        "min_l2": has_table and accepts_boost and not policy.min_l2,
        "max_other_tests": has_table and is_asked and policy.max_other_tests is None,
        "classify.askers": is_asked and rules.askers is None,
        "classify.repeats_per_id": has_table and is_asked and rules.repeats_per_id is None,
        "classify.ids_per_hour": is_asked and rules.ids_per_hour is None,
    }
    if not (keys := [f"`policy.{key}`" for key, is_lacking in lacks.items() if is_lacking]):
        return Finding("bounds", "ok", "The policy bounds what a model's answers tell.")
    return Finding(
        "bounds",
        "warning",
        f"Not set: {', '.join(keys)}. Without them, a member that picks its table and questions can read others' "
        "labels or attributes from a model's answers. `partyd init` writes cautious values.",
    )
