"""The screen that an operator reads before a join or a grant, and the question."""

from dataclasses import dataclass

from gridid3.notebook import in_notebook
from partyd.base.errors import OpenError
from partyd.model.render.markup import escaped
from partyd.operations.screen import Screen

_CELL = 'style="text-align: left; vertical-align: top"'


@dataclass(frozen=True, repr=False)
class Consent:
    screen: Screen
    details: bool
    outcome: str = ""

    def __repr__(self) -> str:
        rest = [f"\n{title}\n{text}" for title, text in self.screen.detail_texts().items()]
        rest = rest if self.details else ["details=True shows the rest."]
        return "\n".join([self.screen.title, self.screen.first_text(), *rest, self.outcome]).rstrip()

    def _repr_html_(self) -> str:
        screen = self.screen
        first = "".join(
            f"<tr><th {_CELL}>{escaped(heading)}</th><td {_CELL}>{escaped(text)}</td></tr>"
            for heading, text in screen.first.items()
        )
        rest = "".join(
            f"<p><b>{escaped(title)}</b></p><ul>{''.join(f'<li>{escaped(line)}</li>' for line in lines)}</ul>"
            for title, lines in screen.details.items()
        )
        # Other people wrote some of this, and a notebook would typeset what stands between dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escaped(screen.title)}</b></p><table>{first}</table>'
            f"<details{' open' * self.details}><summary>All that is disclosed</summary>{rest}</details>"
            f"<p><b>{escaped(self.outcome)}</b></p></div>"
        )

    def ask(self, question: str) -> bool:
        """Show the screen, and wait for a yes or a no. Anything else decides nothing, and raises."""
        if in_notebook():
            from IPython.display import display

            display(self)
        else:
            print(self)
        try:
            typed = input(f"{question} [yes/no, Enter for later] ").strip().lower()
        except (EOFError, OSError, RuntimeError):  # nobody is there, as in a notebook that a program runs
            typed = ""
        if typed not in ("y", "yes", "n", "no"):
            raise OpenError("Nothing is decided. Call this again and answer, or give yes=True to agree unasked.")
        return typed.startswith("y")
