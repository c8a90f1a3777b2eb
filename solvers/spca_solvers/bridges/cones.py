"""Cones as lazy linear cuts, for backends that lack them.

Every cut is ⟨ray, matrix·x + constant⟩ ≥ 0 for a ray of the self-dual cone, so it is valid wherever the ray
came from. Rays read off the point at hand converge slowly. So, as in Coey, Lubin and Vielma, "Outer
Approximation With Conic Certificates for Mixed-Integer Convex Problems", Clarabel also solves the relaxation
and each integer assignment once: its dual gives the rays that matter, and its primal a feasible point. The
bound always comes from the backend.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from spca_solvers import psd_cuts
from spca_solvers.backends import clarabel
from spca_solvers.bridges import diving
from spca_solvers.bridges import second_order as second_order_cone
from spca_solvers.callbacks import Array
from spca_solvers.options import Options
from spca_solvers.reduction import reduce
from spca_solvers.run import CUT_TOLERANCE, POINT_TOLERANCE, SolverRun
from spca_solvers.standard_form import Inequality, StandardForm, VariableColumns, sparse_rows

_NEGLIGIBLE_DUAL = 1e-7
_NODES_PER_DIVE = 50
_LARGEST_SUBPROBLEM = 70
"""The largest PSD cone given to Clarabel, whose memory grows as the fourth power of the order."""


def relax(form: StandardForm, run: SolverRun, *, second_order: bool, semidefinite: bool) -> StandardForm:
    """Replace the chosen families of cones by their first cuts, and have `run` supply the rest lazily."""
    native = form.cones.without(second_order=second_order, semidefinite=semidefinite)
    if len(native.constant) == len(form.cones.constant):
        return form
    cuts = _ConeSeparator(run, second_order=second_order, semidefinite=semidefinite)
    run.cone_cuts = cuts.separate
    if run.options.conic_search:
        run.node_cuts = cuts.at_node
    return replace(form, cones=native).with_inequalities(cuts.first())


class _ConeSeparator:
    def __init__(self, run: SolverRun, *, second_order: bool, semidefinite: bool) -> None:
        self._run, self._form = run, run.form
        cones = run.form.cones
        norms = zip(cones.second_order_rows, cones.second_order, strict=True) if second_order else ()
        spectra = zip(cones.semidefinite_rows, cones.semidefinite, strict=True) if semidefinite else ()
        self._blocks = [(second_order_cone, *block) for block in norms]
        self._blocks += [(psd_cuts, *block) for block in spectra]
        self._assignments: set[bytes] = set()
        self._nodes = 0

    def first(self) -> list[Inequality]:
        """Cuts that bound the linear relaxation about as well as the cones do."""
        rays = {(cone, size): cone.first_rays(size) for cone, _, size in self._blocks}
        cuts = self._inequalities([rays[cone, size] for cone, _, size in self._blocks])
        x, from_dual = self._subproblem(self._form)
        cuts += from_dual
        if x is not None and self._run.options.conic_search:
            cuts += self._dive(self._form, x) + self._cutoff_row()
        start = self._run.start
        if start is not None and not np.isnan(start[self._form.integer]).any():
            cuts += self._from_assignment(start)
        return cuts

    def separate(self, x: Array) -> list[Inequality]:
        """Cuts for a point that is integral, or none if it lies in the cones."""
        cones = self._form.cones
        cuts = self._cutting_off(cones.matrix @ x + cones.constant, CUT_TOLERANCE)
        return cuts + self._from_assignment(x) + self._cutoff_row() if cuts else []

    def at_node(self, lower: Array, upper: Array) -> list[Inequality]:
        """Cuts that make a node's linear relaxation as tight as its conic one, given its integers' bounds."""
        form = self._form
        lower, upper = np.where(form.integer, lower, form.lower), np.where(form.integer, upper, form.upper)
        node = replace(form, lower=lower, upper=upper)
        x, cuts = self._subproblem(node)
        self._nodes += 1
        if x is not None and self._nodes % _NODES_PER_DIVE == 0:
            cuts += self._dive(node, x)
        return cuts + self._cutoff_row()

    def _dive(self, form: StandardForm, x: Array) -> list[Inequality]:
        found = diving.dive(form, x, lambda narrower: self._subproblem(narrower)[0])
        return [] if found is None else self._from_assignment(found)

    def _from_assignment(self, x: Array) -> list[Inequality]:
        form = self._form
        assignment = np.round(x).clip(form.lower, form.upper) + 0.0
        key = assignment[form.integer].tobytes()
        if not key or key in self._assignments:
            return []
        self._assignments.add(key)
        lower, upper = (np.where(form.integer, assignment, side) for side in (form.lower, form.upper))
        return self._subproblem(replace(form, lower=lower, upper=upper))[1]

    def _subproblem(self, form: StandardForm) -> tuple[Array | None, list[Inequality]]:
        """Solve the continuous conic part of a form, and offer its point. Returns that, and its dual's cuts."""
        if self._run.stopped or max(form.cones.semidefinite, default=0) > _LARGEST_SUBPROBLEM:
            return None, []
        located = {"x": VariableColumns(np.arange(form.width), np.zeros(form.width))}
        small = reduce(replace(form, variables=located, sos2=(), quadratics=()))
        answer = clarabel.optimize(small, self._run, Options(threads=self._run.options.threads))
        x = None if answer.x is None else small.variables["x"].read(answer.x)
        if x is not None and self._form.satisfied_by(x, POINT_TOLERANCE):
            self._run.offer(x, enforced=False, in_cones=True)
        if answer.dual is None:
            return x, []
        return x, self._cutting_off(-answer.dual.cones, _NEGLIGIBLE_DUAL * np.abs(answer.dual.cones).max())

    def _cutoff_row(self) -> list[Inequality]:
        """The row that asks for a better objective, since the backend never sees the subproblems' points."""
        run, form = self._run, self._form
        if run.objective is None or not form.integer.any():
            return []
        run.cutoff = run.objective - form.sign * abs(run.objective) * run.options.gap / 2
        columns = np.flatnonzero(form.cost)
        return [Inequality(columns, form.sign * form.cost[columns], form.sign * (run.cutoff - form.offset))]

    def _cutting_off(self, point: Array, tolerance: float) -> list[Inequality]:
        rays = [cone.violated_rays(point[rows], tolerance) for cone, rows, _ in self._blocks]
        cuts = self._inequalities(rays) if any(map(len, rays)) else []
        kinds = ["psd" if cone is psd_cuts else "second_order" for cone, _, _ in self._blocks]
        self._run.cone_rows += zip(np.repeat(kinds, [len(each) for each in rays]).tolist(), cuts, strict=True)
        return cuts

    def _inequalities(self, rays: list[Array]) -> list[Inequality]:
        """The cuts for the rays of each cone in turn."""
        cones, rows = self._form.cones, slice(self._blocks[0][1].start, self._blocks[-1][1].stop)
        weights = sparse.csr_array(sparse.block_diag(rays, format="csr"))
        matrix = -(weights @ cones.matrix[rows])
        matrix.eliminate_zeros()
        sides = zip(sparse_rows(matrix), (weights @ cones.constant[rows]).tolist(), strict=True)
        return [Inequality(columns, coefficients, upper) for (columns, coefficients), upper in sides]
