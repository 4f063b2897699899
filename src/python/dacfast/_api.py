"""The commands. Their keyword options are the command line's flags, with _ for -."""
import contextlib
import json
import os
from typing import Any, Callable, Iterator, Mapping, Optional, Sequence, Union

from ._job import Array, InputError, Job
from ._model import Model, path_of, require_mapping, set_model, set_options, set_table
from ._results import Fit, Forecast, Result, Simulation
from ._tables import is_frame, is_table, numbers, read as read_table, time_labels, with_time_index

Reader = Callable[[str, list[str]], Any]


def filter(data: Any, model: Model, **options: Any) -> Result:
    """Gives each state given the data up to its step."""
    data = with_time_index(data)
    with _ran("filter", data, model, options) as job:
        return Result(**_common("filter", job, _reader(job, data)))


def smooth(data: Any, model: Model, draws: int = 0, **options: Any) -> Result:
    """Gives each state given all the data, and some whole paths."""
    data = with_time_index(data)
    with _ran("smooth", data, model, {**options, "draws": draws}) as job:
        result = Result(**_common("smooth", job, _reader(job, data)))
        if draws:
            paths = job.array("draws")[:, 1:].reshape(-1, draws, len(result.names))
            result.draws = paths[job.array("rows")[:, 0] >= 0].swapaxes(0, 1)
        return result


def forecast(
    data: Any, model: Model, ahead: int, inputs: Optional[Mapping[str, Any]] = None, **options: Any
) -> Forecast:
    """Gives the states and readings of some steps past the data. `inputs` has the inputs' values at those steps."""
    data = with_time_index(data)
    if isinstance(ahead, bool) or not hasattr(ahead, "__index__") or ahead < 1:
        raise InputError(f"ahead must be a whole number above zero, not {ahead!r}")
    later = _times_ahead(data.index, ahead) if is_frame(data) else None
    given = {} if inputs is None else require_mapping("inputs", inputs)
    arrays = {f"ahead:{name}": values for name, values in given.items()}
    with _ran("forecast", data, model, {**options, "ahead": ahead, "times_ahead": later}, arrays) as job:
        index = _continued(data.index, job.lines("times")) if is_frame(data) else None
        names = job.lines("reading-names")

        def table(name: str, columns: list[str]) -> Any:
            return _table(job.array(name), index, columns, data)

        return Forecast(
            **_common("forecast", job, table),
            readings_mean=table("readings-mean", names),
            readings_variance=table("readings-variance", names),
            readings_quantiles=_quantiles(job, "readings-quantile-", table, names),
            reading_names=names,
        )


def fit(data: Any, model: Model, free: Optional[Sequence[str]] = None, **options: Any) -> Fit:
    """Estimates the parameters that are named, or all that are not fixed, by maximum likelihood."""
    data = with_time_index(data)
    with _ran("fit", data, model, {**options, "free": free}) as job:
        common = _common("fit", job, _reader(job, data))
        given = options.get("set")
        rows = dict(zip(job.lines("parameters"), job.array("estimates").tolist()))
        return Fit(
            **common,
            estimates={name: row[0] for name, row in rows.items()},
            standard_errors={name: row[1] for name, row in rows.items()},
            intervals={name: (row[2], row[3]) for name, row in rows.items()},
            values={**_assigned(given), **{name: row[0] for name, row in rows.items()}},
            correlations=job.array("correlations"),
            converged=common["summary"]["converged"],
            aic=common["summary"]["aic"],
        )


def simulate(model: Model, steps: Optional[int] = None, **options: Any) -> Simulation:
    """Draws states and readings from a model."""
    with _ran("simulate", None, model, {**options, "steps": steps}) as job:
        return Simulation(job.array("readings"), job.array("states"), job.lines("reading-names"), job.lines("names"))


class Filter:
    """A filter that takes one step at a time. A model that does not show its dimension needs `dim`."""

    def __init__(self, model: Model, **options: Any) -> None:
        self._job = Job()
        _start(self._job, "start", None, model, options)
        self.names = self._job.lines("names")
        self._reading_names = self._job.lines("reading-names")
        self._has_names = False

    def step(self, readings: Any) -> None:
        """Takes one step's readings, with NaN for a missing one. A Series or a dict is matched by name."""
        if is_table(readings) and not (is_frame(readings) and readings.ndim == 1):
            readings = _one_step(readings)
        if hasattr(readings, "keys"):
            given = {str(name): readings[name] for name in readings.keys()}

            # A model that has none of these names takes them from the first step that gives any.
            if not self._has_names and len(given) == len(self._reading_names):
                if not given.keys() & set(self._reading_names):
                    self._reading_names = list(given)
                self._has_names = True
            readings = _in_order(given, self._reading_names)
        values = numbers("the readings", readings).ravel()
        self._job.call("step", values.size, values.ctypes.data)
        self._job.warn()

    @property
    def mean(self) -> Array:
        return self._job.array("mean").ravel()

    @property
    def variance(self) -> Array:
        return self._job.array("variance").ravel()

    @property
    def log_likelihood(self) -> float:
        return self._job.number("log-likelihood")

    def save(self, path: Union[str, "os.PathLike[str]"]) -> None:
        self._job.call("save", path_of("the path", path))

    def restore(self, path: Union[str, "os.PathLike[str]"]) -> None:
        """Goes on from what a filter with the same model and options saved."""
        self._job.call("restore", path_of("the path", path))

    def close(self) -> None:
        """Frees its memory and threads now."""
        self._job.close()

    def __repr__(self) -> str:
        return f"dacfast filter of {len(self.names)} components after {self._job.number('steps'):.0f} steps"


def _assigned(given: Any) -> dict[str, float]:
    """The values of `set`, which the library has accepted as a mapping or as texts of the form name=value."""
    if given is None or hasattr(given, "keys"):
        return {} if given is None else dict(given)
    pairs = (text.split("=") for text in (given.split(",") if isinstance(given, str) else given))
    return {name.strip(): float(value) for name, value in pairs}


def _one_step(given: Any) -> Any:
    """The readings in a table's one row or one column, by name if it has names."""
    table = read_table("the readings", given)
    if len(table.values) == 1 and table.columns:
        return dict(zip(table.columns, table.values[0]))
    if table.values.shape[1] == 1:
        return dict(zip(table.rows[1:], table.values[:, 0])) if table.rows else table.values
    if len(table.values) > 1:
        raise InputError(f"a step takes one row of readings, and this table has {len(table.values)}")
    return table.values


def _in_order(given: dict[str, Any], names: list[str]) -> list[Any]:
    if given.keys() != set(names):
        raise InputError(f"the readings and the model do not share the names {sorted(given.keys() ^ set(names))}")
    return [given[name] for name in names]


def _start(job: Job, command: str, data: Any, model: Model, options: Mapping[str, Any]) -> None:
    set_model(job, model)
    set_options(job, {key: value for key, value in options.items() if key != "progress"})
    if command not in ("start", "simulate"):
        set_table(job, "data", data)
    job.run(command, options.get("progress", True))


@contextlib.contextmanager
def _ran(
    command: str, data: Any, model: Model, options: Mapping[str, Any], arrays: Optional[Mapping[str, Any]] = None
) -> Iterator[Job]:
    job = Job()
    try:
        for name, values in (arrays or {}).items():
            set_table(job, name, values)
        _start(job, command, data, model, options)
        yield job
    finally:
        job.close()


def _table(values: Array, index: Any, names: list[str], data: Any) -> Any:
    """Columns that are the data's keep its own labels, which need not be text."""
    if index is None:
        return values
    import pandas

    own = (data.to_frame() if data.ndim == 1 else data).columns
    is_own = list(map(str, own)) == names or (isinstance(own, pandas.RangeIndex) and len(own) == len(names))
    return pandas.DataFrame(values, index=index, columns=own if is_own else names)


def _reader(job: Job, data: Any) -> Reader:
    """Leaves out the steps that the data's times skip, so that a result has the data's rows."""
    kept = job.array("rows")[:, 0] >= 0
    return lambda name, columns: _table(job.array(name)[kept], data.index if is_frame(data) else None, columns, data)


def _quantiles(job: Job, prefix: str, read: Reader, names: list[str]) -> dict[float, Any]:
    return {float(name[len(prefix):]): read(name, names) for name in job.lines("arrays") if name.startswith(prefix)}


def _common(command: str, job: Job, read: Reader) -> dict[str, Any]:
    names = job.lines("names")
    return {
        "command": command,
        "mean": read("mean", names),
        "variance": read("variance", names),
        "quantiles": _quantiles(job, "quantile-", read, names),
        "log_likelihood": job.number("log-likelihood"),
        "names": names,
        "summary": json.loads("\n".join(job.lines("summary"))),
    }


def _times_ahead(index: Any, ahead: int) -> Optional[str]:
    """The times after an index that has a frequency of its own, one on each line."""
    import pandas

    if getattr(index, "freq", None) is None or len(index) == 0 or isinstance(index, pandas.TimedeltaIndex):
        return None
    if isinstance(index, pandas.PeriodIndex):
        times = pandas.period_range(index[0], periods=len(index) + ahead, freq=index.freq).to_timestamp()
    else:
        # Calendar days are counted on the local clock, which may skip or repeat the time that they fall on.
        is_elapsed = isinstance(index.freq, pandas.offsets.Tick) and not isinstance(index.freq, pandas.offsets.Day)
        last = index[-1] if is_elapsed else index[-1].tz_localize(None)
        later = pandas.date_range(last, periods=ahead + 1, freq=index.freq)[1:]
        if index.tz is not None and not is_elapsed and len(time_labels(index)[0]) == len("2000-01-01"):
            return "\n".join(time_labels(later))
        times = index.append(pandas.DatetimeIndex([_in_zone(moment, index.tz) for moment in later]))
    return "\n".join(time_labels(times)[len(index):])


def _continued(index: Any, labels: list[str]) -> Any:
    """The library's times after an index, of the index's own kind if they can be."""
    import pandas

    if isinstance(index, pandas.RangeIndex):
        return pandas.RangeIndex(index.stop, index.stop + index.step * len(labels), index.step, name=index.name)
    if any(" + " in label for label in labels):
        return pandas.Index(labels, name=index.name)
    if isinstance(index, pandas.TimedeltaIndex):
        return pandas.to_timedelta([float(label) for label in labels], unit="s").rename(index.name)
    if not isinstance(index, (pandas.DatetimeIndex, pandas.PeriodIndex)):
        texts = pandas.Index(labels, name=index.name)
        return texts.astype(float).astype(index.dtype) if index.dtype.kind in "iuf" else texts
    moments = [pandas.Timestamp(label) for label in labels]
    if isinstance(index, pandas.PeriodIndex):
        periods = pandas.DatetimeIndex(moments, name=index.name).to_period(index.freq)
        return periods if periods.is_unique and list(periods.to_timestamp()) == moments else pandas.Index(moments)
    times = pandas.DatetimeIndex([_in_zone(moment, index.tz) for moment in moments], name=index.name)

    # pandas refuses a frequency that the times do not keep, with an error that depends on its version.
    with contextlib.suppress(Exception):
        times.freq = index.freq
    return times


def _in_zone(moment: Any, zone: Any) -> Any:
    if moment.tz is not None:
        return moment.tz_convert(zone)
    return moment.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
