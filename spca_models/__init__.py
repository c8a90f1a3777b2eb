"""Sparse principal component analysis, with proofs of optimality.

>>> import spca_models as sm
>>> sm.solve(sm.datasets.problem("wine", k=5)).status
'optimal'
"""

import importlib
from typing import TYPE_CHECKING, Any

from spca_models import _shadowing  # noqa: F401

# isort: split
from spca_models import datasets
from spca_models._constraints import Constraints
from spca_models._errors import (
    CertificateError,
    InputError,
    MissingDependencyError,
    SolverError,
    SolverUnavailableError,
    SpcaError,
    SpcaWarning,
    TooLargeError,
    UnsupportedError,
)
from spca_models._model import Model, build
from spca_models._problems import Problem
from spca_models._result import Progress, Result
from spca_models._solve import solve

if TYPE_CHECKING:
    from spca_models import plots
    from spca_models._certificates.checker import verify
    from spca_models._certificates.format import Certificate
    from spca_models._estimators.pca import OptimalSparsePCA
    from spca_models._estimators.sdr import SparseSDR
    from spca_models._path import SparsityPath, solve_path
    from spca_models._problems.disjoint import DisjointProblem
    from spca_models._problems.generalized import GeneralizedProblem
    from spca_models._problems.nonnegative import NonnegativeProblem
    from spca_models._problems.rectangular import RectangularProblem
    from spca_models._problems.sequential import SequentialProblem

__version__ = "0.1.0"

# These load on first use, which keeps scikit-learn, SciPy and matplotlib out of `import spca_models`.
_LAZY = {
    "Certificate": "_certificates.format",
    "DisjointProblem": "_problems.disjoint",
    "GeneralizedProblem": "_problems.generalized",
    "NonnegativeProblem": "_problems.nonnegative",
    "OptimalSparsePCA": "_estimators.pca",
    "RectangularProblem": "_problems.rectangular",
    "SequentialProblem": "_problems.sequential",
    "SparseSDR": "_estimators.sdr",
    "SparsityPath": "_path",
    "solve_path": "_path",
    "verify": "_certificates.checker",
}

__all__ = [
    "Certificate",
    "CertificateError",
    "Constraints",
    "DisjointProblem",
    "GeneralizedProblem",
    "InputError",
    "MissingDependencyError",
    "Model",
    "NonnegativeProblem",
    "OptimalSparsePCA",
    "Problem",
    "Progress",
    "RectangularProblem",
    "Result",
    "SequentialProblem",
    "SolverError",
    "SolverUnavailableError",
    "SparseSDR",
    "SparsityPath",
    "SpcaError",
    "SpcaWarning",
    "TooLargeError",
    "UnsupportedError",
    "build",
    "datasets",
    "plots",
    "solve",
    "solve_path",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module("spca_models.plots")
    if name in _LAZY:
        return getattr(importlib.import_module(f"spca_models.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'spca_models' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
