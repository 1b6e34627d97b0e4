"""The largest inputs that blockel accepts. Each is checked before the memory is spent."""

from blockel import bounds
from blockel.errors import InputError

ROWS = 10_000_000
FILE_COLUMNS = 20_000
FILE_CELLS = 200_000_000
FILE_BYTES = 4_000_000_000
FACTOR_LEVELS = 200
COEFFICIENTS = 300
INDEX_COLUMNS = 50
CANDIDATES = 10_000
COPIES = 1_000
CURVES = 30
PAIRS = 500
MEANS = 10_000
MODEL_CELLS = 200_000_000
CLUSTER_SIZE = 10_000
BASIS_SIZE = bounds.BASIS_SIZE
RESAMPLES = 100_000


def enforce(count: int, limit: int, what: str, advice: str = "") -> None:
    """Refuse a `count` above `limit`. `what` starts the message."""
    if count > limit:
        raise InputError(f"{what}: {count:,}, and the limit is {limit:,}. {advice}".rstrip())


def enforce_table_size(rows: int, columns: int) -> None:
    """Refuse a file that is too large, from its header or from what has been read so far."""
    enforce(columns, FILE_COLUMNS, "Too many columns in the file")
    enforce(rows, ROWS, "Too many rows in the file")
    advice = "Save a copy with only the model's columns."
    enforce(rows * columns, FILE_CELLS, "Too many cells in the file", advice)
