"""From a member's model to its part, and from every member's part to the open model."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import msgspec

from partyd.base.errors import GridError
from partyd.learners.registry import KINDS
from partyd.model.export import sealing
from partyd.model.export.content import Content, OpenModel, pool_markers
from partyd.model.export.markers import markers_of
from partyd.model.export.part import Part, damaged, read_part
from partyd.model.model import Model


def export_part(model: Model, *, sealed: bool = True) -> Part:
    """A model without `export_keys` gives a part that is not sealed."""
    try:
        content = KINDS[model.learner].content().of(model)
    except ValueError as error:
        raise GridError(f"The stored model {model.model} is damaged ({error}). Restore it from a backup.") from None
    content.layer, content.markers = model.layer, markers_of(model)
    content.attempt = model.attempt or msgspec.UNSET
    return Part.of(model, msgspec.msgpack.encode(content), sealed=sealed)


def assemble_parts(paths: Sequence[Path]) -> OpenModel:
    given = [(path, read_part(path)) for path in paths]
    _check_one_training(given)
    _check_each_member_once(given)
    parts = dict(given)
    first = given[0][1]
    if first.learner not in KINDS:
        raise GridError(f"{paths[0]} is a part of a model whose learner this release lacks. Upgrade gridid3.")
    _check_keys(parts)
    contents = {path: _open(path, parts) for path in parts}
    _check_one_attempt(contents, parts)
    _check_contents(contents, parts)
    model = KINDS[first.learner].content().join(first.model, first.id, list(contents.values()))
    model.markers = pool_markers(list(contents.values()))
    return model


def _named(paths: Iterable[Path], parts: dict[Path, Part]) -> str:
    return ", ".join(f"{path} ({parts[path].member})" for path in paths)


def _odd_ones(paths: Sequence[Path], facts: Callable[[Path], object]) -> tuple[list[Path], list[Path]]:
    """Those whose facts are the most common ones, and the others."""
    encoded = {path: msgspec.msgpack.encode(facts(path)) for path in paths}
    ((usual, _),) = Counter(encoded.values()).most_common(1)
    return [path for path in paths if encoded[path] == usual], [path for path in paths if encoded[path] != usual]


def _check_one_training(given: list[tuple[Path, Part]]) -> None:
    parts = dict(given)
    trainings = {path: (part.model, part.id, part.learner, part.members) for path, part in given}
    usual, odd = _odd_ones(list(parts), trainings.get)
    if odd:
        wanted = parts[usual[0]]
        faults = [
            f"{_named([path], parts)} is from "
            + (f"another training of {wanted.model}" if part.model == wanted.model else f"another model, {part.model}")
            + f" (ID {part.id})."
            for path, part in parts.items()
            if path in odd
        ]
        mend = f"Give only parts of {wanted.model} with the ID {wanted.id}, as {usual[0]} is."
        raise GridError("\n".join([*faults, mend]))


def _check_each_member_once(given: list[tuple[Path, Part]]) -> None:
    model, members = given[0][1].model, given[0][1].members
    files = {member: [str(path) for path, part in given if part.member == member] for member in members}
    faults = [
        f"The part of {member} is given more than once: {', '.join(paths)}. Give it once."
        for member, paths in files.items()
        if len(paths) > 1
    ]
    if missing := [member for member, paths in files.items() if not paths]:
        faults.append(
            f"No part is given for {', '.join(missing)}. {model} opens only with every member's part. "
            f"A member that consents runs `partyd export {model} --out FILE`."
        )
    if faults:
        raise GridError("\n".join(faults))


def _check_keys(parts: dict[Path, Part]) -> None:
    sealed = [path for path, part in parts.items() if part.sealed]
    keyless = [path for path, part in parts.items() if part.pieces.keys() != set(part.members) - {part.member}]
    if sealed and keyless:
        raise GridError(
            f"{_named(keyless, parts)} kept no export keys, as a member that ran an earlier release during training "
            f"does not. Have these exported again with --unsealed: {_named(sealed, parts)}."
        )
    if keyless:
        return
    # One session that was trained twice has one ID, and two sets of keys.
    quarrels = {
        path: sum(one.marks.get(other.member) != other.marks.get(one.member) for other in parts.values())
        for path, one in parts.items()
    }
    if most := max(quarrels.values()):
        odd = [path for path in parts if quarrels[path] == most]
        raise GridError(
            f"The keys in {_named(odd, parts)} are from another training than the other parts' keys. "
            "Have every member export from the same training."
        )


def _open(path: Path, parts: dict[Path, Part]) -> Content:
    part = parts[path]
    content: bytes | None = part.content
    if part.sealed:
        pieces = {other.member: other.pieces[part.member] for other in parts.values() if other is not part}
        content = sealing.unseal(part.content, pieces, part.heading())
    if content is None:
        raise GridError(
            f"{_named([path], parts)} does not open: it, or its key in another part, was altered. "
            "Have the members run `partyd export` again."
        )
    try:
        return msgspec.msgpack.decode(content, type=KINDS[part.learner].content())
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise damaged(path, str(error)) from None


def _check_one_attempt(contents: dict[Path, Content], parts: dict[Path, Part]) -> None:
    if known := [path for path, content in contents.items() if content.attempt is not msgspec.UNSET]:
        usual, odd = _odd_ones(known, lambda path: contents[path].attempt)
        if odd:
            raise GridError(
                f"{_named(odd, parts)} is from another attempt than {_named(usual, parts)}, so their shares do not "
                "belong together. Have every member export from the same training."
            )


def _check_contents(contents: dict[Path, Content], parts: dict[Path, Part]) -> None:
    columns = {content.column for content in contents.values()}
    groups = [_odd_ones(list(contents), lambda path: contents[path].public())]
    for column in columns - {None}:
        paths = [path for path, content in contents.items() if content.column == column]
        groups.append(_odd_ones(paths, lambda path: contents[path].of_column()))
    for usual, odd in groups:
        if odd:
            raise GridError(
                f"{_named(odd, parts)} holds another model than {_named(usual, parts)}, under the same ID. "
                "Have every member export from the same training."
            )
    path, content = next(iter(contents.items()))
    if lacking := content.columns_needed() - columns:
        raise damaged(path, f"it names column {min(lacking)}, which no member holds")
