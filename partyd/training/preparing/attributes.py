"""A column's parties match their attributes by name, and settle what their configs say about each."""

from dataclasses import dataclass
from typing import cast, get_args

from partyd.base.errors import DataError
from partyd.protocols.context import Context
from partyd.table import Column, Kind, Profile, Table, name_key
from partyd.training.prepared import LocalOptions
from partyd.wire.pb.peer_pb2 import Attribute, AttributeList

SIGNS = {"increasing": 1, "decreasing": -1, None: 0}


@dataclass(repr=False)
class Matched:
    name: str  # as layer 1 spells it
    column: Column
    profile: Profile
    kind: Kind | None  # if some party's config sets it
    edges: list[float] | None
    direction: int  # under --monotone: 1 if increasing, -1 if decreasing, or 0


async def match_attributes(
    ctx: Context, group: list[str], table: Table, profiles: list[Profile], local: LocalOptions, monotone: bool
) -> tuple[list[Matched], bool]:
    """This party's attributes in layer 1's order, and whether all fold case. The column learns names and settings."""
    mine = AttributeList(fold_case=local.fold_case)
    for column, profile in zip(table.attributes, profiles, strict=True):
        has_edges = profile.edges is not None
        mine.attributes.add(name=column.name, kind=profile.kind or "", has_edges=has_edges, edges=profile.edges or [])
        if monotone:
            mine.attributes[-1].direction = SIGNS[table.direction(column)]
    for party in group:
        await ctx.send(party, mine)
    lists = {party: await ctx.receive(party, AttributeList) for party in group}
    by_key = {party: {name_key(one.name): one for one in lists[party].attributes} for party in group}
    for party in group:
        if any(one.kind not in ("", *get_args(Kind)) or abs(one.direction) > 1 for one in lists[party].attributes):
            raise ctx.malformed(party, AttributeList)

    if conflicts := _conflicts(by_key):
        # The first failure ends the attempt everywhere, so nobody fails before each party's own log has the names.
        local.tell(" ".join(conflicts))
        await ctx.announce(group, [])
        for party in group:
            await ctx.hear(party)
        raise DataError(" ".join(conflicts), public="its attributes or their settings differ from its column's")

    own = {name_key(column.name): (column, profile) for column, profile in zip(table.attributes, profiles, strict=True)}
    matched = []
    for key, first in by_key[group[0]].items():
        versions = [attributes[key] for attributes in by_key.values()]
        kind = next((cast(Kind, one.kind) for one in versions if one.kind), None)
        edges = next((list(one.edges) for one in versions if one.has_edges), None)
        matched.append(Matched(first.name, *own[key], kind, edges, first.direction))
    return matched, all(one.fold_case for one in lists.values())


def _conflicts(by_key: dict[str, dict[str, Attribute]]) -> list[str]:
    conflicts = []
    for key, named in {key: one for attributes in by_key.values() for key, one in attributes.items()}.items():
        versions = {party: attributes[key] for party, attributes in by_key.items() if key in attributes}
        if lacking := [party for party in by_key if party not in versions]:
            conflicts.append(
                f"The attribute {named.name!r} is at {', '.join(versions)} but not at {', '.join(lacking)}. "
                "Add it there, or list it under `data.ignore` where it is."
            )
        kinds = {one.kind for one in versions.values() if one.kind}
        edges = {tuple(one.edges) for one in versions.values() if one.has_edges}
        if len(kinds) > 1 or len(edges) > 1:
            conflicts.append(f"The column's configs differ on {named.name!r}. Agree on `data.kinds` and `data.edges`.")
        if len({one.direction for one in versions.values()}) > 1:
            words = {sign: word or "free" for word, sign in SIGNS.items()}
            ways = ", ".join(f"{words[one.direction]} at {party}" for party, one in versions.items())
            conflicts.append(f"{named.name!r} is {ways}. Give it the same entry in every layer's `data.monotone`.")
    return conflicts[:10]
