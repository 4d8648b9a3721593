"""Trying one's own table on real daemons, all on this machine. That hides nothing from whoever runs it."""

HIDES_NOTHING = (
    "This is a trial grid: every party runs on this machine, so it hides nothing from whoever runs it. "
    "It shows what a real grid would learn from the same table."
)
