"""Who a certificate says its holder is.

The common name and one DNS name of a certificate both carry the identity:
`coordinator.gridid3`, `p11.party.gridid3`, or `scoring.p11.client.gridid3` for a client of p11.
"""

import re
from dataclasses import dataclass
from typing import Literal, Self

DOMAIN = "gridid3"
COORDINATOR = "coordinator"
NAME_PATTERN = r"[a-z0-9](?:[a-z0-9-]{0,22}[a-z0-9])?"
NAME_RULE = "up to 24 lower-case letters, digits and inner hyphens"


@dataclass(frozen=True)
class Identity:
    role: Literal["coordinator", "party", "client"]
    name: str
    party: str = ""  # the one party that a client may call

    @classmethod
    def of_daemon(cls, name: str) -> Self:
        return cls("coordinator" if name == COORDINATOR else "party", name)

    @classmethod
    def parse(cls, common_name: str) -> Self | None:
        if common_name == f"{COORDINATOR}.{DOMAIN}":
            return cls("coordinator", COORDINATOR)
        if found := re.fullmatch(rf"({NAME_PATTERN})\.party\.{DOMAIN}", common_name):
            return cls("party", found[1])
        if found := re.fullmatch(rf"({NAME_PATTERN})\.({NAME_PATTERN})\.client\.{DOMAIN}", common_name):
            return cls("client", found[1], found[2])
        return None

    @property
    def common_name(self) -> str:
        parts = {
            "coordinator": [COORDINATOR],
            "party": [self.name, "party"],
            "client": [self.name, self.party, "client"],
        }
        return ".".join([*parts[self.role], DOMAIN])

    def __str__(self) -> str:
        return f"client {self.name}" if self.role == "client" else self.name
