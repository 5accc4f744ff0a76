import subprocess
import sys
import threading
import time

import pytest

import eegcore
from eegcore.analysis.cohort import apply_to_study
from eegcore.runtime.journal import Journal
from eegcore.training.train import Request, run_request
from tests.builders import QUICK, free_port, wait_until

SETTINGS = QUICK | {"generations": 12}


@pytest.fixture(scope="module")
def alone(people):
    return eegcore.train(people, settings=SETTINGS)


def results(run):
    return run.detector, run.predictions, run.report


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        *dask,
        "worker",
        address,
        *local,
        "--nthreads",
        "1",
        "--no-nanny",
        "--local-directory",
        tmp_path,
    ]
    commands = [[*dask, "scheduler", "--port", str(port), *local], worker, worker]
    processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    yield address, processes[1:]
    for process in processes:
        process.kill()
        process.wait()


def test_local_workers_give_the_same_as_one(alone, people, monkeypatch):
    monkeypatch.setenv("EEGCORE_WORKERS", "2")
    assert results(eegcore.train(people, settings=SETTINGS)) == results(alone)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster_gives_the_same_even_when_a_worker_is_killed(alone, people, cluster, tmp_path):
    (address, workers), journal = cluster, Journal(tmp_path)

    def kill_one():
        wait_until(lambda: journal.progress().running)
        workers[0].kill()

    killer = threading.Thread(target=kill_one)
    killer.start()
    time.sleep(3)
    run = run_request(people, Request(settings=SETTINGS, scheduler=address), journal)
    killer.join()
    assert workers[0].wait(5) != 0
    assert results(run) == results(alone)
    study = eegcore.read_study(people)
    for name, scheduler in (("here.tsv", None), ("there.tsv", address)):
        apply_to_study(run.detector, study, tmp_path / name, scheduler)
    assert (tmp_path / "here.tsv").read_text() == (tmp_path / "there.tsv").read_text()


def test_a_run_that_is_killed_goes_on_to_the_same_detector(alone, people, tmp_path):
    command = [sys.executable, "-m", "eegcore", "train", people, "--out", tmp_path]
    command += [f"--set={name}={value}" for name, value in SETTINGS.items()]
    checkpoint = tmp_path / "progress" / "done" / "1.json"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        wait_until(checkpoint.exists)
        process.kill()
    assert not (tmp_path / "detector.json").exists()
    assert checkpoint.read_bytes().startswith(b"{")
    written = checkpoint.stat().st_mtime_ns
    resumed = run_request(people, Request(settings=SETTINGS), Journal(tmp_path))
    assert checkpoint.stat().st_mtime_ns == written
    assert results(resumed) == results(alone)
    other = run_request(people, Request(seed=1, settings=SETTINGS), Journal(tmp_path))
    assert other.detector.model != alone.detector.model
