"""A member's web console. Like the commands, it parses, calls an operation and shows what that returns."""

from importlib.util import find_spec

from partyd.base.errors import ConfigError


def require_extra() -> None:
    if not all(map(find_spec, ("flask", "waitress"))):
        raise ConfigError("The console needs an extra. Run `pip install 'gridid3[console]'`.")
