"""Other libraries' data frames to pandas."""

from typing import Any

import numpy as np
import pandas as pd

from blockel.errors import InputError


def as_pandas(data: Any) -> pd.DataFrame:
    """From pandas, polars, Arrow, a dict of columns, or whatever else narwhals knows."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, dict):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The data must be columns of equal length: {error}.") from None
    if type(data).__module__.startswith("pyarrow") and hasattr(data, "schema"):
        return from_arrow(data.read_all() if hasattr(data, "read_all") else data)

    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.DataFrame):  # Polars' own to_pandas would need pyarrow.
        return pd.DataFrame({name: _values(frame[name]) for name in frame.columns}, copy=False)
    if hasattr(data, "to_pandas") and isinstance(converted := data.to_pandas(), pd.DataFrame):
        return converted
    raise InputError(
        f"The data must be a data frame, not {type(data).__name__}. "
        "blockel.read_table(path) reads one from a file."
    )


def from_arrow(table: Any) -> pd.DataFrame:
    # As floats, long ids with a null among them would merge.
    frame = table.to_pandas(date_as_object=False, integer_object_nulls=True)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype == object and pd.api.types.infer_dtype(column) == "integer":
            numbers = column.astype(float)
            if numbers.abs().max() < 2**53:
                frame.isetitem(position, numbers)
    return frame


def without_arrow(column: pd.Series) -> pd.Series:
    """The same column in pandas' ordinary types, if it is held in Arrow's."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column

    import pyarrow

    values = from_arrow(pyarrow.table({"values": pyarrow.array(column.array)}))["values"]
    return values.set_axis(column.index).rename(column.name)


def _values(column: Any) -> Any:
    import narwhals

    kind = column.dtype
    if kind in (narwhals.Int128, narwhals.UInt128):  # NumPy has no such type.
        return np.array(column.to_list(), dtype=object)
    if kind.is_integer() and column.null_count():
        return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    if kind == narwhals.Datetime and kind.time_zone:
        in_utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(in_utc, tz="UTC").tz_convert(kind.time_zone)
    if kind == narwhals.Date:
        return column.cast(narwhals.Datetime("ms")).to_numpy()
    if kind.is_integer() or kind.is_float() or kind in (narwhals.Datetime, narwhals.Duration):
        return column.to_numpy()
    values = np.fromiter(column.to_list(), dtype=object, count=len(column))
    if kind == narwhals.Enum:
        return pd.Categorical(values, list(kind.categories))
    if kind == narwhals.Categorical:
        return pd.Categorical(values)
    return pd.array(values, dtype="boolean") if kind == narwhals.Boolean else values
