"""Importing the package."""

import subprocess
import sys

import spca_models as sm

SOLVERS = ["gurobipy", "highspy", "pyscipopt", "mosek", "scs", "clarabel"]
HEAVY = [*SOLVERS, "cvxpy", "numba", "pandas", "sklearn", "scipy", "matplotlib"]


def python(code, folder):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=False
    )


def test_import_loads_nothing_heavy(tmp_path):
    done = python(f"import sys, spca_models; print(sorted(set({HEAVY}) & set(sys.modules)))", tmp_path)
    assert done.stdout == "[]\n"


def test_a_users_own_solvers_module_is_named(tmp_path):
    (tmp_path / "solvers.py").touch()
    assert "solvers.py shadows" in python("import spca_models", tmp_path).stderr


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(sm, name).__doc__ for name in sm.__all__)
