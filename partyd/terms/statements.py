"""What people state in their own words: a purpose, and an approver's name. Nothing checks that they are true."""

from partyd.base.errors import OpenError

PURPOSE_WIRE_VERSION = 3  # an older daemon would drop a session's purpose, and its operator would never see it

_LONGEST_PURPOSE = 500
_LONGEST_NAME = 100


def check_purpose(text: str) -> str:
    return _checked(text, _LONGEST_PURPOSE, "--purpose must say what the training is for")


def check_approver(text: str) -> str:
    return _checked(text, _LONGEST_NAME, "--approver must be a name")


def _checked(text: str, longest: int, rule: str) -> str:
    if not text.strip() or len(text) > longest:
        raise OpenError(f"{rule}, in up to {longest} characters.")
    try:
        text.encode()
    except UnicodeError:
        raise OpenError(f"{rule}, in valid text. Check the terminal's encoding.") from None
    return text
