"""The limits of one classify request."""

from collections.abc import Callable, Iterable, Iterator

from partyd.wire.pb.classify_pb2 import Intent

MAX_IDS = 10_000
MAX_IDS_BYTES = 1 << 20  # with their facts, if they bring any
QUERY_SECONDS = 1800  # a query may cross a thin link many times. Pings, and not this, tell that a party is lost
CLIENT_SECONDS = 60  # unless the caller gives another time
EXPLANATIONS = ("reasons", "contributions")  # the kinds of answer that `explain` can open


def intent_of(model: str, batches: list[list[str]], *, wants_class: bool, with_facts: bool = False) -> Intent:
    """An ID that comes twice in one request counts once."""
    sizes = [len(set(batch)) for batch in batches]
    ids, largest = sum(sizes), max(sizes, default=0)
    return Intent(
        model=model, ids=ids, requests=len(sizes), largest=largest, wants_class=wants_class, with_facts=with_facts
    )


def in_requests(ids: Iterable[str], size_of: Callable[[str], int] | None = None) -> Iterator[list[str]]:
    """Cut any number of IDs into requests that keep to the limits. No IDs make one empty request."""
    batch: list[str] = []
    size = 0
    for record in ids:
        if not isinstance(record, str):
            raise TypeError(f"an ID is text, and not {type(record).__name__}")
        length = size_of(record) if size_of else len(record.encode())
        if batch and (len(batch) == MAX_IDS or size + length > MAX_IDS_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(record)
        size += length
    yield batch
