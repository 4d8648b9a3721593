"""A column's parties agree on each attribute's kind and its values or bins, and code their rows by them."""

import asyncio

import numpy as np

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.protocols.context import Context
from partyd.protocols.sets.union import secure_union
from partyd.protocols.sums.quantiles import Bins
from partyd.protocols.sums.tally import Tally
from partyd.table import Column, Domain, Kind, Table, limits, value_key
from partyd.table.faults import listed, quoted
from partyd.table.nominal import check_nominal
from partyd.table.review.spellings import spelling_doubts
from partyd.training.prepared import CodedTable, LocalOptions, Needs
from partyd.training.preparing.attributes import Matched, match_attributes
from partyd.training.preparing.binning import agree_bins
from partyd.training.preparing.kinds import agree_kinds
from partyd.wire.pb.session_pb2 import Terms

_AMPLE_ROWS = 10  # for each class


async def code_table(
    ctx: Context, tally: Tally, table: Table, local: LocalOptions, needs: Needs, terms: Terms, total_rows: int
) -> CodedTable:
    numbers = table.label.label_numbers() if table.label and needs.label_is_number else None
    label = None if needs.label_is_number else table.label
    profiles = await asyncio.to_thread(lambda: [column.profile() for column in table.attributes])
    attributes, fold_case = await match_attributes(ctx.at("names"), tally.group, table, profiles, local, terms.monotone)
    kinds = await agree_kinds(ctx.at("kinds"), tally, attributes, local, needs)
    directions = list(map(_direction, attributes, kinds)) if terms.monotone else []
    cells = await asyncio.to_thread(lambda: list(map(_texts_and_numbers, attributes, kinds)))

    binned = [n for n, kind in enumerate(kinds) if kind != "nominal"]
    with_numbers = [(attributes[n], cells[n][1]) for n in binned]
    found = await agree_bins(ctx.at("bins"), tally, with_numbers, local, needs, terms.bins, total_rows)
    bins_of = dict(zip(binned, found, strict=True))

    own_classes = set(local.noise.classes.texts if local.noise else label.spellings()) if label else set()
    own_count = len({value_key(text, fold_case) for text in own_classes})
    _check_classes(own_count)
    *spellings, class_spellings = await secure_union(ctx.at("union"), tally, [*(t for t, _ in cells), own_classes])

    domains = []
    for n, (attribute, kind, texts) in enumerate(zip(attributes, kinds, spellings, strict=True)):
        cut = bins_of.get(n, Bins())
        domains.append(Domain.of(attribute.name, texts, kind=kind, edges=cut.edges, top=cut.top, fold_case=fold_case))
        _check_domain(domains[-1], texts, local)
    codes = await asyncio.to_thread(lambda: list(map(_encode, domains, [one.column for one in attributes])))
    if label is None:
        return CodedTable(len(table.ids), domains, codes, [], numbers, directions=directions)
    classes = Domain.of(label.name, class_spellings, fold_case=fold_case)
    _check_classes(classes.size)
    _check_domain(classes, class_spellings, local)
    _warn_of_foreign_classes(classes, own_count, len(table.ids), local)
    labels = _encode(classes, label)
    if local.noise:
        labels = await asyncio.to_thread(local.noise.among, classes, labels, table.ids)
    return CodedTable(len(table.ids), domains, codes, classes.labels(), labels, directions=directions)


def _direction(attribute: Matched, kind: Kind) -> int:
    if attribute.direction and kind == "nominal":
        raise DataError(
            f"`data.monotone` names {quoted(attribute.name)}, which is not a number or a date in every layer. Remove "
            "the entry, or correct the cells or `data.kinds`. `partyd check` shows how each layer reads it."
        )  # the other columns do not hear that this one has a constraint
    return attribute.direction


def _texts_and_numbers(attribute: Matched, kind: Kind) -> tuple[set[str], Array]:
    """What goes into the union, and what is binned. A binned attribute's texts are its few cells such as `?`."""
    column = attribute.column
    if kind == "nominal":
        check_nominal(column)  # only this party's own `data.kinds` lets a nearly unique column out
        return set(column.spellings()), np.empty(0)
    scale = column.scale(kind)
    numbers = scale[column.codes]
    return {column.texts[n] for n in np.flatnonzero(np.isnan(scale))}, numbers[~np.isnan(numbers)]


def _check_classes(count: int) -> None:
    if count > limits.MAX_CLASSES:
        raise DataError(
            f"The label has {count:,} classes; the limit is {limits.MAX_CLASSES}. "
            "Check `data.label`, or for a number use --learner boost --task regress.",
            public="the label is past the limit on classes",
        )


def _check_domain(domain: Domain, spellings: set[str], local: LocalOptions) -> None:
    if domain.size > limits.MAX_VALUES:
        raise DataError(
            f"{domain.name!r} has {domain.size:,} values over all layers; the limit is {limits.MAX_VALUES:,}. "
            "List it under `data.ignore`.",
            public="an attribute is past the limit on values",
        )
    if len(domain.texts) < len(spellings):
        local.tell(
            f"case was folded: some spellings in {domain.name!r} count as one. `data.fold_case: false` stops that"
        )
    for doubt in spelling_doubts(domain.name, domain.texts, domain.fold_case):
        local.tell(doubt)


def _warn_of_foreign_classes(classes: Domain, own: int, rows: int, local: LocalOptions) -> None:
    """A layer with several classes and ample rows that lacks half of all classes may just spell them its own way."""
    is_told = spelling_doubts(classes.name, classes.texts, classes.fold_case)
    if 2 <= own <= classes.size // 2 and rows >= _AMPLE_ROWS * own and not is_told:
        local.tell(
            f"this layer has only {own} of the {classes.size} classes of {quoted(classes.name)}, which are "
            f"{listed(classes.texts)}. If other layers spell the same classes differently, set `data.respell`."
        )


def _encode(domain: Domain, column: Column) -> Array:
    codes = domain.encode(column)
    if (codes < 0).any():
        raise DataError(f"Some cells of {column.name!r} fit none of the agreed values. Run `partyd check`.")
    return codes.astype(np.min_scalar_type(domain.size))
