"""A config file as it is written. One that is cut short can be valid, and would lack the bounds that came last."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from partyd.base.errors import ConfigError
from partyd.base.files import read_failure
from partyd.base.yaml_file import MAX_BYTES, read_values

Key = tuple[str, ...]


@dataclass(frozen=True)
class Written:
    keys: list[Key]  # of each value, in the file's order
    last_line: bytes  # with its line break, if it has one

    @classmethod
    def read(cls, path: Path) -> Self:
        keys = list(_keys(read_values(path), ()))
        try:
            with path.open("rb") as file:
                lines = file.read(MAX_BYTES).splitlines(keepends=True)
        except OSError as error:
            raise read_failure(path, error) from None
        return cls(keys, next(filter(bytes.strip, reversed(lines)), b""))

    def may_go_on(self, section: str) -> bool:
        """Whether more of this section could still come: nothing follows it, or it is not there."""
        sections = [key[0] for key in self.keys if key]
        return not self._is_closed() and (section not in sections or sections[-1] == section)

    def _is_closed(self) -> bool:
        return self.last_line.rstrip() in (b"...", b"}") or self.last_line.startswith(b"{")

    def check_whole(self, path: Path, section: str, earlier: "Written") -> None:
        """Raise if this section, which has changed, looks like what a broken-off write leaves."""
        if not self.may_go_on(section):
            return
        mend = "If it is whole, end it with a line of `...`."
        if not self.last_line.endswith((b"\n", b"\r")) and self.last_line != earlier.last_line:
            raise ConfigError(f"{path} may be cut short, since it ends within a line. {mend}")
        now, before = set(self.keys), set(earlier.keys)
        kept = {key[:length] for key in now for length in range(1, len(key) + 1)}  # an empty `{}` may have been filled
        lost = [key for key in earlier.keys if key[:1] == (section,) and key not in kept]
        is_in_order = [key for key in self.keys if key in before] == [key for key in earlier.keys if key in now]
        if lost and not (is_in_order and self.keys[-1:] == earlier.keys[-1:]):
            raise ConfigError(f"{path} may be cut short, since it ends without `{'.'.join(lost[0])}`. {mend}")


def _keys(values: object, place: Key) -> Iterator[Key]:
    """A list of a table, such as `ignore`, counts by its length. One of `policy` only allows less if it is cut."""
    if isinstance(values, dict) and values:
        for key, value in values.items():
            yield from _keys(value, (*place, str(key)))
    elif isinstance(values, list) and place[:1] in (("data",), ("tables",)):
        yield from ((*place, str(number)) for number in range(1, len(values) + 1))
    else:
        yield place
