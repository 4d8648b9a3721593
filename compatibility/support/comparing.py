"""Comparing JSON, where today's may have more keys than a release's."""


def differences(released, today, path=""):
    """Each place where today's value lacks or changes something of the release's."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from differences(value, today[key], f"{path}.{key}")
            else:
                yield f"{path}.{key} is gone"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for place, (old, new) in enumerate(zip(released, today, strict=True)):
            yield from differences(old, new, f"{path}[{place}]")
    elif released != today:
        yield f"{path} was {released!r:.300}, and is {today!r:.300}"


def changes(released, today):
    """The differences between two sets of outputs, by command and member."""
    found = []
    for (command, member), output in today.items():
        old = released[command, member]
        if command == "partyd doctor":  # its findings name the release, and a later one may check more
            old = {"ok": old["ok"]}
        elif command == "partyd check":  # it gives the file's path, which is another in each copy of a grid
            old = _without_file(old) | {"records": _without_file(old["records"])}
        found += differences(old, output, f"`{command}` at {member}: ")
    return found


def _without_file(report):
    return {key: value for key, value in report.items() if key != "file"}


def keys(value, path=""):
    """The path of each key at any depth, and the kind of value at each path."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    elif value is not None:
        yield f"{path} is {'a number' if type(value) in (int, float) else f'a {type(value).__name__}'}"


def assert_none(faults, heading):
    faults = sorted(faults)
    assert not faults, "\n  ".join([heading, *faults[:40]])
