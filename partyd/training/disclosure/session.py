"""The rows that apply to one session, with its parties' names, for `join` and for the stored model."""

from collections.abc import Iterator

from partyd.grid.grid_file import Grid
from partyd.model.model import Disclosure
from partyd.protocols.sets.merge import EVALUATING_LAYER
from partyd.training.disclosure.conditions import CONDITIONS, UNKNOWN, Local
from partyd.training.disclosure.names import NAMES, Standpoint
from partyd.training.disclosure.rows import COLLUSION, Row, all_rows
from partyd.training.roles import judges_of, pairs_of, trios_of
from partyd.wire.pb.session_pb2 import Terms


def roles(grid: Grid, terms: Terms, judges: list[str] | None = None) -> dict[str, list[str]]:
    """`judges` are those who did judge, once that is known."""
    holders = {"judge": judges or judges_of(grid, terms)}
    holders |= {f"trio of layer {layer}": trio for layer, trio in trios_of(grid, terms).items()}
    holders |= {f"pair of layer {layer}": pair for layer, pair in pairs_of(grid, terms).items()}
    if terms.protocol == "horizontal-merge":
        holders |= {"evaluator": grid.layer(EVALUATING_LAYER), "blinder": grid.layer(grid.layers)}
    return {party: [role for role, names in holders.items() if party in names] for party in grid.members}


def alignment(grid: Grid, allows_quick: bool, me: str) -> list[str]:
    """Which protocol matches this party's IDs with its layer's. The others' policies are not known before preparing."""
    if grid.columns == 1 or me in grid.helper_names:
        return []
    if allows_quick:
        return ["IDs are matched by quick alignment if every party of the layer allows it, and otherwise on the curve."]
    return ["IDs are matched on the curve, since `policy.quick_alignment` is off here."]


def _applying(at: Standpoint) -> Iterator[Row]:
    for row in all_rows():
        conditions = [CONDITIONS[word] for word in row.conditions]
        if all(one.holds(at.grid, at.terms) and one.holds_here(at.local) for one in conditions):
            names = {key: name.in_session(at) for key, name in NAMES.items() if f"{{{key}}}" in row.who + row.learns}
            if all(names.values()):
                yield row._replace(who=row.who.format_map(names), learns=row.learns.format_map(names))


def disclosures(grid: Grid, terms: Terms, local: Local = UNKNOWN) -> list[Disclosure]:
    """What each party alone may learn, if all follow the protocol. It is the same from every party's standpoint."""
    opening = all_rows()[0].section
    return [
        Disclosure(row.who if row.section == opening else f"{row.section.lower()}, {row.who}", row.learns)
        for row in _applying(Standpoint(grid, terms, grid.names[0], local))
        if row.section != COLLUSION
    ]


def coalitions(grid: Grid, terms: Terms, me: str, local: Local = UNKNOWN) -> list[str]:
    """Who, by pooling what they saw, could learn more about this party's data. A helper is told of every party's."""
    sentences = (
        f"{could_open(row.who, grid)} {row.learns}."
        for party in (grid.names if me in grid.helper_names else [me])
        for row in _applying(Standpoint(grid, terms, party, local))
        if row.section == COLLUSION
    )
    return list(dict.fromkeys(sentences))


def could_open(who: str, grid: Grid) -> str:
    """The start of a sentence. It has a capital unless a member's name comes first."""
    if who in grid.members:
        return f"{who} alone could open"
    return f"{who if who.split()[0].rstrip(',') in grid.members else who[0].upper() + who[1:]} could together open"
