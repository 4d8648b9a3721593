"""The errors that users see. Each message names the cause and the mend."""


class GridError(Exception):
    """A failure with a message for the operator of the party where it arose.

    The message may quote names, values and IDs, so it never leaves that party. `public` is what the others hear.
    """

    public = "it hit a fault of its own"

    def __init__(self, message: str, *, public: str | None = None) -> None:
        super().__init__(message)
        if public is not None:
            self.public = public


class ConfigError(GridError):
    """A config file, grid file or certificate cannot be used."""

    public = "its configuration cannot be used"


class DataError(GridError):
    """This party's table cannot be used."""

    public = "its table cannot be used"


class Unavailable(DataError):
    """This party's database is down or slow. Trying again may help."""


class StorageError(GridError):
    """Stored state cannot be read or written."""

    public = "it cannot read or write its state folder"


class OpenError(GridError):
    """A failure whose message holds nothing private, and so is passed on whole."""

    def __init__(self, message: str) -> None:
        super().__init__(message, public=message)


class Denied(OpenError):
    """The caller, or what it asks for, is not allowed."""


class TooLarge(OpenError):
    """A session's terms ask for more work than a limit or a memory budget allows."""


class PeerError(OpenError):
    """Another party broke the protocol."""

    def __init__(self, peer: str, fault: str) -> None:
        super().__init__(f"{peer} {fault}. Check that it runs a sound copy of the same gridid3 release.")
        self.peer = peer


class Unreachable(OpenError):
    """Another daemon does not answer. Trying again may help."""

    def __init__(self, peer: str, message: str) -> None:
        super().__init__(message)
        self.peer = peer
