"""NetCDF files as archives and models write them: their coordinates, times, groups, chunks and damage."""
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

# Readings without noise come back as the estimates, less any offset, which shows what was read.
ECHO = "initial.covariance = 1e4\ntransition = { matrix = 0, covariance = 1e4 }\nobservation.covariance = 0\n"
LESS_INPUT = ECHO + "observation.offset = 'u'\ninputs.u = 'u.nc'\n"
KERNEL = (
    "initial.covariance = { kernel = 'exponential', variance = 1, range = 300 }\n"
    "transition = { matrix = 1, covariance = 1 }\nobservation.covariance = 0\n"
)
DAYS = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-04"])


def field(time=DAYS, **axes):
    axes = {"time": time, **(axes or {"site": ["a", "b"]})}
    shape = [len(axis) for axis in axes.values()]
    return xr.DataArray(1.0 + np.arange(np.prod(shape)).reshape(shape), axes, list(axes), "y")


@pytest.fixture
def run(command, tmp_path):
    """The means of a run, and its messages."""
    def call(data=None, flags="", model=ECHO, u=None, name="filter", status=0, **storage):
        (tmp_path / "m.toml").write_text(model)
        if data is not None:
            data.to_netcdf(tmp_path / "y.nc", **storage)
        if u is not None:
            u.to_netcdf(tmp_path / "u.nc")
        said = command(f"{name} y.nc --model m.toml --filter exact --out out {flags}", status)
        return (None if status else pd.read_csv(tmp_path / "out/mean.csv", index_col=0)), said
    return call


def assert_read(means, data):
    """The data's rows, and no data on the day that they skip."""
    assert [label[:10] for label in means.index] == [f"2024-01-0{day}" for day in (1, 2, 3, 4)]
    np.testing.assert_allclose(means.to_numpy(), np.insert(data.values.reshape(3, -1), 2, 0, axis=0), atol=1e-6)


WORLD = field(lat=[-20.1, -10.1, 10.1, 20.1], lon=[-10.0, -5, 5, 10]) ** 2
INPUTS = {
    "a larger grid": WORLD,
    "transposed": WORLD.transpose("lon", "time", "lat"),
    "falling latitudes": WORLD[:, ::-1],
    "longitudes to 360": WORLD.assign_coords(lon=WORLD.lon % 360).sortby("lon"),
    "other names, in single precision": WORLD.assign_coords(lat=WORLD.lat.astype("f4")).rename(lat="latitude"),
    "one level": WORLD.expand_dims(zlev=[0.0], axis=1),
    "radians": WORLD.assign_coords(lat=("lat", np.radians(WORLD.lat.values), {"units": "radians"})),
    "a list of cells": WORLD.stack(cell=["lon", "lat"]).reset_index("cell"),
    "newest first": WORLD[::-1],
}


@pytest.mark.parametrize("form", INPUTS)
def test_an_input_is_matched_by_its_coordinates(form, run):
    y = field(lat=[10.1, 20.1], lon=[-10.0, -5])
    assert_read(run(y, model=LESS_INPUT, u=INPUTS[form])[0], y - WORLD)


@pytest.mark.parametrize("u", [WORLD[0].drop_vars("time"), WORLD[:, :, 0].drop_vars("lon"), WORLD[:1]])
def test_an_input_repeats_along_a_dimension_that_it_lacks(u, run):
    y = field(depth=[0.0, 50], lat=[10.1, 20.1], lon=[-10.0, -5])
    assert_read(run(y, model=LESS_INPUT, u=u)[0], y - u.squeeze(drop=True))


@pytest.mark.parametrize(
    "u, words", [(WORLD[:, :2], "nothing at lon -10, lat 10.1"), (WORLD.expand_dims(member=[1, 2]), "'member'")]
)
def test_an_input_that_is_elsewhere_or_ambiguous_is_refused(u, words, run):
    assert words in run(field(lat=[10.1, 20.1], lon=[-10.0, -5]), model=LESS_INPUT, u=u, status=2)[1]


def test_a_table_with_sites_takes_a_gridded_input_at_them(command, tmp_path):
    (tmp_path / "y.csv").write_text("date,a,b\n2024-01-01,0,0\n")
    (tmp_path / "sites.csv").write_text("site,lon,lat\nb,355,-10.1\na,10,20.1\n")
    (tmp_path / "m.toml").write_text(LESS_INPUT + "state.sites = 'sites.csv'")
    WORLD.to_netcdf(tmp_path / "u.nc")
    command("filter y.csv --model m.toml --filter exact --out out")
    assert list(pd.read_csv(tmp_path / "out/mean.csv", index_col=0).iloc[0]) == pytest.approx([-256, -36])


def stations(name="", lon=(0.0, 2.0), units="degrees_east"):
    sites = {f"{name}lon": ("site", np.array(lon), {"units": units, "standard_name": "longitude"})}
    data = field(time=DAYS[:1]).assign_coords({**sites, f"{name}lat": ("site", [0.0, 0], {"units": "degrees_north"})})
    return data.where(data.site == "a")


def staggered():
    both = stations("u", (0.0, 50.0)).reset_coords().drop_vars("y").merge(stations("t").reset_coords())
    both["y"].attrs["coordinates"] = "tlon tlat"
    return both


@pytest.mark.parametrize("data", [stations(), stations(lon=np.radians([0, 2]), units="radians"), staggered()])
def test_sites_are_where_their_own_coordinates_put_them(data, run):
    chord = 2 * 6371.0088 * np.sin(np.radians(1))
    assert run(data, model=KERNEL)[0]["b"].iloc[0] == pytest.approx(np.exp(-chord / 300))


def test_coordinates_that_are_stored_at_each_time_place_the_cells(run):
    def wrf(north):
        y = field(south_north=[0, 1], west_east=[0, 1]).drop_vars(["south_north", "west_east"])
        places = np.broadcast_to([[0.0, 1], [2, 3]], y.shape)
        return y.assign_coords(
            XLONG=(y.dims, places, {"units": "degree_east"}), XLAT=(y.dims, north + places, {"units": "degree_north"})
        )

    assert_read(run(wrf(0), model=LESS_INPUT, u=wrf(0)[:, ::-1])[0], wrf(0) * 0)
    assert "nothing at XLONG 0, XLAT 0" in run(wrf(0), model=LESS_INPUT, u=wrf(20), status=2)[1]


def test_levels_are_fields_of_their_own(run):
    y = field(time=DAYS[:1], depth=[0.0, 50], lat=[0.0], lon=[0.0, 2])
    means, said = run(y.where(y == 1), "--columns 1,2,3,4", KERNEL)
    assert "'depth'" in said and list(means.iloc[0]) == pytest.approx([1, 0.4765, 0, 0], abs=1e-4)


def with_numbers(values, units):
    return field().assign_coords(time=("time", values, {"units": units}))


TIMES = {
    "auxiliary": field().drop_vars("time").assign_coords(valid_time=("time", DAYS)),
    "steps of a forecast": field().rename(time="step").assign_coords(step=[0, 1, 2], valid_time=("step", DAYS)),
    "beside a reference time": field().expand_dims(reftime=DAYS[:1]),
    "text": field().assign_coords(time=DAYS.strftime("%Y-%m-%d_%H:%M:%S")),
    "falling": field()[::-1],
    "absolute": with_numbers([20240101.5, 20240102.5, 20240104.5], "day as %Y%m%d.%f"),
}


@pytest.mark.parametrize("form", TIMES)
def test_times_keep_their_gap(form, run):
    assert_read(run(TIMES[form])[0], field())


def test_a_calendar_of_weekdays_holds_for_the_steps_and_the_forecast(run, tmp_path):
    weekdays = pd.bdate_range("2024-01-04", periods=9)
    assert len(run(field(time=weekdays[:7]), "--calendar weekdays")[0]) == 7
    assert list(run(None, "--calendar weekdays --ahead 2", name="forecast")[0].index) == ["2024-01-15", "2024-01-16"]


def test_a_forecast_of_mid_months_has_the_times_of_its_calendar(command, tmp_path):
    middles = [15.5, 45, 74.5, 105, 135.5]
    times = {"units": "days since 1850-01-01", "calendar": "noleap"}
    field().assign_coords(time=("time", middles[:3], times)).to_netcdf(tmp_path / "y.nc")
    command("forecast y.nc --model chain --ahead 2 --format netcdf --out out")
    assert list(xr.load_dataset(tmp_path / "out/mean.nc", decode_times=False)["time"]) == middles[3:]


@pytest.mark.parametrize("flags", ["", "--variable y", "--variable /obs/surface/y"])
def test_a_variable_in_a_group_has_the_coordinates_of_the_groups_above(flags, run, tmp_path):
    with netCDF4.Dataset(tmp_path / "y.nc", "w") as file:
        file.createDimension("time", 3)
        file.createVariable("time", "i4", "time").units = "days since 2024-01-01"
        file["time"][:] = [0, 1, 3]
        group = file.createGroup("obs/surface")
        group.createDimension("site", 2)
        group.createVariable("y", "f8", ("time", "site"))[:] = field().values
    assert_read(run(None, flags)[0], field())


def test_each_time_takes_the_version_of_era5_that_has_it(run):
    y = field(latitude=[1.0, 2], longitude=[3.0, 4])
    versions = xr.concat([y.where(y.time < DAYS[2]), y.where(y.time == DAYS[2])], pd.Index([1, 5], name="expver"))
    assert_read(run(versions.transpose("time", ...))[0], y)


@pytest.mark.parametrize("order", [("time", "lat", "lon"), ("lat", "time", "lon"), ("lat", "lon", "time")])
def test_chunks_along_time_are_read_in_any_order(order, command, tmp_path):
    y = field(time=pd.date_range("2024-01-01", periods=7), lat=np.arange(80.0), lon=np.arange(110.0))
    chunks = {"y": {"chunksizes": [3 if name == "time" else 50 for name in order]}}
    y.transpose(*order).to_netcdf(tmp_path / "y.nc", encoding=chunks)
    (tmp_path / "m.toml").write_text(ECHO)
    command("filter y.nc --model m.toml --filter exact --columns 3_7,79_109 --out out")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/mean.csv", index_col=0), y.values[:, [3, 79], [7, 109]])


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("records", [None, 5])
@pytest.mark.parametrize("has_times", [False, True])
def test_a_classic_file_is_whole_until_it_lacks_a_value(form, records, has_times, run, tmp_path):
    path = tmp_path / "y.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "odd"
        file.createDimension("time", records)
        file.createDimension("site", 3)
        if has_times:
            file.createVariable("time", "f8", "time")[:] = range(5)
        file.createVariable("y", "i2", ("time", "site"))[:] = np.full((5, 3), 257)
    assert run()[0].iloc[-1, -1] == pytest.approx(257)
    whole = path.read_bytes()
    path.write_bytes(whole[:whole.rindex(b"\x01\x01") + 1])
    assert "cut short" in run(status=2)[1]


@pytest.mark.parametrize("limits", [np.int16([0, 50]), np.float32([0, 5])])
def test_values_outside_a_packed_or_an_unpacked_range_are_counted(limits, run):
    packed = {"y": {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -99}}
    means, said = run(field().assign_attrs(valid_range=limits), encoding=packed)
    assert "1 value outside the valid range" in said and list(means.iloc[-1]) == pytest.approx([5, 0])


@pytest.mark.parametrize("family, units", [("gaussian", "m s-1"), ("poisson", None)])
def test_results_have_a_fill_value_and_the_units_that_are_theirs(family, units, command, tmp_path):
    y = field(lat=[1.0, 2], lon=[3.0, 4]).assign_attrs(units="m s-1")
    y.where((y.lat > 1) | (y.lon > 3)).to_netcdf(tmp_path / "y.nc")
    model = ECHO.replace("covariance = 0", "covariance = 1" if units else f"family = {family!r}")
    (tmp_path / "m.toml").write_text(model.replace("1e4", "1"))
    command("forecast y.nc --model m.toml --ahead 1 --format netcdf --out out")
    with netCDF4.Dataset(tmp_path / "out/mean.nc") as file:
        assert list(file["mean"][0].mask.flat) == [True, False, False, False]
        assert getattr(file["mean"], "units", None) == units
    assert xr.load_dataarray(tmp_path / "out/readings-variance.nc").units == "(m s-1)^2"
