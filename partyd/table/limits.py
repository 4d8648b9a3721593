"""How large a table may be."""

MAX_ROWS = 2**24 - 1
MAX_ATTRIBUTES = 1_000  # at one party
MAX_VALUES = 4_096  # of one attribute
MAX_CLASSES = 256
MAX_WEIGHT = 1_000  # of one row
MAX_CELL_BYTES = 4_096  # as UTF-8
MAX_LINE_BYTES = 16 << 20
MAX_FILE_BYTES = 2 << 30  # once unpacked
MAX_SHEET_CELLS = 50_000_000  # in the rectangle that a worksheet's cells span
LEAST_EPSILON, MOST_EPSILON = 0.01, 20  # of label noise
