"""The relaxations as methods: choose a path, solve, and round.

The numbers are those of Bertsimas, Cory-Wright and Pauphilet's equations.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeAlias

from spca_models._api.methods.drivers.driver import Driver, model_size, size_of
from spca_models._base.checks import integer
from spca_models._base.errors import UnsupportedError
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.relaxations.rounding import Relaxed, Rounding, Rule, conclude
from spca_models.formulations import boolean as boolean_model
from spca_models.formulations import daspremont as daspremont_model
from spca_models.formulations import daspremont_strengthened as daspremont_strengthened_model
from spca_models.formulations import doubly_nonnegative as doubly_nonnegative_model
from spca_models.formulations import l1_sdp as l1_sdp_model
from spca_models.formulations import strengthened as strengthened_model
from spca_models.modelling.conic import solve_with_cuts
from spca_models.modelling.formulation import Formulation
from spca_models.modelling.posed import Posed, demands_of
from spca_models.modelling.size import Psd

SolvePath: TypeAlias = Literal["auto", "full", "working_set", "dual"]

# Up to this many features the whole model is about as quick as any other path.
_SMALL = 40


def builder(method: str, formulate: Callable[..., Formulation]) -> Callable[..., Posed]:
    """The `build` of a relaxation."""
    return Driver(formulate, size_of(method)).functions()[1]


build_boolean = builder("boolean", boolean_model.build)
build_l1_sdp = builder("l1_sdp", l1_sdp_model.build)
build_strengthened = builder("strengthened", strengthened_model.build)
build_daspremont = builder("daspremont", daspremont_model.build)
build_daspremont_strengthened = builder("daspremont_strengthened", daspremont_strengthened_model.build)
build_doubly_nonnegative = builder("doubly_nonnegative", doubly_nonnegative_model.build)


def _whole_model(
    method: str,
    build: Callable[..., Posed],
    run: Run[Problem],
    *,
    psd: Psd = "exact",
    psd_cuts: int = 0,
    rounding: Rule = "greedy",
    samples: int = 100,
    polish: bool = False,
) -> None:
    """A relaxation that has no options of its own."""
    relax(run, method, build, Rounding(rounding, samples, polish), psd_cuts, psd=psd)


boolean = partial(_whole_model, "boolean", build_boolean)
l1_sdp = partial(_whole_model, "l1_sdp", build_l1_sdp)
doubly_nonnegative = partial(
    _whole_model, "doubly_nonnegative", build_doubly_nonnegative, rounding="gaussian"
)


def strengthened(
    run: Run[Problem],
    *,
    psd: Psd = "exact",
    psd_cuts: int = 0,
    row_inequality: bool = False,
    path: SolvePath = "auto",
    rounding: Rule = "greedy",
    samples: int = 100,
    polish: bool = False,
) -> None:
    """Relaxation (20): as a whole model, on a working set, or through its explicit dual."""
    rule = Rounding(rounding, samples, polish)
    cuts = _cuts(psd_cuts, psd)
    path = _chosen_path(run, path, psd, extras=cuts > 0 or row_inequality)
    if path == "full":
        relax(run, "strengthened", build_strengthened, rule, cuts, psd=psd, row_inequality=row_inequality)
        return
    from spca_models._families.single.relaxations.dual import solve_dual

    if (dual := solve_dual(run)) is None:
        return
    relaxed = dual.relaxed
    if path == "working_set" and not run.must_stop():
        from spca_models._families.single.relaxations.working_set import WorkingSet

        relaxed = WorkingSet(run, dual).solve(psd, cuts, row_inequality)
    conclude(run, relaxed, rule)


def daspremont(
    run: Run[Problem], *, rounding: Rule = "greedy", samples: int = 100, polish: bool = False
) -> None:
    """Relaxation (21)."""
    relax(run, "daspremont", build_daspremont, Rounding(rounding, samples, polish))


def daspremont_strengthened(
    run: Run[Problem],
    *,
    psd: Psd = "exact",
    psd_cuts: int = 0,
    row_inequality: bool = False,
    rounding: Rule = "greedy",
    samples: int = 100,
    polish: bool = False,
) -> None:
    """Relaxation (22), in its valid form."""
    rule = Rounding(rounding, samples, polish)
    relax(
        run,
        "daspremont_strengthened",
        build_daspremont_strengthened,
        rule,
        psd_cuts,
        psd=psd,
        row_inequality=row_inequality,
    )


def _cuts(count: int, psd: Psd) -> int:
    """The rounds of eigenvector cuts. A semidefinite X needs none."""
    return integer("psd_cuts", count, 0) * (psd != "exact")


def _chosen_path(run: Run[Problem], path: SolvePath, psd: Psd, extras: bool) -> SolvePath:
    needs_solver = psd != "none" or extras or bool(run.settings.solver or run.settings.solver_options)
    if path == "dual" and needs_solver:
        raise UnsupportedError(
            "path='dual' needs psd='none', and takes no psd_cuts, row_inequality, solver or solver_options. "
            "Use path='working_set' for those."
        )
    if path != "auto":
        return path
    if demands_of(run).whole or psd == "exact" or run.problem.p <= _SMALL:
        return "full"
    custom = run.selection.custom
    return "working_set" if needs_solver or (custom is not None and not custom.linear) else "dual"


def relax(
    run: Run[Problem],
    method: str,
    build: Callable[..., Posed],
    rounding: Rounding,
    psd_cuts: int = 0,
    **options: Any,
) -> None:
    """Solve a method's whole model, and round. The l1 model has no z, so the diagonal of X stands in."""
    psd = options.get("psd", "exact")
    cuts, size = _cuts(psd_cuts, psd), model_size(method, run.problem.p, psd)
    solver = size.solver(run)
    if not size.may_build(run, solver):
        return
    solution, bound = solve_with_cuts(run, build(run, **options), solver, cuts)
    if solution.status == "limit":
        run.notes.append("The solver stopped before it converged. The bound is valid, but may be loose.")
    values = solution.values or {}
    z = values["X"].diagonal() if values and method == "l1_sdp" else values.get("z")
    conclude(run, Relaxed(bound, z, solution.status == "optimal", values.get("Z")), rounding)
