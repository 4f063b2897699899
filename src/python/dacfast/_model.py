"""Hands models, data and settings to a job."""
import json
import os
from typing import Any, Mapping, Optional, Union

import numpy as np

from ._job import InputError, Job

Model = Union[str, "os.PathLike[str]", Mapping[str, Any]]


def is_frame(value: object) -> bool:
    """True for a pandas DataFrame or Series."""
    return hasattr(value, "index") and hasattr(value, "to_numpy")


def _row_labels(index: Any, is_data: bool) -> Optional[list[object]]:
    """An index's name and then its labels, or nothing if it only counts the rows."""
    if type(index).__name__ == "RangeIndex" and index.name is None and (index.start, index.step) == (0, 1):
        return None
    if index.nlevels > 1:
        raise InputError("a table must have one level of index; unstack the sites into columns")
    if hasattr(index, "total_seconds"):
        return ["time", *index.total_seconds()]
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if not hasattr(index, "strftime"):
        return [index.name or ("time" if is_data or index.dtype.kind in "iuf" else "name"), *index]
    if (index == index.normalize()).all():
        return ["time", *index.strftime("%Y-%m-%d")]
    return ["time", *(moment.isoformat() for moment in (index if index.tz is None else index.tz_convert(None)))]


def set_table(job: Job, name: str, table: Any) -> None:
    rows = columns = None
    if is_frame(table):
        table = table.to_frame() if table.ndim == 1 else table
        rows = _row_labels(table.index, name == "data")
        columns = None if type(table.columns).__name__ == "RangeIndex" else list(table.columns)
        for column in (column for column, kind in table.dtypes.items() if kind.kind in "mM"):
            raise InputError(f"the column {column!r} of {name} holds times; make it the index with set_index")
    try:
        if is_frame(table):
            values = table.to_numpy(dtype=float, na_value=np.nan)
        else:
            values = np.ma.filled(np.ma.asarray(table, dtype=float), np.nan)  # type: ignore[no-untyped-call]
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers, with any times or names as its index: {error}") from None
    if values.ndim not in (1, 2):
        raise InputError(f"{name} must have one or two dimensions, and has {values.ndim}")
    job.set_array(name, values[:, None] if values.ndim == 1 else values, rows, columns)


def _write(job: Job, place: str, value: Any) -> str:
    """A value as TOML. An array goes to the job, and its place in the model stands for it."""
    if isinstance(value, Mapping):
        pairs = (f"{_quote(key)} = {_write(job, f'{place}.{key}', inner)}" for key, inner in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, (str, os.PathLike)):
        return _quote(os.fspath(value))
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if hasattr(value, "tocoo"):
        job.set_sparse(place, value)
        return _quote(place)
    if is_frame(value) and value.ndim == 1 and place.endswith((".covariance", ".precision", ".matrix")):
        value = type(value.to_frame())(np.diag(value), index=value.index, columns=value.index)
    is_input = place.startswith("inputs.") and not np.isscalar(value)
    if is_frame(value) or is_input or (isinstance(value, np.ndarray) and value.ndim == 2):
        set_table(job, place, value)
        return _quote(place)
    if isinstance(value, (list, tuple)) or np.ndim(value) > 0:
        return "[" + ", ".join(_write(job, place, item) for item in value) + "]"
    try:
        return repr(float(value))
    except TypeError:
        raise InputError(f"{place} cannot be {value!r}") from None


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _edges(job: Job, name: str, given: Any) -> Any:
    """A table of edges holds names, which an array cannot, so it goes to the job as the text of a file."""
    if not isinstance(given, Mapping) or not is_frame(given.get("graph")):
        return given
    job.call("set", f"file:inputs.{name}", given["graph"].to_csv(index=False))
    return {**given, "graph": f"inputs.{name}"}


def set_model(job: Job, model: Model) -> None:
    if not isinstance(model, Mapping):
        job.call("set", "model", os.fspath(model))
        return
    sections = dict(model)
    if "inputs" in sections:
        sections["inputs"] = {name: _edges(job, name, given) for name, given in sections["inputs"].items()}
    transition = dict(sections.get("transition", {}))
    if callable(transition.get("next")):
        job.set_dynamics(transition.pop("next"))
        sections["transition"] = {**transition, "plugin": "callback"}
    job.call("set", "toml", "".join(f"{_quote(key)} = {_write(job, key, value)}\n" for key, value in sections.items()))


def set_options(job: Job, options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        if value is None:
            continue
        if isinstance(value, Mapping):
            value = [f"{name}={float(number)!r}" for name, number in value.items()]
        text = ",".join(map(str, value)) if np.ndim(value) > 0 else str(value)
        job.call("set", key.replace("_", "-"), text)
