"""The problems: validated inputs, and the value of a support."""

from spca_models._problems.base import BaseProblem, Candidate
from spca_models._problems.standard import Problem

__all__ = ["BaseProblem", "Candidate", "Problem"]
