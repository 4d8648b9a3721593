"""A batch of IDs at this party's own nodes of a tree: its records, its policy and the walk, put together."""

from collections.abc import Sequence
from itertools import compress

from partyd.learners.id3.model import View
from partyd.learners.id3.walk import Batch, Walked, walk
from partyd.service.queries.admission import Admission
from partyd.service.queries.admitted import Admitted
from partyd.service.queries.records import Records
from partyd.wire.pb.peer_pb2 import Visit


def _holds_labels(view: View) -> bool:
    return view.column == len(view.grid[0])


async def read_ahead(records: Records, view: View) -> None:
    """Read the files before any ID comes. Later, a fault in them or the wait would show that some path came here."""
    await records.look_up(view, [])
    if _holds_labels(view):
        await records.suspected(view, [])


async def take_through(admission: Admission, query: Admitted, visits: Sequence[Visit]) -> Walked:
    """Walk these visits, and leave what is for the asker with the query."""
    view, ids = query.view, [record for visit in visits for record in visit.ids]
    found = await admission.look_up(
        query.caller, view, ids, query.given, needs_record=len(view.nodes) == 1, counted=query.counted
    )
    query.counted.update(ids)
    lacking, withheld = set(compress(ids, found.lacking)), set(compress(ids, found.withheld))
    guarded = await _guarded(admission.records, query, visits) if _holds_labels(view) else set()
    places = {record: place for place, record in enumerate(ids)}
    walked = walk(view, visits, Batch(places, found.codes, lacking, barred=withheld | guarded))
    query.keep(walked, withheld)
    return walked


async def _guarded(records: Records, query: Admitted, visits: Sequence[Visit]) -> set[str]:
    """Of a model with no list of its rows, the IDs whose labels the class party keeps even where it reads no value.

    Those are the ones that a third party has steered here. Where the asker alone has, it could get the same label
    under any ID, and a refusal would only tell it what the training file holds.
    """
    view = query.view
    ours = {view.column, next(names for names in view.grid if query.asker in names).index(query.asker) + 1}
    steered = [visit for visit in visits if any(view.nodes[node].owner not in ours for node in query.path(visit.node))]
    ids = [record for visit in steered for record in visit.ids]
    return set(compress(ids, await records.suspected(view, ids)))
