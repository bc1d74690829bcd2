import multiprocessing
import pickle
import subprocess
import sys

import pytest
import slotq
from dask.distributed import Client, LocalCluster

MODEL = slotq.Model.example("onoff")


def test_models_results_and_errors_pickle():
    results = [MODEL.set(B=4), slotq.solve(MODEL, exact=True), slotq.sweep(MODEL, {"B": [2, 8]})]
    for value in [*results, slotq.derive(MODEL).queues[0].decay]:
        assert pickle.loads(pickle.dumps(value)) == value
    for faulty in (MODEL.set(lam=2), "missing.toml"):
        with pytest.raises(slotq.Error) as caught:
            slotq.solve(faulty)
        copy = pickle.loads(pickle.dumps(caught.value))
        assert (type(copy), str(copy)) == (caught.type, str(caught.value))


def test_a_study_runs_on_a_dask_cluster():
    bursts = [2, 4, 8]
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        solved = client.gather(client.map(slotq.solve, [MODEL.set(B=burst) for burst in bursts]))
        with pytest.raises(slotq.UnstableError, match="its load is 1"):
            client.submit(slotq.solve, MODEL.set(mu=0.5)).result()
    assert [own.queues[0].mean_delay for own in solved] == [1 + burst / 8 for burst in bursts]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is forking usual")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_sweep():
    here = slotq.sweep(MODEL, {"B": [2, 8]})
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(slotq.sweep, (MODEL, {"B": [2, 8]})).get(60) == here


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_other_threads_run_meanwhile_and_ctrl_c_stops_the_work():
    # The run would take hours, so the timer can only fire if the GIL is free.
    script = """
import os, signal, threading, time, slotq
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    slotq.simulate(slotq.Model.example("onoff"), length=5e11)
except KeyboardInterrupt:
    busy = True
    while busy:
        before = time.process_time()
        time.sleep(0.2)
        busy = time.process_time() - before > 0.002
    print("stopped")
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=120) == b"stopped\n"
