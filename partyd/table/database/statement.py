"""Where a statement ends. People leave a semicolon and comments after it, which cannot stand in a subquery."""

import re

_PLAIN = r"""'[^']*'|"[^"]*"|--[^\n]*|/\*|\w[\w$]*|\S"""
_SQLITE = re.compile(rf"`[^`]*`|\[[^\]]*\]|{_PLAIN}")
_POSTGRESQL = re.compile(rf"(?s)[eE]'(?:[^'\\]|\\.|'')*'|(\$(?:[^\W\d]\w*)?\$).*?\1|{_PLAIN}")


def trimmed(sql: str, is_sqlite: bool) -> str:
    tokens, at, end = _SQLITE if is_sqlite else _POSTGRESQL, 0, 0
    while token := tokens.search(sql, at):
        at = token.end()
        if token[0] == "/*":
            at = _after_comment(sql, at, nests=not is_sqlite)
        elif not token[0].startswith(("--", ";")):
            end = at
    return sql[:end]


def _after_comment(sql: str, start: int, nests: bool) -> int:
    depth = 1
    for mark in re.compile(r"\*/|/\*" if nests else r"\*/").finditer(sql, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return len(sql)
