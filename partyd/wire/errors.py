"""The errors that `partyd.client` raises, under the module name that its first release gave them."""

from partyd.base.errors import Denied, GridError, OpenError, Unreachable

__all__ = ["Denied", "GridError", "OpenError", "Unreachable"]
