"""What every party's policy lets an explanation open, and the reply to whoever asked for it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from partyd.base.errors import Denied, OpenError
from partyd.learners.boosting.explaining.query import Explained
from partyd.learners.boosting.model import BoostedView
from partyd.model.model import Model
from partyd.wire.pb.classify_pb2 import Allowance, ExplainReply
from partyd.wire.pieces import MAX_REPLY_BYTES
from partyd.wire.requests import EXPLANATIONS

_REPLY_BYTES_EACH = 256  # for one ID, beside its amounts

_NOISE_NOTE = (
    "The model was trained on noisy labels. Contributions add up to its margin, from which the probabilities of "
    "`score` are corrected."
)


def check_explains(model: Model, ids: int = 0) -> None:
    if not model.options.get("explain"):
        flags = "--explain" if model.gives_scores else "--learner boost --explain"
        raise OpenError(f"The model {model.model} was trained without --explain. Train another with {flags}.")
    most = MAX_REPLY_BYTES // (_REPLY_BYTES_EACH + 8 * (len(model.domains) + len(model.grid[0])))
    if ids > most:
        raise OpenError(f"One request explains up to {most:,} IDs with the model {model.model}. Send several.")


def allowed_by_all(allowances: Mapping[str, Allowance | None]) -> tuple[str, ...]:
    allowed = {party: list(left.explanations) if left else [] for party, left in allowances.items()}
    lacking = {kind: [party for party, kinds in allowed.items() if kind not in kinds] for kind in EXPLANATIONS}
    if all(lacking.values()):
        why = ", and ".join(f"{parties[0]} does not allow {kind}" for kind, parties in lacking.items())
        raise Denied(f"{why}. Have every party's `policy.classify.answers` list the same one of the two.")
    return tuple(kind for kind in EXPLANATIONS if not lacking[kind])


def reply_of(
    model: BoostedView, found: Explained, scale: float, fields: Sequence[dict[str, Any]], opens: Sequence[str]
) -> ExplainReply:
    """`fields` has, for each record, those that say who lacks, withholds or has filled it."""
    reply, places = ExplainReply(opened=opens, toward=found.toward), dict[tuple[int, str], int]()
    amounts, count = [], len(model.domains)
    if found.base is not None and found.attributes is not None and found.columns is not None:
        reply.attributes.extend(domain.name for domain in model.domains)
        own = [found.attributes.get(name, np.zeros(len(fields))) for name in reply.attributes]
        reply.columns.extend(found.columns)
        reply.notes.extend([_NOISE_NOTE] if model.label_epsilon else [])
        amounts = (np.stack([found.base, *own, *found.columns.values()], axis=1) * scale).tolist()
    for record, standing in enumerate(fields):
        one = reply.explanations.add(**standing)
        if amounts and not one.missing_at:
            one.base, *rest = amounts[record]
            one.contributions.extend(rest[:count])
            one.columns.extend(rest[count:])
        if found.reasons and not one.missing_at:
            one.reasons.extend(places.setdefault(reason, len(places)) for reason in found.reasons[record])
    for column, text in places:
        reply.reasons.add(column=column, text=text)
    return reply
