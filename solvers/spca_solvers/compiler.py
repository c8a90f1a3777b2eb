"""From a model to its standard form, by one pass through cvxpy."""

from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from spca_solvers.callbacks import Array
from spca_solvers.errors import SolverError, UnavailableError, UnsupportedError
from spca_solvers.model import Quadratic, SolverModel, Sos2
from spca_solvers.postsolve import Trail
from spca_solvers.reduction import singletons_to_bounds
from spca_solvers.safe_bound import Dual
from spca_solvers.standard_form import (
    CONSTANT,
    Cones,
    Indices,
    LinearRows,
    Mask,
    QuadraticRow,
    StandardForm,
    VariableColumns,
)

try:
    from cvxpy.constraints import SOC, NonNeg, SvecPSD, Zero
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as error:
    raise UnavailableError(
        f"cvxpy {cp.__version__} lacks what the compiler needs ({error}). "
        "Run `pip check` to see which versions are supported."
    ) from error


class _CompileTarget(ConicSolver):  # type: ignore[misc]
    """Tells cvxpy which cones to compile to. Unlike its own solvers, it takes integers beside PSD cones."""

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, SvecPSD)
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = True

    def name(self) -> str:
        return "STANDARD_FORM"

    def import_solver(self) -> None:
        """There is nothing to import."""

    def cite(self, data: object) -> str:
        return ""

    def solve_via_data(self, *arguments: object, **keywords: object) -> None:
        raise NotImplementedError("The standard form is solved by a backend.")


@dataclass(frozen=True, eq=False)
class Origin:
    """The way back from a form to cvxpy's variables and constraints.

    Attributes:
        trail: What was done to the form since cvxpy gave it. Later steps add themselves.
        chain: cvxpy's reductions, beside the `inverse` data of each.
        columns: Which of cvxpy's columns the form had at first, and `rows` which of its linear rows.
    """

    trail: Trail
    chain: Any
    inverse: list[Any]
    columns: Mask
    rows: Mask

    def read(self, x: Array, dual: Dual | None) -> tuple[dict[int, Any], dict[int, Any] | None]:
        """The value of each variable and the dual of each constraint, by cvxpy's ids."""
        point, linear = np.zeros(len(self.columns)), np.zeros(len(self.rows))
        point[self.columns] = self.trail.point(x)
        dimensions = self.inverse[-1][ConicSolver.DIMS]
        cones = np.zeros(sum(dimensions.soc) + sum(n * (n + 1) // 2 for n in dimensions.psd))
        if dual is not None:
            dual = self.trail.dual(dual)
            linear[self.rows], cones = dual.rows[: self.rows.sum()], dual.cones
        equations, others = np.split(np.append(linear, cones), [dimensions.zero])
        answer = {
            "status": cp.OPTIMAL,
            "value": 0.0,
            "primal": point,
            "eq_dual": equations,
            "ineq_dual": others,
        }
        solution = self.chain.invert(answer, self.inverse)
        return solution.primal_vars, None if dual is None else solution.dual_vars


def compile_model(model: SolverModel) -> StandardForm:
    """The standard form of a model. Rows on one column become bounds; fixed columns stay."""
    return compile_with_origin(model)[0]


def compile_with_origin(model: SolverModel) -> tuple[StandardForm, Origin]:
    """The standard form of a model, and the way back from it."""
    form, origin = _conic_part(model)
    form, own = _with_binaries(form, model), len(form.rows)
    form = form.with_inequalities([form.inequality(cut) for cut in model.cuts], [c.name for c in model.cuts])
    form = singletons_to_bounds(form, origin.trail, among=own)
    form = replace(
        form,
        sos2=tuple(_sos_columns(form, sos) for sos in model.sos2),
        quadratics=tuple(_quadratic_row(form, quadratic) for quadratic in model.quadratics),
    )
    return form, origin


def _conic_part(model: SolverModel) -> tuple[StandardForm, Origin]:
    """Compile the objective and the cvxpy constraints.

    cvxpy replaces variables that have attributes. To find them again, their entries are set equal to a plain
    marker variable: the row of each marker entry then names the column, and is dropped with the marker.
    """
    flat = [cp.vec(variable, order="C") for variable in model.variables.values()]
    anchor = cp.Variable(1, bounds=[0, 0])  # Gives cvxpy, and the form, a column when nothing else does.
    entries = cp.hstack(flat or [anchor])
    marker = cp.Variable(entries.size)
    data, chain, inverse = _problem_data(cp.Problem(model.objective, [*model.constraints, marker == entries]))

    program, dimensions = data[cp.settings.PARAM_PROB], data[ConicSolver.DIMS]
    matrix, rhs = sparse.csr_array(data[cp.settings.A]), data[cp.settings.B]  # rhs − matrix·x ∈ K
    matrix.eliminate_zeros()
    markers = program.var_id_to_col[marker.id] + np.arange(marker.size)
    marker_rows = matrix[:, markers].tocsc().indices
    is_real = ~np.isin(np.arange(matrix.shape[1]), markers)
    real = np.flatnonzero(is_real)
    matrix = matrix[:, real]

    linear = dimensions.zero + dimensions.nonneg
    lower = np.where(np.arange(linear) < dimensions.zero, rhs[:linear], -np.inf)
    rows = LinearRows(matrix[:linear], lower, rhs[:linear], ("",) * linear)
    real_rows = _real_rows(rows, marker_rows)
    rows = rows.select(real_rows)
    boolean = np.isin(real, [index for (index,) in program.x.boolean_idx])
    sign = -1.0 if isinstance(model.objective, cp.Maximize) else 1.0
    form = StandardForm(
        maximize=sign < 0,
        cost=sign * data[cp.settings.C][real],
        offset=sign * float(inverse[-1][cp.settings.OFFSET]),
        lower=np.where(boolean, 0.0, -np.inf),
        upper=np.where(boolean, 1.0, np.inf),
        integer=boolean | np.isin(real, [index for (index,) in program.x.integer_idx]),
        rows=rows,
        cones=Cones(-matrix[linear:], rhs[linear:], tuple(dimensions.soc), tuple(dimensions.psd)),
        variables=_locate(model, matrix[marker_rows]),
    )
    numbers = (form.cost, form.offset, matrix.data, rows.upper, form.cones.constant)
    if not all(np.isfinite(part).all() for part in numbers):
        raise SolverError("The model has a coefficient that is NaN or infinite.")
    return form, Origin(Trail(), chain, inverse, is_real, real_rows)


def _problem_data(problem: cp.Problem) -> tuple[dict[str, Any], Any, list[Any]]:
    """cvxpy's conic data for a minimisation, its reductions, and what inverts them."""
    try:
        data, chain, inverse = problem.get_problem_data(_CompileTarget(), ignore_dpp=True)
    except cp.DCPError as error:
        raise UnsupportedError(f"The model is not convex by cvxpy's rules. {error}") from error
    except cp.SolverError as error:
        message = "The model needs cones other than linear, second-order and PSD ones, as exp and log do."
        raise UnsupportedError(message) from error
    except (cp.error.ParameterError, ValueError) as error:
        raise SolverError(f"cvxpy cannot compile the model: {error}") from error
    return data, chain, inverse


def _real_rows(rows: LinearRows, marker_rows: Indices) -> Mask:
    """All rows but the marker's and those that say `≤ inf`."""
    wanted: Mask = ~(np.isneginf(rows.lower) & np.isposinf(rows.upper))
    wanted[marker_rows] = False
    return wanted


def _locate(model: SolverModel, links: sparse.csr_array) -> dict[str, VariableColumns]:
    """Read each entry's column from the marker's rows. An empty row is a structural zero."""
    columns = np.full(links.shape[0], CONSTANT)
    columns[np.diff(links.indptr) > 0] = links.indices
    variables, start = {}, 0
    for name, variable in model.variables.items():
        own = columns[start : start + variable.size].reshape(variable.shape)
        variables[name] = VariableColumns(own, np.zeros(variable.shape))
        start += variable.size
    return variables


def _with_binaries(form: StandardForm, model: SolverModel) -> StandardForm:
    binary = np.zeros(form.width, dtype=bool)
    for name in model.binary:
        columns = form.entries(name).columns
        binary[columns[columns != CONSTANT]] = True
    lower, upper = np.where(binary, 0.0, form.lower), np.where(binary, 1.0, form.upper)
    return replace(form, lower=lower, upper=upper, integer=form.integer | binary)


def _sos_columns(form: StandardForm, sos: Sos2) -> Indices:
    columns: Indices = form.entries(sos.variable).columns.ravel()[np.asarray(sos.indices, dtype=int)]
    if CONSTANT in columns or len(np.unique(columns)) < len(columns):
        raise UnsupportedError(f"An SOS-II set on {sos.variable!r} repeats an entry or holds a constant one.")
    return columns


def _quadratic_row(form: StandardForm, quadratic: Quadratic) -> QuadraticRow:
    columns = form.entries(quadratic.variable).columns.ravel()
    given = sparse.coo_array(np.atleast_2d(np.asarray(quadratic.matrix, dtype=float)))
    if given.shape != (len(columns),) * 2 or not np.isfinite([*given.data, quadratic.rhs]).all():
        size = len(columns)
        raise SolverError(f"A quadratic row on {quadratic.variable!r} needs a finite {size}×{size} matrix.")
    first, second = np.sort([columns[given.row], columns[given.col]], axis=0)
    real = first != CONSTANT
    matrix = sparse.coo_array((given.data[real], (first[real], second[real])), shape=(form.width,) * 2)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return QuadraticRow(matrix, form.linear(quadratic.terms)[0], float(quadratic.rhs), quadratic.equality)
