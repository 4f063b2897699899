"""Python's usual tables, times and missing values, and calls that are wrong."""
import datetime

import dacfast
import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::dacfast.DacFastWarning")

MODEL = {
    "state": {"names": ["a", "b"]},
    "initial": {"covariance": [4, 1]},
    "transition": {"matrix": 0.8, "covariance": 1},
    "observation": {"covariance": 1},
}
DAYS = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-05"])
FRAME = pd.DataFrame({"b": [1, np.nan, 3], "a": [-2.0, 5, 1]}, DAYS)
ARRAY = xr.DataArray(FRAME, dims=("time", "site"))


def stepped(*rows):
    running = dacfast.Filter(MODEL)
    for row in rows:
        running.step(row)
    return running.log_likelihood


class Columns:
    """What is used of a polars DataFrame."""

    __module__ = "polars.dataframe"
    columns = ["b", "day", "a"]

    def to_dict(self, as_series):
        return {"b": [1, None, 3], "day": list(DAYS.date), "a": [-2, 5, 1]}


@pytest.mark.parametrize(
    "data",
    [
        ARRAY,
        ARRAY.T,
        ARRAY.drop_vars("time").rename(time="obs").assign_coords(valid_time=("obs", DAYS)).T,
        FRAME.astype("Float64"),
        FRAME.astype(object).where(FRAME.notna(), pd.NA),
        FRAME.set_axis(DAYS.date),
        FRAME.to_period("D"),
        FRAME.tz_localize("Asia/Tokyo"),
        FRAME.set_axis(pd.Timestamp("2024-03-30 12:00") + (DAYS - DAYS[0])).tz_localize("Europe/Berlin"),
        FRAME.set_axis(DAYS[0] + (DAYS - DAYS[0]) / 86_400 / 4000),
        Columns(),
    ],
)
def test_a_table_is_read_with_its_names_and_its_gap(data):
    gap = [np.nan, np.nan]
    right = stepped([-2, 1], [5, np.nan], gap, gap, [1, 3])
    assert dacfast.filter(data, MODEL).log_likelihood == pytest.approx(right)


@pytest.mark.parametrize(
    "readings",
    [
        np.ma.array([5, 99], mask=[0, 1]),
        [5, np.ma.masked],
        [5, None],
        pd.Series({"b": pd.NA, "a": 5}, dtype="Float64"),
        FRAME[1:2],
        ARRAY[1],
    ],
)
def test_a_step_knows_what_is_missing(readings):
    assert stepped(readings) == stepped([5, np.nan])


def test_a_column_named_t_is_a_reading_beside_dates_and_is_warned_of_without():
    model = {**MODEL, "state": {}}
    frame = pd.DataFrame({"T": [1.0, 2, 3], "p": [3.0, 1, 2]})
    assert list(dacfast.filter(frame.set_axis(DAYS), model).mean) == ["T", "p"]
    with pytest.warns(dacfast.DacFastWarning, match="'T' is taken as the time"):
        dacfast.filter(frame, {**model, "initial": {"covariance": 1}})


def test_business_days_are_labelled_as_they_were_stepped():
    frame = pd.DataFrame(np.ones((10, 2)), pd.bdate_range("2024-01-01", periods=10), ["a", "b"])
    assert dacfast.forecast(frame, MODEL, 1).mean.index[0] == pd.Timestamp("2024-01-13")
    assert dacfast.forecast(frame, MODEL, 1, calendar="weekdays").mean.index[0] == pd.Timestamp("2024-01-15")
    assert dacfast.forecast(frame[:5], MODEL, 1).mean.index[0] == pd.Timestamp("2024-01-08")


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-27 12:00", periods=7, tz="Europe/Berlin"),
        pd.date_range("2024-03-30 22:00", periods=7, freq="H", tz="Europe/Berlin"),
        pd.date_range("2024-01-01", periods=7, freq="1500ms"),
        pd.period_range("2023Q3", periods=7, freq="Q"),
        pd.Index(np.arange(7) / 4),
    ],
)
def test_a_forecast_goes_on_in_the_times_of_its_index(times):
    frame = pd.DataFrame(np.ones((4, 2)), times[:4], ["a", "b"])
    assert list(dacfast.forecast(frame, MODEL, 3).mean.index) == list(times[4:])


@pytest.mark.parametrize("first, zone", [("2018-10-30", "America/Sao_Paulo"), ("2024-10-22 02:30", "Europe/Berlin")])
def test_a_forecast_passes_a_time_that_the_clocks_skip_or_repeat(first, zone):
    frame = pd.DataFrame(np.ones((4, 2)), pd.date_range(first, periods=4, tz=zone), ["a", "b"])
    days = pd.date_range(first, periods=7)[4:]
    assert list(dacfast.forecast(frame, MODEL, 3).mean.index.date) == list(days.date)


@pytest.mark.parametrize("given", [{"column": "u"}, FRAME["a"].rename("u")])
def test_a_forecast_takes_the_inputs_of_the_steps_ahead(given):
    data = FRAME.assign(u=FRAME["a"]) if isinstance(given, dict) else FRAME
    model = {**MODEL, "inputs": {"u": given}, "observation": {"covariance": 1, "offset": "u"}}
    ahead = dacfast.forecast(data, model, 2, inputs={"u": [10, 20]})
    assert list(ahead.readings_mean["a"] - ahead.mean["a"]) == pytest.approx([10, 20])
    dated = pd.Series([20, 10], pd.to_datetime(["2024-01-07", "2024-01-06"]))
    assert dacfast.forecast(data, model, 2, inputs={"u": dated}).readings_mean.equals(ahead.readings_mean)
    with pytest.raises(dacfast.InputError, match="one row for the time 2024-01-06"):
        dacfast.forecast(data, model, 2, inputs={"u": dated.shift(1, "D")})
    with pytest.raises(dacfast.InputError, match="3 rows for the 2 steps"):
        dacfast.forecast(data, model, 2, inputs={"u": [10, 20, 30]})


@pytest.mark.parametrize(
    "call",
    [
        lambda: dacfast.filter(FRAME, "chain", set={"tau": "big"}),
        lambda: dacfast.filter(FRAME, {**MODEL, "transition": 3}),
        lambda: dacfast.filter(FRAME, {**MODEL, "inputs": [1]}),
        lambda: dacfast.filter(FRAME, {**MODEL, "initial": {"covariance": 1j}}),
        lambda: dacfast.filter(FRAME, 3),
        lambda: dacfast.filter(None, MODEL),
        lambda: dacfast.filter("y.csv", MODEL),
        lambda: dacfast.filter({"a": [1], "b": [2]}, MODEL),
        lambda: dacfast.filter(FRAME.to_numpy() + 1j, MODEL),
        lambda: dacfast.filter(DAYS.values, "chain"),
        lambda: dacfast.filter([datetime.date.today()], "chain"),
        lambda: dacfast.filter(FRAME.set_axis([DAYS[0], pd.NaT, DAYS[2]]), MODEL),
        lambda: dacfast.filter(ARRAY.expand_dims(level=2), MODEL),
        lambda: dacfast.filter(ARRAY.to_dataset(name="y"), MODEL),
        lambda: dacfast.filter(np.ones((3, 2)), MODEL, calendar="weekdays"),
        lambda: dacfast.filter(FRAME, MODEL).plot(["c"]),
        lambda: dacfast.forecast(FRAME, MODEL, 1.5),
        lambda: dacfast.Filter(MODEL).save(3),
        lambda: stepped(["a", "b"]),
        lambda: stepped([1, [2, 3]]),
        lambda: stepped(FRAME),
    ],
)
def test_a_bad_call_raises_an_input_error(call):
    with pytest.raises(dacfast.InputError):
        call()
