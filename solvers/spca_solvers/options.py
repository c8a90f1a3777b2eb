"""Settings that mean the same on every backend."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    """How to run a solve.

    Attributes:
        time_limit: Wall seconds for the whole call, compilation and bridges included. Zero and infinity are legal.
        gap: Relative gap at which to stop. Absolute gaps are switched off.
        threads: The most threads to use; None leaves the choice to the solver.
        seed: Seed of the solver's random choices.
        verbose: Log to standard output. When False, nothing at all is printed.
        native: The solver's own parameters, by their own names. They win over the settings above.
        conic_search: With integers beside bridged cones, also dive for answers and cut at fractional points.
        bound_only: Leave out the solver's heuristics and its own cuts. A model can ask for this too.
    """

    time_limit: float | None = None
    gap: float = 1e-4
    threads: int | None = None
    seed: int = 0
    verbose: bool = False
    native: Mapping[str, object] = field(default_factory=dict)
    conic_search: bool = False
    bound_only: bool = False
