"""What a conic model will cost, worked out before it is built: building and factorising cannot be interrupted."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from spca_models._base.linalg import eigen_seconds
from spca_models._base.memory import check_memory
from spca_models._core.run import Run

Psd: TypeAlias = Literal["exact", "minors", "none"]

_BYTES_PER_VARIABLE = 4000.0
_SECONDS_PER_VARIABLE = 4e-5
# An interior-point method holds, and factorises, a dense block for each PSD cone.
_BYTES_PER_DENSE_ENTRY = 60.0
_OPERATIONS_PER_SECOND = 1e10
# SCS is the default once an iteration of Clarabel takes this long, unless the model is beyond SCS too.
_SLOW_ITERATION = 1.0
_MOST_FOR_SCS = 500_000
# SCS looks at the clock once in this many iterations, each of which decomposes every PSD cone.
_ITERATIONS_PER_CLOCK_CHECK = 25


def can_set_up(run: Run[Any], name: str, seconds: float) -> bool:
    """Whether there is time for a set-up that cannot be interrupted. If not, the run times out with a note."""
    if seconds > run.spare:
        run.notes.append(f"{name} cannot be set up within the time limit, so the bound is not its own.")
        run.time_out()
        return False
    return True


@dataclass(frozen=True)
class Cost:
    """An integer model's name in messages, its bytes, the seconds of its set-up, and what to use if it is too large."""

    name: str
    memory: float
    seconds: float
    advice: str

    def solver(self, run: Run[Any]) -> str:
        """The user's solver, or else SCIP."""
        return run.settings.solver or "scip"

    def check(self, solver: str | None = None) -> None:
        """Raise TooLargeError unless the model fits in memory."""
        check_memory(self.memory, self.name, self.advice)

    def may_build(self, run: Run[Any], solver: str) -> bool:
        """Whether the model can be started within the time limit."""
        return can_set_up(run, self.name, self.seconds)


@dataclass(frozen=True)
class Size:
    """A model's name in messages, its variables, its PSD cones with their order, and what to use if it is too large."""

    name: str
    variables: int
    cones: int = 0
    order: int = 0
    advice: str = "Use the method 'strengthened' with psd='minors' or psd='none' and path='auto'."

    def solver(self, run: Run[Any]) -> str:
        """The user's solver, or else the conic solver that suits this size."""
        first_order = self._factorising > _SLOW_ITERATION and self.variables <= _MOST_FOR_SCS
        return run.settings.solver or ("scs" if first_order else "clarabel")

    def check(self, solver: str | None = None) -> None:
        """Raise TooLargeError unless the model fits in memory, together with the solver's work if one is given."""
        dense = self.cones * self._cone_rows**2 if solver in ("clarabel", "mosek") else 0
        advice = self.advice
        if dense and self.variables <= _MOST_FOR_SCS:
            advice += " The solver 'scs' also needs far less."
        needed = _BYTES_PER_VARIABLE * self.variables + _BYTES_PER_DENSE_ENTRY * dense
        check_memory(needed, f"{self.name}, with {self.variables:,} variables,", advice)

    def may_build(self, run: Run[Any], solver: str) -> bool:
        """Raise if the model would not fit in memory. False if it could not be started within the time limit."""
        self.check(solver)
        return can_set_up(run, self.name, self.setup_seconds(solver))

    def setup_seconds(self, solver: str) -> float:
        """Roughly how long it takes until the solver first looks at the clock."""
        iterating = _ITERATIONS_PER_CLOCK_CHECK * self.cones * eigen_seconds(self.order)
        first_steps = 2 * self._factorising if solver in ("clarabel", "mosek") else iterating
        return _SECONDS_PER_VARIABLE * self.variables + first_steps

    @property
    def _cone_rows(self) -> int:
        return self.order * (self.order + 1) // 2

    @property
    def _factorising(self) -> float:
        return self.cones * float(self._cone_rows) ** 3 / _OPERATIONS_PER_SECOND
