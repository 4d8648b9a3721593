"""`python -m partyd.training.disclosure`, run in a checkout, writes the table into the docs."""

from pathlib import Path

import click

from partyd.training.disclosure.page import regenerated


@click.command()
@click.argument("page", type=click.Path(exists=True, dir_okay=False), default="docs/design/disclosure.md")
def main(page: str) -> None:
    """Write the disclosure table into PAGE, between its two marks."""
    path = Path(page)
    try:
        path.write_text(regenerated(path.read_text(encoding="utf-8")), encoding="utf-8")
    except ValueError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
