"""What only a process of its own can show: pipes, terminals, signals and imports."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from spca_models._cli import console

SPCA = [sys.executable, "-m", "spca_models"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals and signals")


def test_standard_input_in_an_ascii_locale(samples):
    table = samples.rename(columns={"sodium": "naträ"}).to_csv().encode()
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [*SPCA, "solve", "-", "-k5"], input=table, capture_output=True, env=os.environ | locale
    )
    assert done.returncode == 0
    assert rb"natr\xe4" in done.stdout


def test_redirected_input_is_not_overwritten():
    with Path("sample.csv").open() as file:
        done = subprocess.run(
            [*SPCA, "solve", "-", "-k5", "--scores", "sample.csv"], stdin=file, capture_output=True
        )
    assert (done.returncode, b"an input" in done.stderr) == (2, True)


@posix_only
def test_files_are_written_though_the_reader_of_the_output_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*SPCA, "solve", "wine", "-k3", "-o", "r.json"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (0, b"Wrote r.json.")


@posix_only
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_answer():
    np.save("noise.npy", np.random.default_rng(0).normal(size=(60, 300)))
    ours, theirs = os.openpty()
    command = [*SPCA, "solve", "noise.npy", "-k", "30", "--threads", "1", "--time-limit", "60", "--json"]
    # A shell ignores SIGINT in background jobs, and children inherit that.
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        seen = b""
        while b"nodes" not in seen:
            seen += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        printed = json.load(process.stdout)
    os.close(ours)
    assert (process.returncode, printed["status"], len(printed["features"])) == (130, "interrupted", 30)
    assert printed["objective"] < printed["upper_bound"] < 30


def test_a_terminal_is_told_of_a_compilation(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with console.working(progress=True):
        assert capsys.readouterr().err == ""
        numba.njit("int64()")(lambda: 1)
        assert capsys.readouterr().err.count("Compiling") == 1


def test_a_plain_solve_loads_nothing_that_it_does_not_need():
    script = "import sys; from spca_models._cli import main; main('solve sample.csv -k 5'.split()); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"cvxpy", "matplotlib", "pandas", "pyscipopt", "sklearn"} & set(loaded.split())
