"""Writing a web page that an operator asked for."""

from pathlib import Path

from partyd.base.files import for_owner, write_failure


def write_page(path: Path, page: str) -> None:
    """A new file is for its owner alone."""
    try:
        with open(path, "w", encoding="utf-8", opener=for_owner) as file:
            file.write(page)
    except OSError as error:
        raise write_failure(path, error) from None
