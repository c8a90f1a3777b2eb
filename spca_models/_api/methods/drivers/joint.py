"""The semidefinite relaxation for orthogonal components as a method."""

from typing import Any

import numpy as np

from spca_models._api.methods.drivers.driver import Driver, then_improve
from spca_models._base.errors import UnsupportedError
from spca_models._families.joint.heuristics import JointRun, in_turn, made_orthogonal, one_at_a_time, swaps
from spca_models._families.single.orthogonal.methods import local_search
from spca_models.formulations import orthogonal
from spca_models.modelling.posed import Posed
from spca_models.modelling.size import Size


def _size(run: JointRun) -> Size:
    p, r = run.problem.p, run.problem.r
    name = f"The semidefinite model of {p:,} features"
    return Size(name, r * p * (2 * p + 1), r + 1, p, "Use method 'auto'.")


def _prepare(run: JointRun) -> None:
    if (custom := run.selection.custom) and not custom.linear:
        raise UnsupportedError(
            "In this model z is a mean over the components, so its constraints must be linear."
        )
    in_turn(run, local_search)


def _attach(run: JointRun, posed: Posed) -> None:
    def round_blocks(values: dict[str, Any]) -> None:
        leading = [np.linalg.eigh(values[f"X{t}"])[1][:, -1] for t in range(run.problem.r)]
        if answer := made_orthogonal(run, np.column_stack(leading)):
            one_at_a_time(run, answer, swaps)

    then_improve(run, posed, round_blocks)


solve, build = Driver(orthogonal.build, _size, prepare=_prepare, attach=_attach).functions()
