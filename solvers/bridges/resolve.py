"""Lazy cuts without a callback: solve, add the cuts for every point found on the way, and solve again."""

from solvers.run import Backend, Run
from solvers.solution import Status
from solvers.standard_form import StandardForm


def solve(backend: Backend, form: StandardForm, run: Run) -> Status:
    """Repeat until the gap closes or a round finds no new cut. Each round's bound holds for the model."""
    form = form.with_inequalities(run.take_cuts())
    while True:
        rejections = run.rejections
        status = backend(form, run)
        if status is not Status.OPTIMAL or run.closed or run.rejections == rejections:
            return status
        if run.stopped:
            return run.stopped
        form = form.with_inequalities(run.take_cuts())
        run.earlier_nodes = run.nodes
        if run.best is not None:
            run.start = run.best
