"""Who a certificate says its holder is.

The common name and one DNS name of a certificate both carry the identity:
`coordinator.gridid3`, `p11.party.gridid3`, `scoring.p11.client.gridid3` for a client of p11, or `p11.monitor.gridid3`
for whoever reads p11's metrics.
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
    role: Literal["coordinator", "party", "client", "monitor"]
    name: str
    party: str = ""  # the one daemon that a client or a monitor may call

    @classmethod
    def of_daemon(cls, name: str) -> Self:
        return cls("coordinator" if name == COORDINATOR else "party", name)

    @classmethod
    def of_monitor(cls, member: str) -> Self:
        return cls("monitor", "monitor", member)

    @classmethod
    def parse(cls, common_name: str) -> Self | None:
        if common_name == f"{COORDINATOR}.{DOMAIN}":
            return cls("coordinator", COORDINATOR)
        if found := re.fullmatch(rf"({NAME_PATTERN})\.party\.{DOMAIN}", common_name):
            return cls("party", found[1])
        if found := re.fullmatch(rf"({NAME_PATTERN})\.({NAME_PATTERN})\.client\.{DOMAIN}", common_name):
            return cls("client", found[1], found[2])
        if found := re.fullmatch(rf"({NAME_PATTERN})\.monitor\.{DOMAIN}", common_name):
            return cls.of_monitor(found[1])
        return None

    @property
    def is_daemon(self) -> bool:
        return self.role in ("coordinator", "party")

    @property
    def common_name(self) -> str:
        parts = {
            "coordinator": [COORDINATOR],
            "party": [self.name, "party"],
            "client": [self.name, self.party, "client"],
            "monitor": [self.party, "monitor"],
        }
        return ".".join([*parts[self.role], DOMAIN])

    def __str__(self) -> str:
        return {"client": f"client {self.name}", "monitor": f"monitor of {self.party}"}.get(self.role, self.name)
