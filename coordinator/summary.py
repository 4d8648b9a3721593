"""A finished session, as JSON and in a sentence."""

from partyd.base.text import size_text
from partyd.wire.pb.session_pb2 import Summary


def summary_as_json(summary: Summary) -> dict[str, object]:
    facts = {key: getattr(summary, key) for key in ("model", "protocol", "decision_nodes", "leaves", "depth", "rounds")}
    if summary.trees:
        facts |= {"learner": summary.learner, "trees": summary.trees}
    if summary.trees_grown:
        facts["trees_grown"] = summary.trees_grown
    blocks = {
        cost.block: {"bytes_sent": cost.bytes_sent, "messages": cost.messages, "cpu_seconds": cost.cpu_seconds}
        for cost in summary.costs
    }
    sent = sum(cost.bytes_sent for cost in summary.costs)
    return {**facts, "seconds": round(summary.seconds, 3), "bytes_sent": sent, "costs": blocks}


def summary_text(summary: Summary) -> str:
    sent = sum(cost.bytes_sent for cost in summary.costs)
    size = f"{summary.decision_nodes:,} decision nodes, {summary.leaves:,} leaves"
    if summary.trees:
        size = f"{summary.trees:,} boosted trees" + (
            f" kept of {summary.trees_grown:,} grown" if summary.trees_grown else ""
        )
    return (
        f"Trained {summary.model} with {summary.protocol}: {size}, "
        f"depth {summary.depth}, in {summary.seconds:.1f} s and {size_text(sent)}."
    )
