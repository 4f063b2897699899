"""Reads the tables of NumPy, pandas, xarray, polars and Arrow as numbers with labels."""
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Optional, Sequence

import numpy as np

from ._job import Array, InputError

TIME_NAMES = ("time", "t", "date", "year")


@dataclass
class Table:
    values: Array
    rows: Optional[Sequence[object]] = None
    """What the rows' labels are, and then the labels."""
    columns: Optional[Sequence[object]] = None


def is_frame(value: object) -> bool:
    """True for a pandas DataFrame or Series."""
    return _package(value) == "pandas" and hasattr(value, "index") and hasattr(value, "iloc")


def is_table(value: object) -> bool:
    """True for an object with labels of its own, which a list of its numbers would lose."""
    return is_frame(value) or (_package(value) in ("xarray", "polars", "pyarrow") and getattr(value, "ndim", 1) > 0)


def with_time_index(data: Any) -> Any:
    """A first column that is named as the time is one, as it is in a file, unless the index holds times or names."""
    if not is_frame(data) or data.ndim == 1 or len(data.columns) < 2:
        return data
    counts_rows = data.index.name is None and data.index.dtype.kind in "iu"
    first = data.columns[0]
    repeats_index = data.iloc[:, 0].dtype.kind == "M" and data.index.name is None
    return data.set_index(first) if str(first).lower() in TIME_NAMES and (counts_rows or repeats_index) else data


def numbers(name: str, given: Any) -> Array:
    """An array of any shape, with NaN for what is masked, None or pandas.NA."""
    try:
        is_list = isinstance(given, (list, tuple))
        if is_list and any(map(np.ma.isMaskedArray, given)):
            given = [numbers(name, item) for item in given]
        array = np.asarray(given, dtype=object if is_list else None)
        if array.dtype.kind in "cmMV":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype == object:
            array = np.array([_number(item) for item in array.flat]).reshape(array.shape)
        values: Array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers, with any times or names as its index: {error}") from None
    if np.ma.isMaskedArray(given):  # type: ignore[no-untyped-call]
        values[np.ma.getmaskarray(given)] = np.nan  # type: ignore[no-untyped-call]
    return values


def read(name: str, given: Any) -> Table:
    """A table with two dimensions. That named "data" has a row for each step."""
    if _package(given) == "xarray":
        given = _from_xarray(name, given)
    if is_frame(given):
        table = _from_pandas(name, given.to_frame() if given.ndim == 1 else given)
    elif _package(given) in ("polars", "pyarrow") and hasattr(given, "columns"):
        table = _from_columns(name, given)
    elif hasattr(given, "keys") or isinstance(given, (str, bytes, type(None))) or hasattr(given, "__fspath__"):
        raise InputError(f"{name} cannot be a {type(given).__name__}; give an array or a data frame")
    else:
        table = Table(numbers(name, given))
    if table.values.ndim not in (1, 2):
        raise InputError(f"{name} must have one or two dimensions, and has {table.values.ndim}")
    if table.values.ndim == 1:
        table.values = table.values[:, None]
    return table


def time_labels(times: Any) -> list[str]:
    """Dates in ISO 8601. Clock times keep their offset from UTC, so that a day is a day when the clocks change."""
    if any(time is None or time != time for time in times):
        raise InputError("a time is missing")
    labels = [str(time.isoformat()) for time in times]
    is_daily = all(len(label) == 10 or (label[10:19] == "T00:00:00" and "." not in label) for label in labels)
    return [label[:10] for label in labels] if is_daily else labels


def _package(value: object) -> str:
    """The package of an object's class or, for a subclass of a known table, of that table."""
    names = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((name for name in names if name in ("pandas", "xarray", "polars", "pyarrow")), names[0])


def _number(item: Any) -> float:
    if isinstance(item, (np.datetime64, np.timedelta64, np.complexfloating)):
        raise TypeError(f"it has {item!r}")
    return np.nan if item is None or type(item).__name__ == "NAType" else float(item)


def _row_labels(index: Any, is_data: bool) -> Optional[list[object]]:
    """An index's name and then its labels, or nothing if it only counts the rows."""
    if type(index).__name__ == "RangeIndex" and index.name is None and (index.start, index.step) == (0, 1):
        return None
    if index.nlevels > 1:
        raise InputError("a table must have one level of index; unstack the sites into columns")
    if hasattr(index, "total_seconds"):
        return ["time", *index.total_seconds()]
    if type(index).__name__ == "CFTimeIndex" and index.calendar not in ("standard", "proleptic_gregorian"):
        raise InputError(f"times in the {index.calendar} calendar are read only from a NetCDF file, by the command")
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if len(index) > 0 and hasattr(index[0], "isoformat"):
        return ["time", *time_labels(index)]
    return [index.name or ("time" if is_data or index.dtype.kind in "iuf" else "name"), *index]


def _from_pandas(name: str, frame: Any) -> Table:
    for column, kind in frame.dtypes.items():
        if kind.kind in "mM":
            raise InputError(f"the column {column!r} of {name} holds times; make it the index with set_index")
    columns = None if type(frame.columns).__name__ == "RangeIndex" else list(frame.columns)
    return Table(numbers(name, frame.to_numpy()), _row_labels(frame.index, name == "data"), columns)


def _from_xarray(name: str, array: Any) -> Any:
    """A pandas object with the time down its rows, whichever dimension that is."""
    if not hasattr(array, "dtype") or array.ndim not in (1, 2):
        raise InputError(
            f"{name} must be an xarray DataArray with one or two dimensions; "
            "pick a variable, and stack or select along the other dimensions"
        )
    dated = [own for own in array.coords.values() if own.ndim == 1 and _holds_dates(own)]
    named = [dimension for dimension in array.dims if str(dimension).lower() in (*TIME_NAMES, "step")]
    dated.sort(key=lambda own: (own.dims[0] not in named, own.name not in array.dims))
    if dated and (dated[0].dims[0] in named or dated[0].name in array.dims or not named):
        array = array.swap_dims({dated[0].dims[0]: dated[0].name}).transpose(dated[0].name, ...)
    elif named:
        array = array.transpose(named[0], ...)
    frame = array.to_pandas()
    if frame.ndim == 2 and frame.columns.nlevels > 1:
        frame.columns = ["_".join(map(str, cell)) for cell in frame.columns]
    return frame if array.dims[0] in array.coords else frame.rename_axis(None)


def _holds_dates(coordinate: Any) -> bool:
    return bool(coordinate.dtype.kind == "M" or (coordinate.size > 0 and hasattr(coordinate.values[0], "isoformat")))


def _is_saved_index(key: str, items: list[Any]) -> bool:
    """Arrow keeps a pandas index as a column. One of dates gives the times, and any other is no reading."""
    return key.startswith("__index_level_") and not (items and hasattr(items[0], "isoformat"))


def _from_columns(name: str, frame: Any) -> Table:
    """A polars or Arrow table has no index, so a column of dates, or a first one of times or names, labels its rows."""
    if hasattr(frame, "collect"):
        raise InputError(f"{name} is a polars LazyFrame; collect it first")
    columns = dict(frame.to_pydict() if hasattr(frame, "to_pydict") else frame.to_dict(as_series=False))
    columns = {key: items for key, items in columns.items() if not _is_saved_index(key, items)}
    samples = {key: next((item for item in items if item is not None), None) for key, items in columns.items()}
    dated = [key for key, item in samples.items() if hasattr(item, "isoformat")]
    first = next(iter(columns), "")
    rows: Optional[list[object]] = None
    if dated:
        rows = ["time", *time_labels(columns.pop(dated[0]))]
    elif len(columns) > 1 and (first.lower() in TIME_NAMES or isinstance(samples[first], str)):
        rows = [first, *(item.total_seconds() if isinstance(item, timedelta) else item for item in columns.pop(first))]
    values = [numbers(f"the column {key!r} of {name}", items) for key, items in columns.items()]
    return Table(np.array(values).T, rows, list(columns))
