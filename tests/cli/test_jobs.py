from pathlib import Path

import pytest

import spca_models as sm
from spca_models._cli.flags import JOB_KEYS

JOB = """\
version = 1
method = "greedy"

[input]
source = "../sample.csv"
exclude = "algae"

[problem]
k = 3

[constraints]
required = ["ph"]
forbidden = ["sodium"]

[output]
result = "result.json"
"""


@pytest.fixture
def job(folder):
    (folder / "jobs").mkdir()
    (folder / "jobs" / "job.toml").write_text(JOB)
    return folder / "jobs" / "job.toml"


def test_paths_are_relative_to_the_job_file(spca, job):
    assert spca("solve jobs/job.toml").code == 0
    result = sm.Result.load("jobs/result.json")
    assert (result.method, result.k, len(result.names)) == ("greedy", 3, 15)
    assert "ph" in result.features


def test_flags_win_and_leave_the_other_keys(spca, job):
    printed = spca("solve jobs/job.toml -k 5 -m auto --require depth -o here.json --json").json
    assert printed["features"] == ["conductivity", "chloride", "sulfate", "calcium", "depth"]
    assert Path("here.json").exists()
    assert not Path("jobs/result.json").exists()


def test_config_supplies_the_settings_for_another_source(spca, job, samples):
    samples.drop(columns="flow").to_csv("other.csv")
    assert spca("solve other.csv --config jobs/job.toml --json").json["p"] == 14


def test_a_job_file_is_a_config_for_python_too(spca, job, samples):
    expected = sm.solve(sm.Problem.from_data(samples.drop(columns="algae"), 3), config=job)
    assert spca("solve jobs/job.toml --json").json["features"] == expected.features


def test_other_commands_leave_the_files_of_solve_alone(spca, job):
    assert spca("path jobs/job.toml --json").json["ks"] == [1, 2, 3]
    assert not Path("jobs/result.json").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_job_saved_on_windows_runs(spca, job, encoding):
    job.write_text(JOB, encoding, newline="\r\n")
    assert spca("solve jobs/job.toml --json").json["k"] == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "version 2"),
        ("version = 1", "k = 2", "k belongs under [problem]"),
        ("version = 1", "timelimit = 2", "Did you mean 'time_limit'?"),
        ("version = 1", "checkpoint = 2", "must be a file name"),
        ("[output]", "[ouput]", "Did you mean 'output'?"),
        ("[problem]", "[[problem]]", "must be a table"),
        ("exclude =", "exclud =", "Did you mean 'exclude'?"),
        ("required =", "require =", "Did you mean 'required'?"),
        ("k = 3", "k = 3\ngap = 0.1", "top of the file"),
        ("k = 3", "k = 3\nmissing = 'drop'", "belongs under [input]"),
        ("k = 3", "k = '3'", "must be an integer"),
        ("k = 3", "k = true", "must be an integer"),
        ("k = 3", "k = []", "k"),
        ("k = 3", "k = 'bic'", "spca sdr"),
        ("k = 3", "k = 3\nscale = 'no'", "true or false"),
        ("k = 3", "k = ", "not valid TOML"),
        ('source = "../sample.csv"', "", "has no source"),
        ('result = "result.json"', 'certificate = "job.toml"', "an input"),
    ],
)
def test_a_mistake_in_a_job_is_named(refused, job, old, new, message):
    job.write_text(JOB.replace(old, new))
    refused("solve jobs/job.toml", message)


def test_the_manual_lists_every_key():
    page = (Path(__file__).parents[2] / "docs" / "command.md").read_text("utf-8")
    assert [key for key in JOB_KEYS if f"`{key.partition('.')[2]}`" not in page] == []
