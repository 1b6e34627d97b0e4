"""Files to data frames."""

from blockel.tables.read import read_table

__all__ = ["read_table"]
