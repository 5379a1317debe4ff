"""sktime's back ends do the work in other processes, with the results of a serial run."""

import os
from functools import cache

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter
from threadpoolctl import ThreadpoolController

from sktime_varta import VARTAForecaster
from sktime_varta._dynamics.stationary import StationaryDynamics
from sktime_varta.datasets import load_irish_wind
from sktime_varta.marginals import Weibull
from sktime_varta.metrics import CRPS, IntervalCoverage, PinballLoss

THREADS = 3
WIND = load_irish_wind(["VAL", "SHA"]).to_period()
PANEL = pd.concat(
    {f"site {i}": WIND[i * 210 :][:210].set_axis(WIND.index[:210]) for i in range(6)},
    names=["site"],
)
CV = ExpandingWindowSplitter([1, 2], initial_window=200, step_length=20)


@cache
def blas():
    return ThreadpoolController().select(user_api="blas")


class Witness(Weibull):
    """Writes down in which process, and with how many BLAS threads, its formula runs."""

    def __init__(self, folder):
        self.folder = folder

    def note(self, event):
        threads = max((library["num_threads"] for library in blas().info()), default=0)
        (self.folder / f"{event} {os.getpid()} {threads}").touch()

    def log_pdf(self, *args):
        self.note("formula")
        return super().log_pdf(*args)


class Watched(StationaryDynamics):
    def fit(self, record, stop, settings, previous):
        # Both back ends start their workers with one thread, which would prove nothing.
        with blas().limit(limits=THREADS):
            fit = super().fit(record, stop, settings, previous)
            settings.families[0].note("fitted")
        return fit


def fit_panel(forecaster, backend, params):
    forecaster.set_config(**{"backend:parallel": backend, "backend:parallel:params": params})
    return forecaster.fit(PANEL.groupby("site").head(200)).predict_quantiles([1, 2])


def update_panel(forecaster, backend, params):
    fit_panel(forecaster, backend, params)
    return forecaster.update(PANEL.groupby("site").tail(10)).predict([1, 2])


def backtest(forecaster, backend, params):
    scoring = [CRPS(), PinballLoss([0.1, 0.9]), IntervalCoverage(0.5)]
    options = {"backend": backend, "backend_params": params, "error_score": "raise"}
    return evaluate(forecaster, CV, WIND[:310], scoring=scoring, **options).filter(
        regex="^test|cut"
    )


def search(forecaster, backend, params):
    grid = {"lags": [0, 1], "likelihood": ["exact", "conditional"]}
    options = {"backend": backend, "backend_params": params, "error_score": "raise"}
    tuner = ForecastingGridSearchCV(forecaster, CV, grid, CRPS(), refit=False, **options)
    return tuner.fit(WIND[:230]).cv_results_[["params", "mean_test_CRPS"]]


@pytest.fixture(scope="module")
def cluster_pids():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        yield set(client.run(os.getpid).values())


def read_notes(folder):
    notes = pd.DataFrame([path.name.split() for path in folder.iterdir()])
    return notes.set_axis(["event", "pid", "threads"], axis=1).set_index("event").astype(int)


def assert_one_thread_only_while_fitting(notes):
    if not blas().info():
        pytest.skip("threadpoolctl cannot control this BLAS")
    assert set(notes.loc[["formula"], "threads"]) == {1}
    assert set(notes.loc[["fitted"], "threads"]) == {THREADS}


@pytest.mark.parametrize("job", [fit_panel, update_panel, backtest, search])
@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_workers_give_the_serial_result(backend, job, tmp_path, request):
    serial = job(VARTAForecaster(marginals="weibull"), None, None)
    workers = request.getfixturevalue("cluster_pids") if backend == "dask" else None
    params = {"n_jobs": 2} if backend == "loky" else None

    parallel = job(
        VARTAForecaster(marginals=Witness(tmp_path), dynamics=Watched()), backend, params
    )

    # The optimiser's memory is not pickled, so a refit takes another path to the same maximum.
    tolerance = 1e-3 if job is update_panel else 1e-9
    pd.testing.assert_frame_equal(parallel, serial, rtol=tolerance, atol=0)
    assert serial.notna().all(axis=None)
    notes = read_notes(tmp_path)
    assert set(notes.index) == {"formula", "fitted"}
    assert os.getpid() not in set(notes["pid"])
    if workers:
        assert set(notes["pid"]) == workers
    assert_one_thread_only_while_fitting(notes)


def test_a_serial_fit_takes_one_thread_and_gives_the_others_back(tmp_path):
    VARTAForecaster(marginals=Witness(tmp_path), dynamics=Watched()).fit(WIND[:200])
    notes = read_notes(tmp_path)
    assert set(notes["pid"]) == {os.getpid()}
    assert_one_thread_only_while_fitting(notes)


def test_an_interrupted_fit_gives_the_threads_back():
    class Interrupted(Weibull):
        def log_pdf(self, *args):
            raise KeyboardInterrupt

    with blas().limit(limits=THREADS):
        before = blas().info()
        with pytest.raises(KeyboardInterrupt):
            VARTAForecaster(marginals=Interrupted()).fit(WIND[:200])
        assert blas().info() == before
