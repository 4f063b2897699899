"""Hands models, data and settings to a job."""
import json
import os
from typing import Any, Mapping, Union

import numpy as np

from . import _tables
from ._job import InputError, Job

Model = Union[str, "os.PathLike[str]", Mapping[str, Any]]


def set_table(job: Job, name: str, given: Any) -> None:
    table = _tables.read(name, given)
    if table.values.shape[1] == 1 and name.endswith((".covariance", ".precision", ".matrix")) and np.ndim(given) == 1:
        table = _tables.Table(np.diag(table.values[:, 0]), table.rows, table.rows and table.rows[1:])
    job.set_array(name, table.values, table.rows, table.columns)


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
    is_input = place.startswith("inputs.") and not np.isscalar(value)
    is_matrix = isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind not in "OU"
    if is_input or is_matrix or (_tables.is_table(value) and place != "state.names"):
        set_table(job, place, value)
        return _quote(place)
    if isinstance(value, (list, tuple)) or np.ndim(value) > 0:
        return "[" + ", ".join(_write(job, place, item) for item in value) + "]"
    return _real(place, value)


def _real(place: str, value: Any) -> str:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        return repr(float(value))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place} cannot be {value!r}") from None


def _quote(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _as_file(job: Job, place: str, given: Any) -> Any:
    """A table of edges or sites holds names, which an array cannot, so it goes to the job as the text of a file."""
    if _tables.is_frame(given):
        text = given.to_csv(index=type(given.index).__name__ != "RangeIndex" and place.endswith(".sites"))
    elif hasattr(given, "write_csv"):
        text = given.write_csv()
    else:
        return given
    job.call("set", f"file:{place}", text)
    return place


def _with_files(job: Job, place: str, section: Mapping[str, Any]) -> dict[str, Any]:
    def convert(key: str, value: Any) -> Any:
        inner = f"{place}.{key}".lstrip(".")
        if isinstance(value, Mapping):
            return _with_files(job, inner, value)
        return _as_file(job, inner, value) if key in ("graph", "sites") and place != "inputs" else value

    return {key: convert(key, value) for key, value in section.items()}


def require_mapping(name: str, given: Any) -> Mapping[str, Any]:
    """A dict, or the named entries of a pandas object."""
    if not hasattr(given, "keys"):
        raise InputError(f"{name} must be a dict, not {type(given).__name__}")
    return {key: given[key] for key in given.keys()}


def path_of(name: str, given: Any) -> str:
    if not isinstance(given, (str, os.PathLike)):
        raise InputError(f"{name} cannot be a {type(given).__name__}")
    return str(os.fspath(given))


def set_model(job: Job, model: Model) -> None:
    if not isinstance(model, Mapping):
        job.call("set", "model", path_of("the model", model))
        return
    sections = _with_files(job, "", model)
    for key in ("inputs", "transition"):
        if key in sections:
            sections[key] = dict(require_mapping(key, sections[key]))
    transition = sections.get("transition", {})
    if callable(transition.get("next")):
        job.set_dynamics(transition.pop("next"))
        transition["plugin"] = "callback"
    job.call("set", "toml", "".join(f"{_quote(key)} = {_write(job, key, value)}\n" for key, value in sections.items()))


def set_options(job: Job, options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        if value is None:
            continue
        if key == "set" and hasattr(value, "keys"):
            value = [f"{name}={_real(f'the parameter {name}', value[name])}" for name in value.keys()]
        is_list = hasattr(value, "__iter__") and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
        job.call("set", key.replace("_", "-"), ",".join(map(str, value)) if is_list else str(value))
