"""What a session discloses and to whom. `join`, the stored model and the docs all take it from table.txt."""

from partyd.training.disclosure.session import alignment, coalitions, disclosures, roles

__all__ = ["alignment", "coalitions", "disclosures", "roles"]
