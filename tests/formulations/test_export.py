"""Exported masters, read back by each solver's own reader."""

import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest

import spca_models as sm
from tests.oracles import optimum, random_matrix


def read_with_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.optimize()
    return model.getObjVal()


def read_with_gurobi(path):
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(path, env) as model:
        model.Params.MIPGap = 0
        model.optimize()
        return model.ObjVal


def read_with_highs(path):
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    model.readModel(path)
    model.run()
    return model.getObjectiveValue()


READERS = [read_with_scip, read_with_gurobi, read_with_highs]


@pytest.mark.parametrize("solver", ["scip", "gurobi", "highs"])
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_solved_master_gives_the_same_bound(tmp_path, solver, presolve, suffix):
    model = sm.build(sm.Problem(37 * random_matrix(1, 14 if presolve else 7), 4), presolve=presolve)
    result = model.solve(solver)
    with pytest.warns(sm.SpcaWarning, match="cuts found so far"):
        model.write(path := tmp_path / f"master{suffix}")
    for read in READERS:
        assert read(str(path)) == pytest.approx(result.upper_bound, rel=1e-6)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_an_unsolved_master_is_an_upper_bound(tmp_path, seed, presolve):
    matrix = random_matrix(seed, 9)
    with pytest.warns(sm.SpcaWarning, match="Solve before writing"):
        sm.build(sm.Problem(matrix, 3), presolve=presolve).write(path := tmp_path / "master.mps")
    assert read_with_highs(str(path)) >= optimum(matrix, 3) - 1e-7


@pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")
def test_names_are_readable_and_safe(tmp_path):
    names = ["alcohol", "od280/od315", "a b", "a_b", "2nd <= x", "größe", "a b"]
    model = sm.build(sm.Problem(random_matrix(0, 7), 3, names=names), presolve=False)
    model.add(model.z[1] == 1)
    result = model.solve()
    model.write(path := tmp_path / "master.lp")
    assert "z_alcohol" in path.read_text()
    for read in READERS:
        assert read(str(path)) == pytest.approx(result.upper_bound, rel=1e-6)


def test_the_direct_model_is_complete_in_its_file(tmp_path):
    matrix = random_matrix(0, 4)
    sm.build(sm.Problem(matrix, 2), "miqcp").write(path := tmp_path / "direct.lp")
    assert read_with_gurobi(str(path)) == pytest.approx(optimum(matrix, 2), rel=1e-4)


def test_bad_targets(tmp_path):
    model = sm.build(sm.Problem(np.eye(3), 2))
    with pytest.raises(sm.UnsupportedError, match=r"\.mps"):
        model.write(tmp_path / "master.txt")
    with pytest.raises(sm.InputError, match="Cannot write"):
        model.write(tmp_path / "missing" / "master.lp")
    assert not list(tmp_path.iterdir())
