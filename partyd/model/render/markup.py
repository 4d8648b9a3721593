"""Small pieces of HTML."""

import html

from partyd.base.text import printable


def escaped(text: str) -> str:
    """Text for an element, in ASCII, so that the page survives any encoding of standard output."""
    return html.escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode()


def badge(column: int) -> str:
    return f'<span class="badge c{column}">{column}</span>'
