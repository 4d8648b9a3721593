"""A table with texts, gaps, stray texts and dates, each of which bears on the label."""

import random
from datetime import date, timedelta

HEADER = ["income", "job", "since", "region", "class"]


def mixed_rows(count, seed, *, unseen=False):
    """With `unseen`, some cells have texts that no other rows have."""
    draw, rows = random.Random(seed), []
    for _ in range(count):
        amount, days = draw.uniform(0, 100), draw.randrange(2000)
        income = draw.choice([f"{amount:.2f}"] * 5 + ["", "?"] + ["n/a"] * unseen)
        job = draw.choice(["clerk", "cook", "café owner", ""] + ["pilot"] * unseen)
        since = draw.choice([str(date(2019, 1, 1) + timedelta(days))] * 6 + [""])
        region = draw.choice(["north", "south"] + ["west"] * unseen)
        points = {"": 0, "?": 3}.get(income, amount > 50) + (job in ("cook", "")) + (days > 1000 if since else 2)
        rows.append([income, job, since, region, "yes" if points + (region == "north") > 2 else "no"])
    return rows


def records_of(rows):
    return [dict(zip(HEADER, row, strict=True)) for row in rows]
