"""Constraints in the user's words: groups, files, flags, errors, and the note on a contradiction."""

import json

import numpy as np
import pandas as pd
import pytest

import spca_models as sm
from spca_models._cli import main
from spca_models._core.constraints import as_constraints, in_indices

PROBLEM = sm.Problem(0.2 + np.diag([1.0, 2, 3, 4, 5, 6]), 3, names=list("abcdef"))


def indexed(**fields):
    return in_indices(PROBLEM, as_constraints(fields))


@pytest.mark.parametrize(
    "text", ["a,x\nc,y\nb,x\nd,\n", "\ufefffeature;group\r\na;x\r\nb;x\r\n\r\nc;y", "a\tx, y\nb\tx, y\nc\tz"]
)
def test_groups_come_from_lists_mappings_and_files(tmp_path, text):
    (file := tmp_path / "groups.csv").write_bytes(text.encode())
    for groups in (
        [["a", "b"], [2]],
        {"a": 1, "c": 2, "b": 1, "d": None},
        {"x": ["a", "b"], "y": ["c"]},
        file,
        str(file),
    ):
        assert indexed(all_or_none=groups) == {"all_or_none": [[0, 1], [2]]}
        assert [
            quota["features"] for quota in indexed(quotas=[{"groups": groups, "at_most": 1}])["quotas"]
        ] == [[0, 1], [2]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"costs": {"c": ""}, "budget": 3}, "cost of feature 'c'"),
        ({"quotas": [{"features": ["a"]}]}, "at_least, at_most or both"),
        ({"quotas": [{"features": ["a"], "atleast": 1}]}, "at_least"),
        ({"quotas": [{"features": ["a"], "at_most": -1}]}, "at_most of a quota"),
        ({"quotas": [["a", "b"]]}, "A quota looks like"),
        ({"all_or_none": ["a", "b"]}, "list of groups"),
        ({"all_or_none": "missing.csv"}, "cannot be read"),
        ({"max_correlation": 80}, "from 0 to 1"),
        ({"max_correlation": np.nan}, "max_correlation"),
    ],
)
def test_bad_constraints_are_named(fields, message):
    with pytest.raises(sm.InputError, match=message):
        sm.solve(PROBLEM, constraints=fields)


def test_a_correlation_is_absolute_and_may_equal_its_limit():
    problem = sm.Problem([[4.0, -1.6, 0], [-1.6, 1, 0], [0, 0, 0]], 2)
    assert sm.solve(problem, constraints={"max_correlation": 0.8}).support.tolist() == [0, 1]
    assert sm.solve(problem, constraints={"max_correlation": 0.79}).objective == 4
    with pytest.raises(sm.InputError, match="diagonal"):
        sm.solve(sm.Problem([[0.0, 1], [1, 0]], 2), constraints={"max_correlation": 0.5})


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        (
            {"required": ["a", "c"], "forbidden": ["b", "f"], "all_or_none": [["a", "b"], ["d", "e"]]},
            "required a; forbidden b; all or none of a, b",
        ),
        (
            {"required": ["a", "b"], "max_correlation": 0.1, "forbidden": ["f"]},
            "required a, b; max_correlation 0.1",
        ),
        (
            {"quotas": [{"groups": [["a", "b"], ["c", "d"]], "at_least": 2}], "at_most_one": [["e", "f"]]},
            "at least 2 of a, b; at least 2 of c, d; at most 3 features in all",
        ),
    ],
)
def test_a_contradiction_is_named(fields, named):
    result = sm.solve(PROBLEM, constraints=fields)
    assert result.status == "infeasible"
    assert f"These constraints cannot all hold: {named}." in result.notes


def test_flags_and_job_files_give_the_same_proof(tmp_path, capsys):
    (tmp_path / "pairs.csv").write_text("hue,1\nproline,1\n")
    (tmp_path / "job.toml").write_text(
        '[input]\nsource = "wine"\n[problem]\nk = 5\n[constraints]\nall_or_none = "pairs.csv"\n'
        'max_correlation = 0.8\nquotas = [{features = ["ash", "alcohol"], at_least = 1}]\n'
    )
    flags = ["--all-or-none", "hue,proline", "--quota", "ash,alcohol=1..", "--max-correlation", "0.8"]
    proof = str(tmp_path / "proof.json")
    assert main(["solve", str(tmp_path / "job.toml"), "--certificate", proof]) == 0
    assert main(["verify", "wine", proof]) == 5
    capsys.readouterr()
    assert main(["verify", "wine", proof, "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["constraints"]["all_or_none"] == [[10, 12]]


def test_an_estimator_takes_them():
    samples = np.random.default_rng(0).normal(size=(30, 6))
    fitted = sm.OptimalSparsePCA(k=3, constraints={"all_or_none": [[0, 1, 2], [3, 4, 5]]}).fit(samples)
    assert fitted.result_.support.tolist() in ([0, 1, 2], [3, 4, 5])


@pytest.mark.parametrize(
    ("problem", "fields", "named"),
    [
        (
            sm.DisjointProblem(np.eye(5), 1, 2),
            {"required": [0, 1, 2]},
            "required x0, x1, x2; at most 2 features in all",
        ),
        (
            sm.DisjointProblem(np.eye(3), 1, 2),
            {"forbidden": [0, 1]},
            "forbidden x0, x1; at least 2 features in all",
        ),
        (sm.Problem(np.eye(3), 2, 2), {"forbidden": [0, 1]}, "forbidden x0, x1; at least 2 features in all"),
        (sm.Problem(np.eye(3), 1), {"required": [0, 1]}, "required x0, x1; at most 1 feature in all"),
        (
            sm.OrthogonalProblem(np.eye(5), [3, 2]),
            {"required": [0, 1, 2]},
            "required x0, x1, x2; at most 2 features in all",
        ),
        (
            sm.RectangularProblem(np.eye(3), 1, 2),
            {"required": [0, 1]},
            "required row0, row1; at most 1 of row0, row1, row2",
        ),
        (
            sm.RectangularProblem(np.eye(2), 1, 2),
            {"forbidden": [0, 1]},
            "forbidden row0, row1; at least 1 of row0, row1",
        ),
    ],
)
def test_a_contradiction_names_the_problems_own_limit(problem, fields, named):
    result = sm.solve(problem, constraints=fields)
    assert result.status == "infeasible"
    assert result.notes == (f"These constraints cannot all hold: {named}.",)


def test_the_estimator_names_a_contradiction():
    estimator = sm.OptimalSparsePCA(k=2, constraints={"required": [0, 1, 2]})
    with pytest.raises(sm.InputError, match="cannot all hold: required x0, x1, x2; at most 2"):
        estimator.fit(sm.datasets.samples("wine"))


@pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")
def test_the_estimator_blames_no_time_limit_that_was_not_reached():
    estimator = sm.OptimalSparsePCA(2, k=1, supports="joint", constraints={"required": [0]})
    with pytest.raises(sm.InputError, match=r"found no answer\. No set of orthogonal"):
        estimator.fit(sm.datasets.samples("wine"))


def test_names_in_a_file_of_groups_may_hold_another_delimiter(tmp_path):
    (tmp_path / "groups.txt").write_text("a;1,x\na;2,x\n")
    problem = sm.Problem(np.diag([3.0, 2, 1]), 1, names=["a;1", "a;2", "b"])
    assert sm.solve(problem, constraints={"all_or_none": tmp_path / "groups.txt"}).support.tolist() == [2]


@pytest.mark.parametrize(
    "line",
    ['all_or_none = "g.csv"', 'all_or_none = ["g.csv"]', 'quotas = [{groups = "g.csv", at_most = 0}]'],
)
def test_a_file_of_groups_lies_beside_its_job(tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    (jobs := tmp_path / "jobs").mkdir()
    (jobs / "m.csv").write_text(",a,b,c\na,3,0,0\nb,0,2,0\nc,0,0,1\n")
    (jobs / "g.csv").write_text("a,x\nb,x\n")
    (tmp_path / "g.csv").write_text("b,x\nc,x\n")
    (jobs / "job.toml").write_text(f"[constraints]\n{line}\n")
    assert main(["solve", "jobs/m.csv", "-k", "1", "--config", "jobs/job.toml", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["features"] == ["c"]
    (jobs / "grid.toml").write_text(
        f'isolate = false\n[constraints]\n{line}\n[[instances]]\nsource = "m.csv"\nk = 1\n'
        '[output]\ntable = "runs.csv"\n'
    )
    assert main(["compare", "jobs/grid.toml"]) == 0
    assert pd.read_csv(jobs / "runs.csv")["objective"].tolist() == [1]
    if '["' not in line:
        problem = sm.Problem(np.diag([3.0, 2, 1]), 1, names=["a", "b", "c"])
        assert sm.solve(problem, config="jobs/job.toml").support.tolist() == [2]
        (jobs / "g.csv").unlink()
        assert sm.solve(problem, config="jobs/job.toml").support.tolist() == [0]
