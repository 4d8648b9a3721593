"""Changing stored files, as a release, a backup or a bad disk would."""

import json


def as_released(path, without=(), **changes):
    """Rewrite a stored object with no checksum, so that the changes do not count as damage."""
    fields = json.loads(path.read_text()) | changes
    path.write_text(json.dumps({key: value for key, value in fields.items() if key not in ("checksum", *without)}))


def flipped(content, place, mask=1):
    return content[:place] + bytes([content[place] ^ mask]) + content[place + 1 :]
