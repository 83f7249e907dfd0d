import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import cavity

SETUP = {"snr": [0, 5], "instances": 160, "seed": 3, "policies": ["continuation", "auto"]}


@pytest.fixture
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


def figures(points):
    return [{key: value for key, value in point.items() if not key.startswith("seconds")} for point in points]


def test_a_cluster_gives_the_local_figures_also_when_a_worker_is_killed(client):
    local = figures(cavity.study("bpsk", **SETUP).points)
    command = "study bpsk --snr 0,5 --instances 160 --seed 3 --policies continuation,auto --json"
    assert (
        figures(json.loads(subprocess.check_output([sys.executable, "-m", "cavity", *command.split()]))["points"])
        == local
    )
    assert figures(cavity.study("bpsk", client=client, **SETUP).points) == local

    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(done, total):
        if victims and done < total:
            os.kill(victims.pop(), signal.SIGKILL)

    assert figures(cavity.study("bpsk", client=client, progress=kill_one, **SETUP).points) == local
    assert not victims


def test_a_cluster_detects_as_one_machine_does(client):
    random = np.random.default_rng(1)
    channel, received = random.normal(size=(500, 4, 4)), random.normal(size=(500, 4))
    assert_allclose(
        cavity.detect(channel, received, 0.3, qam=16, client=client).llr,
        cavity.detect(channel, received, 0.3, qam=16).llr,
        atol=1e-9,
    )


def test_a_cluster_runs_own_parts_stops_at_the_same_errors_and_decodes(client):
    setup = {
        "matrix": lambda random: random.normal(size=(2, 2)),
        "constellation": "4-qam",
        "max_frame_errors": 20,
        "snr": [5, 12],
    }
    policies = ["auto", lambda update: update.decide_as("keep")]
    local, remote = (cavity.study(setup, policies=policies, client=where) for where in (None, client))
    assert [(point["instances"], point["ber"]) for point in remote.points] == [
        (point["instances"], point["ber"]) for point in local.points
    ]
    llr = np.random.default_rng(0).normal(size=(40, 3))
    assert_allclose(cavity.decode([[1, 1, 1]], llr, client=client).llr, cavity.decode([[1, 1, 1]], llr).llr)
