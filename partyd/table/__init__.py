"""From a party's file to coded columns.

Names are loaded on first use, so that reading a config file does not load numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from partyd.table.cells.ids import clean_id as clean_id
    from partyd.table.cells.ids import mangled_ids as mangled_ids
    from partyd.table.cells.sameness import name_key as name_key
    from partyd.table.cells.sameness import value_key as value_key
    from partyd.table.column import Column as Column
    from partyd.table.column import Profile as Profile
    from partyd.table.domain import Domain as Domain
    from partyd.table.reader import read_cells as read_cells
    from partyd.table.reader import read_table as read_table
    from partyd.table.review.report import Report as Report
    from partyd.table.review.report import describe as describe
    from partyd.table.settings import Kind as Kind
    from partyd.table.settings import ReadSettings as ReadSettings
    from partyd.table.sources.id_list import read_ids as read_ids
    from partyd.table.table import Table as Table
else:
    _MODULES = {
        "column": ["Column", "Profile"],
        "domain": ["Domain"],
        "cells.ids": ["clean_id", "mangled_ids"],
        "sources.id_list": ["read_ids"],
        "cells.sameness": ["name_key", "value_key"],
        "reader": ["read_cells", "read_table"],
        "review.report": ["Report", "describe"],
        "settings": ["Kind", "ReadSettings"],
        "table": ["Table"],
    }
    __all__ = [name for names in _MODULES.values() for name in names]

    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
