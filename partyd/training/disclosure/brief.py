"""The gravest of what table.txt says, in the few sentences of a first screen. Each list has the gravest first."""

from partyd.grid.grid_file import Grid
from partyd.terms.learners import learner_of
from partyd.training.disclosure.names import NAMES, Standpoint
from partyd.training.disclosure.session import could_open
from partyd.training.roles import judges_of, trios_of
from partyd.wire.pb.session_pb2 import Terms

# What each term of `DisclosingTerm` opens.
TERM_OPENS = {
    "explain": "each column's importance",
    "validation": "held-out losses to the label's holder",
    "keep_unmatched": "each pair's shared IDs",
    "weighted": "the rough total weight",
    "monotone": "whether constraints exist",
    "early_stopping": "the best number of trees",
    "sample_tests": "hints of the chosen tests",
    "seed": "whether tables changed",
}
_MOST_NAMED = 3


def who_could_open(at: Standpoint) -> list[str]:
    grid, terms = at.grid, at.terms
    judges = judges_of(grid, terms)
    pooled = f"{could_open(NAMES['two_of_three_judges' if judges[2:] else 'judges'].in_session(at), grid)} pooled sums."
    of_judges = [pooled] if len(grid.members) > 2 else []
    if at.me in grid.helper_names:
        holds_tables = any(at.me in trio for trio in trios_of(grid, terms).values())
        return ["We and one more member of a trio could together open its layer's tables."] * holds_tables + of_judges
    return [_of_own_table(at), *of_judges]


def _of_own_table(at: Standpoint) -> str:
    grid, terms = at.grid, at.terms
    if pair := NAMES["trio_pairs"].in_session(at):
        return f"{could_open(pair, grid)} our whole table."
    if terms.protocol == "horizontal-merge":
        return "A party of layer 1 and one of each other layer could together open our whole table."
    is_in_ring = grid.columns == 1 or terms.protocol == "vertical-merge"
    if is_in_ring and (ring := NAMES["ring_neighbours"].in_session(at)):
        who = ring if ring.count(",") < _MOST_NAMED else "all the others in our column's ring"
        return f"{could_open(who, grid)} our counts by class and value."
    if terms.protocol == "vertical-merge":
        return "Each party of our layer alone sees counts that can give single rows away."
    return "No other organisations, even together, are given enough to open our table."


def what_is_opened(at: Standpoint) -> list[str]:
    """To members that do not collude."""
    grid, terms = at.grid, at.terms
    found = []
    if terms.protocol.endswith("-merge"):
        found.append("Parties see class counts at every node, which can give labels away.")
    if grid.columns == 1:
        found.append("Every party gets the whole model.")
    elif at.me in grid.helper_names:
        found.append("We see sizes and shares, but no name, value, label or ID.")
    if at.me not in grid.helper_names:
        found += ["Our layer learns which IDs it shares."] * (grid.columns > 1)
        found += ["Our column sees our attributes' names, values and bin edges."] * (grid.layers > 1)
    shape = "the tree's shape" if learner_of(terms) == "id3" else "each level's column"
    found.append(f"All learn row counts, attributes' sizes and {shape}.")
    if opened := [words for name, words in TERM_OPENS.items() if getattr(terms, name)]:
        found.append(f"The terms also open {', '.join(opened[:2])}{', and more' * (len(opened) > 2)}.")
    return found


def answering_for(grid: Grid, terms: Terms, me: str) -> list[str]:
    """The other parties whose questions this member helps to answer, unless its policy forbids that."""
    if grid.columns == 1:
        return []
    if me not in grid.helper_names:
        return [party for party in grid.layer(grid.seat(me).layer) if party != me]
    trios = trios_of(grid, terms) if learner_of(terms) == "boost" else {}
    return [party for party in grid.names if me in trios.get(grid.seat(party).layer, [])]
