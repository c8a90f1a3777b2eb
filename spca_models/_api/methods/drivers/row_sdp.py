"""The row relaxation as a method: by its own solver, or as a whole model where one is called for."""

from spca_models._api.methods.drivers.relaxations import builder, relax
from spca_models._base.checks import integer
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.relaxations.rounding import Rounding, Rule
from spca_models._families.single.relaxations.row_sdp import row_sdp
from spca_models.formulations import row_sdp as row_sdp_model
from spca_models.modelling.posed import demands_of

build = builder("row_sdp", row_sdp_model.build)


def solve(
    run: Run[Problem],
    *,
    rounds: int = 100,
    rounding: Rule = "greedy",
    samples: int = 100,
    polish: bool = False,
) -> None:
    """The whole model if a solver is chosen, or a Model was opened or constrained. Otherwise `rounds` of steps."""
    integer("rounds", rounds, 1)
    if run.settings.solver or run.settings.solver_options or run.selection.custom or demands_of(run).whole:
        relax(run, "row_sdp", build, Rounding(rounding, samples, polish))
    else:
        row_sdp(run, rounds=rounds, rounding=rounding, samples=samples, polish=polish)
