import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import dacfast
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

DRIFT = np.array([[0.9, 0.1], [0, 0.9]])


def pair(**transition):
    return {
        "initial": {"covariance": np.array([4, 1])},
        "transition": {"covariance": 0.1, **(transition or {"matrix": DRIFT})},
        "observation": {"covariance": 1},
    }


@pytest.mark.parametrize("page, language, program", [("python.md", "python", sys.executable), ("r.md", "r", "Rscript")])
def test_the_first_lines_of_each_page_run(page, language, program, block, root, tmp_path):
    (tmp_path / "script").write_text(block(page, language))
    environment = {**os.environ, "MPLBACKEND": "agg"}
    os.symlink(root / "docs", tmp_path / "docs")
    done = subprocess.run([program, "script"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "log-likelihood" in done.stdout, done.stderr


@pytest.mark.parametrize("compiler, sources", [("cc", ["track.c"]), ("gfortran", ["dacfast.f90", "track.f90"])])
def test_the_examples_in_c_and_fortran_agree_with_python(compiler, sources, compile_host, root, tmp_path):
    paths = [root / ("include" if name == "dacfast.f90" else "docs/examples/c") / name for name in sources]
    compile_host(compiler, *paths)
    printed = np.loadtxt(subprocess.check_output(["./a.out"], cwd=tmp_path, text=True).splitlines())
    expected = dacfast.filter([[1, 2], [1.5, 1.7], [1.1, 1.4]], {**pair(), "initial": {"covariance": 4}}).mean
    np.testing.assert_allclose(printed, expected, atol=1e-4)


def test_a_seed_gives_the_command_lines_numbers(command, tmp_path):
    command("simulate --model wells --dim 6 --steps 20 --seed 5 --out y.csv")
    command("filter y.csv --model wells --seed 7 --particles 200 --out out")
    data = pd.read_csv(tmp_path / "y.csv", index_col=0, float_precision="round_trip")
    result = dacfast.filter(data, "wells", seed=7, particles=200)
    expected = pd.read_csv(tmp_path / "out/mean.csv", index_col=0, float_precision="round_trip")
    pd.testing.assert_frame_equal(result.mean, expected, check_exact=True)
    assert result.log_likelihood == json.loads((tmp_path / "out/summary.json").read_text())["logLikelihood"]
    assert (dacfast.simulate("wells", 20, dim=6, seed=5).readings == data.to_numpy()).all()


def test_a_frame_keeps_its_index_and_a_skipped_day_is_a_step():
    index = pd.to_datetime(["2024-02-26", "2024-02-27", "2024-02-29"])
    frame = pd.DataFrame({"a": [1, 2, None], "b": [0, 1, 3]}, index=index)
    with pytest.warns(dacfast.DacFastWarning, match="skip 1 step"):
        result = dacfast.smooth(frame, pair(matrix=sparse.csr_matrix(DRIFT)), draws=5, quantiles=[0.5])
        ahead = dacfast.forecast(frame, pair(), 2)
    assert result.mean.index.equals(index) and list(result.mean) == ["a", "b"] and result.draws.shape == (5, 3, 2)
    assert list(ahead.readings_mean.index) == list(pd.to_datetime(["2024-03-01", "2024-03-02"]))

    stepper = dacfast.Filter(pair())
    for row in ([1, 0], [2, 1], [np.nan, np.nan], [np.nan, 3]):
        stepper.step(row)
    np.testing.assert_allclose(stepper.mean, result.quantiles[0.5].iloc[-1])


def test_a_saved_filter_goes_on_as_it_would_have(tmp_path):
    first, second = (dacfast.Filter("wells", dim=4, particles=100) for _ in range(2))
    first.step([1, 0, 1, 0])
    first.save(tmp_path / "saved")
    second.restore(tmp_path / "saved")
    (tmp_path / "damaged").write_bytes((tmp_path / "saved").read_bytes()[:-1])
    for name in ("absent", "damaged"):
        with pytest.raises(dacfast.InputError, match=name):
            second.restore(tmp_path / name)
    with pytest.raises(ValueError, match="4 readings"):
        second.step([1])
    for stepper in (first, second):
        stepper.step([1, 1, 1, 0])
    assert (first.mean == second.mean).all() and first.log_likelihood == second.log_likelihood


def test_inputs_match_by_name_and_a_fit_goes_on_to_the_other_commands():
    names = ["a", "b", "c"]
    model = {
        "parameters": {"level": 0, "tau": {"value": 4, "lower": 0}},
        "inputs": {
            "size": pd.Series([30.0, 20, 10], index=names[::-1]),
            "L": {"graph": pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]})},
        },
        "state": {"names": names},
        "initial": {"covariance": "stationary"},
        "transition": {"matrix": 0.5, "precision": "tau * (L + I)"},
        "observation": {"family": "poisson", "offset": "level + log(size)"},
    }
    data = pd.DataFrame(dacfast.simulate(model, 200, set={"level": 1}).readings, columns=names)
    assert data["c"].mean() > 2 * data["a"].mean()
    fit = dacfast.fit(data, model)
    assert fit.converged and abs(fit.estimates["level"] - 1) < 4 * fit.standard_errors["level"]
    assert dacfast.filter(data, model, set=fit.estimates).log_likelihood == pytest.approx(fit.log_likelihood)
    assert "tau" in repr(fit) and len(fit.plot().axes) == 3


def test_dynamics_may_be_a_function_whose_errors_come_through():
    data = dacfast.simulate(pair(), 10).readings
    result = dacfast.filter(data, pair(next=lambda x: x @ DRIFT.T), filter="dac-local", threads=2)
    np.testing.assert_allclose(result.mean, dacfast.filter(data, pair()).mean, atol=0.05)
    with pytest.raises(ZeroDivisionError):
        dacfast.filter(data, pair(next=lambda x: 1 / 0))


def test_a_mistake_names_its_key():
    with pytest.raises(dacfast.InputError, match=r"^model.toml: transition.matrix is 3 x 3"):
        dacfast.filter(np.zeros((4, 2)), pair(matrix=np.eye(3)))


def test_an_interrupt_stops_a_long_run():
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        dacfast.filter(np.zeros((200_000, 20)), "wells", particles=5000)


def test_a_forked_child_says_why_it_cannot_run():
    dacfast.simulate(pair(), 1)
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(RuntimeError, match="spawn"):
        pool.apply_async(dacfast.simulate, (pair(), 1)).get(30)


NAMED = {
    "state": {"names": ["a", "b"]},
    "initial": {"covariance": [4, 1]},
    "transition": {"matrix": 0.9, "covariance": 0.1},
    "observation": {"covariance": 1},
}


def test_names_and_not_places_decide_for_a_step_and_a_diagonal():
    by_place = dacfast.Filter(NAMED)
    by_place.step([1, 5])
    by_name = dacfast.Filter({**NAMED, "initial": {"covariance": pd.Series({"b": 1, "a": 4})}})
    by_name.step(pd.Series({"b": 5, "a": 1}))
    assert list(by_name.mean) == list(by_place.mean)
    with pytest.raises(dacfast.InputError, match="'b', 'c'"):
        by_name.step({"a": 1, "c": 2})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "times", [pd.date_range("2025-01-31", periods=15, freq="BM"), pd.timedelta_range(0, periods=15, freq="H")]
)
def test_a_forecast_continues_an_index(times):
    frame = pd.DataFrame(np.ones((12, 2)), index=times[:12], columns=["a", "b"])
    assert list(dacfast.forecast(frame, NAMED, ahead=3).mean.index) == list(times[12:])
    with pytest.raises(dacfast.InputError, match="set_index"):
        dacfast.filter(frame.reset_index(), NAMED)


def test_a_model_without_names_takes_those_of_the_first_step():
    model = {**NAMED, "state": {"dim": 2}}
    by_place = dacfast.Filter(model)
    by_name = dacfast.Filter(model)
    for readings in ({"a": 1, "b": -1}, {"b": -1, "a": 1}):
        by_place.step([1, -1])
        by_name.step(readings)
    assert list(by_name.mean) == list(by_place.mean)


def test_a_first_column_of_times_is_no_reading():
    frame = pd.DataFrame({"year": [2001, 2002, 2003], "a": [1, 0, 1], "b": [0.5, 1, 0]})
    assert dacfast.filter(frame, NAMED).mean.equals(dacfast.filter(frame.set_index("year"), NAMED).mean)
