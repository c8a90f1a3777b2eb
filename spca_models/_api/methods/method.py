"""A line in the table of methods, and the code behind it."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Concatenate, NamedTuple, Protocol, TypeAlias

from spca_models._base.options import checked_options
from spca_models._core.execution import Solve
from spca_models._core.run import Run
from spca_models._core.settings import GENERAL

if TYPE_CHECKING:
    from spca_models.modelling.posed import Posed

Build: TypeAlias = Callable[Concatenate[Run[Any], ...], "Posed"]


class MethodCode(NamedTuple):
    """The functions of a method.

    Attributes:
        solve: `solve(run, **options)`. Its keyword-only parameters are the method's options.
        build: `build(run, **options)`, for a formulation.
        load_classic: Imports the search that `bounds="classic"` chooses.
    """

    solve: Solve
    build: Build | None = None
    load_classic: Callable[[], Solve] | None = None


class Imported(NamedTuple):
    """What a section of the table has imported for the chosen method: the parts of a `MethodCode`, if there is one."""

    solve: Solve | None
    build: Build | None
    load_classic: Callable[[], Solve] | None = None

    def code(self) -> MethodCode:
        """The method's code. Without a `solve` of its own, it builds the formulation and hands that to a solver."""
        if self.solve:
            return MethodCode(self.solve, self.build, self.load_classic)
        from spca_models.modelling.posed import solve_posed

        build = self.build
        assert build is not None

        @functools.wraps(build)
        def solve(run: Run[Any], **options: Any) -> None:
            solve_posed(run, build(run, **options))

        return MethodCode(solve, build)


class Chosen(Protocol):
    """Lists a method, and says whether it is the one to import. The arguments are those of `Method`."""

    def __call__(
        self, name: str, summary: str, /, *, formulation: bool = False, uses_solver: bool = False
    ) -> bool: ...


@dataclass(frozen=True)
class Method:
    """One way to solve one kind of problem.

    Attributes:
        name: What users choose it by.
        kind: The kind of problem it takes.
        summary: One line for listings.
        load: Imports its code. Listing the methods never calls it.
        formulation: Whether it can be built and exported.
        uses_solver: Whether it heeds the `solver` setting.
    """

    name: str
    kind: str
    summary: str
    load: Callable[[], MethodCode]
    formulation: bool = False
    uses_solver: bool = False

    def prepared(self, options: Mapping[str, Any]) -> Callable[[Run[Any]], None]:
        """The method with its options checked and its code loaded, so that no time limit pays for that."""
        code = self.load()
        checked = checked_options(self.name, code.solve, options, GENERAL)
        if code.load_classic and checked.get("bounds") == "classic":
            code.load_classic()
        return functools.partial(code.solve, **checked)


def methods_in(section: Callable[[Chosen], Imported], kind: str) -> list[Method]:
    """The methods that a section of the table lists, for problems of this kind."""
    methods = []

    def listed(name: str, summary: str, *, formulation: bool = False, uses_solver: bool = False) -> bool:
        def load() -> MethodCode:
            return section(lambda each, *_, **__: each == name).code()

        uses_solver |= formulation
        methods.append(Method(name, kind, summary, functools.cache(load), formulation, uses_solver))
        return False

    section(listed)
    return methods


def at_each_step(method: Method) -> Method:
    """A method for one component, as a method for sequential components."""

    def load() -> MethodCode:
        from spca_models._families.sequential.steps import repeated

        code = method.load()
        return MethodCode(repeated(method.name, code.solve), load_classic=code.load_classic)

    summary = f"at each step, {method.summary}"
    return replace(method, kind="sequential", summary=summary, load=functools.cache(load), formulation=False)
