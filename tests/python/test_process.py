"""The process around a run: its files, signals, forks and limits."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import io

import cavity

PROGRAM = Path(cavity.__file__).with_name("cavity")
SOLVE = "solve --matrix A.csv --observations y.csv --noise-variance 1 --prior laplace:scale=1"
SMALL_STUDY = {"rows": 3, "columns": 2, "prior": {"type": "laplace", "scale": 1}, "snr": 5, "instances": 2}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("A.csv").write_text("1,2\n3,5\n")
    Path("y.csv").write_text("1\n2\n")


def run(words, **how):
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "timeout": 100} | how
    return subprocess.run([PROGRAM, *words.split()], **how)


def contents():
    return {path.name: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "words",
    [
        f"{SOLVE} --output hard.csv",
        f"{SOLVE} --output soft.csv",
        f"{SOLVE} --trace here/./A.csv",
        f"{SOLVE} --trace new.csv --output here/new.csv",
        f"{SOLVE} --trace dangling.csv --output new.csv",
        "solve --matrix both.mat:A --observations both.mat:y --trace both.mat",
        "solve --matrix A.csv --observations y.csv --prior p.json --output p.json",
        "detect --channel A.csv --received A.csv --noise-variance 1 --constellation y.csv --output y.csv",
        "regress A.csv --likelihood poisson --predict y.csv --output soft.csv",
        "run p.json --save here/p.json",
        "study p.json --output p.json",
        "study bpsk --output new.svg --output ./new.svg",
    ],
)
def test_no_spelling_lets_an_output_replace_another_file(words):
    io.savemat("both.mat", {"A": np.eye(2), "y": np.ones((2, 1))})
    Path("p.json").write_text('{"type": "laplace", "scale": 1}')
    os.link("y.csv", "hard.csv")
    for link, target in ("soft.csv", "y.csv"), ("here", "."), ("dangling.csv", "new.csv"):
        os.symlink(target, link)
    before = contents()
    done = run(words)
    assert (done.returncode, "would overwrite" in done.stderr, contents()) == (2, True, before)


def test_redirections_count_as_files_and_devices_do_not():
    with open("y.csv") as source:
        done = run(SOLVE.replace("y.csv", "/dev/stdin") + " --output y.csv", stdin=source)
    assert "would overwrite" in done.stderr
    with open("both.csv", "w") as target:
        assert "standard output names too" in run(f"{SOLVE} --trace both.csv", stdout=target).stderr
    assert run(f"{SOLVE} --trace /dev/null", stdout=subprocess.DEVNULL).returncode == 0
    os.symlink("later.json", "link.json")
    assert run(f"{SOLVE} --output link.json").returncode == 0
    assert json.loads(Path("later.json").read_text())["status"] == "converged"


def started(words):
    return subprocess.Popen([PROGRAM, *words.split()], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


def test_each_signal_ends_a_run_with_its_result():
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    endless = f"{SOLVE} --tolerance 0 --max-sweeps 2000000000 --threads 1"
    requests = {"int": signal.SIGINT, "term": signal.SIGTERM, "hup": signal.SIGHUP, "kill": signal.SIGKILL}
    children = {name: started(f"{endless} --output {name}.json") for name in requests}
    children["study"] = started("study bpsk --instances 100000 --snr 5 --threads 1 --output study.json")
    for name, child in children.items():
        child.stderr.readline()  # The first line of progress.
        child.send_signal(requests.get(name, signal.SIGTERM))
        child.communicate()
        if name != "kill":
            assert (child.returncode, json.loads(Path(f"{name}.json").read_text())["status"]) == (3, "stopped")
    assert set(contents()) == {"A.csv", "y.csv", "int.json", "term.json", "hup.json", "study.json"}


def test_a_signal_before_any_result_leaves_nothing():
    os.mkfifo("slow.csv")
    child = started(SOLVE.replace("A.csv", "slow.csv") + " --trace trace.csv --output out.json")
    with open("slow.csv", "w"):
        child.terminate()
        assert "before there was a result" in child.communicate()[1]
    assert (child.returncode, set(contents())) == (-signal.SIGTERM, {"A.csv", "y.csv", "slow.csv"})


PRIOR = cavity.SpikeSlab(density=0.5, variance=1)


@pytest.mark.parametrize(
    "work",
    [
        lambda: cavity.exact_posterior(np.eye(224), np.ones(224), 1, [PRIOR] * 24 + [cavity.GaussianPrior(0, 1)] * 200),
        lambda: cavity.study({"rows": 9, "columns": 16, "prior": PRIOR}, snr=np.arange(1e4) / 1e3, instances=2),
    ],
)
def test_a_handler_that_raises_ends_work_of_hours(work):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    with pytest.raises(KeyboardInterrupt):
        work()
    signal.signal(signal.SIGALRM, before)


FORKING = """
import os, signal, numpy as np, cavity
channels = np.random.default_rng(0).normal(size=(300, 3, 3))
def work():
    bits = cavity.detect(channels, channels.sum(2), 1, pam=2, threads=2).llr
    return bits.sum() + cavity.lmmse(channels.reshape(9, 300), np.ones(9), 1, "gaussian:variance=1").mean.sum()
expected = work()
for generation in range(2):
    if child := os.fork():
        break
    signal.alarm(60)
    assert np.isclose(work(), expected)
assert child == 0 or os.waitpid(child, 0)[1] == 0
assert np.isclose(work(), expected)
"""


def test_parent_child_and_grandchild_all_use_threads():
    assert subprocess.run([sys.executable, "-c", FORKING]).returncode == 0


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_threads_give_way_to_memory(limit):
    # OpenBLAS maps a buffer for each processor as it loads.
    room = (400 + 140 * os.cpu_count()) << 20
    for words in SOLVE, "study bpsk --instances 4 --snr 5":
        done = run(f"{words} --threads 5000", preexec_fn=lambda: resource.setrlimit(limit, (room, room)))
        assert done.returncode == 0, done.stderr


def test_a_prior_is_complex_by_its_type_and_not_by_its_path():
    Path("complex-valued.json").write_text('{"type": "gaussian", "variance": 1}')
    Path("plain.json").write_text('{"type": "complex-gaussian", "variance": 1}')
    for path, is_complex in ("complex-valued.json", False), ("plain.json", True):
        assert np.iscomplexobj(cavity.solve(np.eye(2), [1, 2], 1, path).mean) == is_complex
        assert ("mean_imag" in run(SOLVE.replace("laplace:scale=1", path)).stdout) == is_complex


def test_any_file_name_is_valid_in_svg_and_json():
    name = os.fsdecode(b"caf\xe9\x01<&\xef\xbf\xbf\xc3\xa9.json")
    Path(name).write_text(json.dumps(SMALL_STUDY))
    report = json.loads(run(f"study {name} --json --output plot.svg").stdout)
    assert report["name"] == cavity.study(name).name == "caf\ufffd\x01<&\uffff\xe9"
    assert "caf\ufffd <& \xe9: 2 instances" in "".join(ElementTree.parse("plot.svg").getroot().itertext())
