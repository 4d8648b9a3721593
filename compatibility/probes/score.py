"""A program written against `Client.score` as it was first released. It prints the scores for each question."""

import json
import sys

from partyd.client import Client

FIELDS = ("id", "probabilities", "value", "missing_at", "withheld")

replies = []
for question in json.loads(sys.argv[1]):
    with Client(**question["connection"]) as client:
        scores = client.score(question["model"], question["ids"], facts=question["facts"], timeout=60)
    listed = [{field: getattr(one, field) for field in FIELDS} for one in scores]
    replies.append({"classes": scores.classes, "scores": listed})
print(json.dumps(replies))
