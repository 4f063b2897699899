"""NetCDF files that xarray and netCDF4 write, and results that xarray opens."""
import cftime
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

# Readings without noise come back as the estimates, which shows what was read.
ECHO = "initial.covariance = 1e4\ntransition = { matrix = 0, covariance = 1e4 }\nobservation.covariance = 0\n"


@pytest.fixture
def echo(command, tmp_path):
    def run(flags="", name="filter"):
        (tmp_path / "m.toml").write_text(ECHO)
        command(f"{name} y.nc --model m.toml --filter exact --format netcdf --out out {flags}")
        return xr.load_dataset(tmp_path / "out/mean.nc")["mean"]
    return run


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_packed_grid_with_masked_cells_keeps_its_coordinates(form, echo, tmp_path):
    values = np.random.default_rng(1).normal(size=(5, 3, 4))
    values[:, 0, 1] = np.nan
    coordinates = {"time": pd.date_range("2001-01-30", periods=5, freq="6H"), "lat": [50, 51, 52.5], "lon": range(4)}
    grid = xr.DataArray(values, coordinates, name="sst")
    packed = {"sst": {"dtype": "int16", "scale_factor": 0.001, "add_offset": 2.0, "_FillValue": -9999}}
    grid.transpose("lat", "time", "lon").to_netcdf(tmp_path / "y.nc", format=form, encoding=packed)
    xr.testing.assert_allclose(echo(), grid, atol=0.001)
    assert "longitude" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("calendar", ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"])
@pytest.mark.parametrize("origin", ["1900-02-26 12:00:00", "1582-10-02"])
def test_each_calendar_labels_skips_and_continues_as_cftime_does(calendar, origin, command, tmp_path):
    with netCDF4.Dataset(tmp_path / "y.nc", "w") as file:
        file.createDimension("t", None)
        times = file.createVariable("t", "f8", "t")
        times.setncatts({"units": f"hours since {origin}", "calendar": calendar})
        times[:] = [0, 24, 48, 120]
        file.createVariable("y", "f4", "t")[:3] = [1, 2, 3]
    (tmp_path / "m.toml").write_text(ECHO)
    assert "skip 2 steps" in command("filter y.nc --model m.toml --filter exact --out out")
    command("forecast y.nc --model m.toml --ahead 400 --out ahead")
    rows = pd.concat([pd.read_csv(tmp_path / folder / "mean.csv") for folder in ("out", "ahead")])
    dates = cftime.num2date(24 * np.arange(406), f"hours since {origin}", calendar)
    assert [label[:10] for label in rows["t"]] == [date.isoformat()[:10] for date in dates]
    np.testing.assert_allclose(rows["y"][:6], [1, 2, 3, 0, 0, 0])


def test_stations_give_names_and_sites_and_months_go_on(echo, command, tmp_path):
    months = pd.date_range("2020-10-01", periods=4, freq="MS")
    sites = {"station": ["Århus", "b"], "lon": ("station", [10.2, 11]), "lat": ("station", [56.1, 56])}
    values = xr.DataArray(np.arange(8.0).reshape(4, 2), {"time": months, **sites}, ["time", "station"])
    xr.Dataset({"rain": values, "wind": -values}).to_netcdf(tmp_path / "y.nc")
    assert "give --variable" in command("filter y.nc --model chain", status=2)
    xr.testing.assert_allclose(echo("--variable wind"), -values)
    assert list(echo("--variable rain --ahead 2", "forecast")["time"].dt.strftime("%m-%d")) == ["02-01", "03-01"]

    kernel = "{ kernel = 'exponential', variance = 1, range = 50 }"
    (tmp_path / "k.toml").write_text(ECHO.replace("matrix = 0, covariance = 1e4", f"matrix = 0, covariance = {kernel}"))
    command("filter y.nc --variable rain --model k.toml --filter auto --out kernel")


def test_every_format_holds_the_same_numbers(command, tmp_path):
    (tmp_path / "y.csv").write_text("date,a,b\n30/01/2024,1,2\n31/01/2024,2,NA\n01/02/2024,0,1\n")
    for form in ("csv", "npy", "netcdf"):
        command(f"smooth y.csv --model chain --quantiles 0.1 --format {form} --out {form}")
    table = pd.read_csv(tmp_path / "csv/quantile-0.1.csv", index_col=0, float_precision="round_trip")
    labelled = xr.load_dataset(tmp_path / "netcdf/quantile-0.1.nc")["quantile_0_1"].to_pandas()
    assert (np.load(tmp_path / "npy/quantile-0.1.npy") == table.to_numpy()).all()
    assert (labelled.to_numpy() == table.to_numpy()).all() and list(labelled) == ["a", "b"]
    assert labelled.index[-1] == pd.Timestamp("2024-02-01")


def test_a_file_that_is_cut_short_is_refused(command, tmp_path):
    xr.DataArray(np.zeros((50, 40)), dims=["time", "x"], name="y").to_netcdf(tmp_path / "whole.nc")
    (tmp_path / "y.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:9000])
    assert "cannot read y.nc" in command("filter y.nc --model chain", status=2)
