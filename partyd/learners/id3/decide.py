"""ID3, on a batch of nodes at a time."""

from collections.abc import Sequence

from partyd.learners.id3.counting.counting import Counting
from partyd.learners.id3.model import Node
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context


async def decide(ctx: Context, counting: Counting, batch: Sequence[OpenNode], next_id: int) -> list[Node]:
    """Make each node a leaf, or split it on its best attribute. Only the judges' two tests open anything."""
    judges, class_column = counting.judges, counting.prepared.grid.columns

    left = await counting.attributes_left(ctx.at("emptiness-test"), batch)
    counts = await counting.class_counts(ctx.at("class-counts"), batch)
    is_leaf, labels = await judges.test_leaves(ctx.at("leaf-test"), batch, counts, left)
    nodes = [Node(owner=class_column, label=label) for label in labels]

    if places := [place for place, leaf in enumerate(is_leaf) if not leaf]:
        inner = [batch[place] for place in places]
        scores = await counting.scores(ctx.at("scores"), inner)
        choices = await judges.best_attributes(ctx.at("best-attribute"), inner, scores, counts[places])
        shuffle = ctx.at("branch-order").stream(counting.prepared.column_key)
        for place, choice in zip(places, choices, strict=True):
            if not choice.branches:  # no attribute is significant
                continue
            node = nodes[place]
            node.owner = choice.column
            node.children = list(range(next_id, next_id + choice.branches))
            next_id += choice.branches
            if choice.attribute is not None:
                node.attribute, node.branches = choice.attribute, shuffle.order(choice.branches).tolist()
    return nodes
