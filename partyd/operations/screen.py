"""What an operator reads before a join or a grant: one short screen, and the rest on request."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from partyd.base.text import printable
from partyd.config import DataConfig, PartyConfig
from partyd.grid.grid_file import Grid
from partyd.table import Table
from partyd.table.faults import counted
from partyd.table.review.report import grave_doubts
from partyd.terms.learners import learner_of
from partyd.training.disclosure import brief
from partyd.training.disclosure.names import Standpoint
from partyd.wire.pb.session_pb2 import Terms

Sections = dict[str, list[str]]  # the points to read, under their headings

# The most words under each heading. With the headings, the title and a question, they stay within 300.
WORDS = {
    "Who": 22,
    "Why": 28,
    "Our data": 30,
    "Could open": 34,
    "Opened": 47,
    "Answers": 46,
    "Terms": 28,
    "Warnings": 18,
}
_WIDTH = 100
_MARGIN = 12
_LETTERS_A_WORD = 10
_LONGEST_WORD = 70  # so that a terminal's line has room for it


@dataclass(frozen=True)
class Screen:
    """All its text is printable, and some of it is other people's."""

    title: str
    first: dict[str, str]  # by the headings of `WORDS`
    details: Sections
    errors: list[str]  # in this party's own tables. With any, it cannot consent

    def first_text(self) -> str:
        return "\n".join(_wrapped(text, f"{heading}:".ljust(_MARGIN)) for heading, text in self.first.items())

    def detail_texts(self) -> dict[str, str]:
        return {title: "\n".join(_wrapped(line, "  - ") for line in lines) for title, lines in self.details.items()}


def _wrapped(text: str, start: str) -> str:
    """Every further line is indented, so that other people's text cannot pass for a heading."""
    return textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start), break_on_hyphens=False)


def compose(title: str, points: dict[str, str], details: Sections, errors: list[str]) -> Screen:
    first = {heading: clipped(points[heading], most) for heading, most in WORDS.items() if points.get(heading)}
    full = {printable(heading): list(map(printable, lines)) for heading, lines in details.items() if lines}
    return Screen(title, first, full, errors)


def clipped(text: str, most: int) -> str:
    """Printable, and in at most that many words."""
    words = [piece for word in printable(text).split() for piece in textwrap.wrap(word, _LONGEST_WORD)[:1]]
    kept = words[:most]
    while len(" ".join(kept)) > most * _LETTERS_A_WORD:
        kept.pop()
    return " ".join(kept) + "..." * (" ".join(kept) != " ".join(printable(text).split()))


def some_of(items: Sequence[str], words: int) -> str:
    """As many as fit in that many words, and the number of the others."""
    for count in range(min(len(items), words), 0, -1):
        text = ", ".join(items[:count]) + f" and {len(items) - count:,} more" * (count < len(items))
        if clipped(text, words) == text:
            return text
    return f"{len(items):,} in all"


def who(grid: Grid, me: str) -> str:
    def named(member: str) -> str:
        notes = [clipped(grid.seat(member).organisation or "", 3)]
        notes += ["helper"] if member in grid.helper_names else ["label"] * (grid.seat(member).column == grid.columns)
        return f"{member} ({', '.join(filter(None, notes))})" if any(notes) else member

    layer = grid.seat(me).layer
    others = sorted((one for one in grid.members if one != me), key=lambda one: grid.seat(one).layer not in (0, layer))
    return f"We, {me}, with {some_of(list(map(named, others)), WORDS['Who'] - 4)}."


def why(purpose: str, said_by: str) -> str:
    return f'{said_by} "{clipped(purpose, WORDS["Why"] - 6)}"' if purpose else "No purpose was stated."


def own_data(tables: Sequence[Table]) -> str:
    if not tables:
        return "None: a helper holds only shares."
    names = list(dict.fromkeys(f'"{clipped(one.name, 4)}"' for table in tables for one in table.attributes))
    size = counted(sum(len(table.ids) for table in tables), "row") + f" in {len(tables):,} tables" * (len(tables) > 1)
    label = next((f', the label "{clipped(table.label.name, 3)}"' for table in tables if table.label), "")
    # The one line of warnings goes to those on privacy.
    slip = "A likely slip would spoil the model: see --details. " * any(grave_doubts(one, False) for one in tables)
    start = f"{slip}{size}{label}, and {counted(len(names), 'attribute')}"
    return f"{start}: {some_of(names, WORDS['Our data'] - len(start.split()) - 1)}." if names else f"{start}."


def consequences(
    config: PartyConfig, grid: Grid, terms: Terms, data: Sequence[DataConfig], is_left_out: bool = False
) -> dict[str, str]:
    at = Standpoint(grid, terms, config.party)
    return {
        "Could open": " ".join(brief.who_could_open(at)),
        "Opened": " ".join(brief.what_is_opened(at)),
        "Answers": " ".join(_answers(config, grid, terms, is_left_out) + _labels(grid, config.party, data)),
    }


def _answers(config: PartyConfig, grid: Grid, terms: Terms, is_left_out: bool) -> list[str]:
    rules, me = config.policy.classify, config.party
    if grid.columns == 1:
        return ["Each party asks its own copy, without limit. A small leaf can give away labels."]
    askers = [one for one in brief.answering_for(grid, terms, me) if rules.askers is None or one in rules.askers]
    if not askers:
        return ["No other party may ask through us."]
    what = "scores" if learner_of(terms) == "boost" and "score" in rules.answers else "labels"
    repeats = "any number of times" if rules.repeats_per_id is None else f"{rules.repeats_per_id:,} times a month"
    if me in grid.helper_names:
        return [f"{some_of(askers, 6)} may ask for {what} through us. Answers tell of the other parties' data."]
    return [
        f"{some_of(askers, 5)} may ask for {what}, {repeats} for one ID.",
        *["One answer can give away our attributes for that person."] * (not is_left_out),
    ]


def _labels(grid: Grid, me: str, data: Sequence[DataConfig]) -> list[str]:
    epsilon = next((one.label_epsilon for one in data if one.label_epsilon is not None), None)
    if grid.columns == 1 or grid.seat(me).column != grid.columns:
        return [] if epsilon is None else [f"Our labels have noise, at ε={epsilon:g}."]
    # Even a party that may not ask sees which of its own tests were chosen.
    bound = "Setting `data.label_epsilon` bounds that."
    bound = bound if epsilon is None else f"Our `data.label_epsilon` bounds that, at ε={epsilon:g}."
    return ["Another party can shape its own table to learn some of our training labels.", bound]


def headlines(errors: Sequence[str], warnings: Sequence[str]) -> str:
    """The start of the gravest, which the details have in full."""
    if errors:
        return f"Our table has {counted(len(errors), 'error')}, so we cannot take part."
    if not warnings:
        return ""
    start = clipped(warnings[0].partition(". ")[0].rstrip("."), WORDS["Warnings"] - 2)
    return start + f" ({len(warnings) - 1:,} more)" * (len(warnings) > 1)
