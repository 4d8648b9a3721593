"""The versions of the wire that this release speaks.

1. ID3.
2. Boosting, pruning, and `sealed` between two parties.
3. A member can be one of three judges. No terms need it: members ask each other with `Hello` in each attempt.
"""

WIRE_VERSION = 1  # the oldest
NEWEST_WIRE_VERSION = 3
