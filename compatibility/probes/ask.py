"""A program written against the first release's `partyd.client`. It prints the answers, or its error's class."""

import json
import sys

from partyd.client import Client, Denied, GridError, Unreachable

address, party, ca, certificate, key, model, *ids = sys.argv[1:]
try:
    with Client(address, party=party, ca=ca, certificate=certificate, key=key) as client:
        answers = client.classify(model, ids, timeout=60)
    print(json.dumps([{"id": one.id, "label": one.label, "missing_at": one.missing_at} for one in answers]))
except GridError as error:
    public = next(kind for kind in (Denied, Unreachable, GridError) if isinstance(error, kind))
    print(json.dumps({"error": public.__name__, "message": str(error)}))
