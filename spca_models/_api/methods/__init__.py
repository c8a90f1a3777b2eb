"""Every method, and how one is found by name. A new one is a branch in `table.py`."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from spca_models._api.methods import registry, table
from spca_models._api.methods.method import Method, at_each_step, methods_in
from spca_models._base.errors import InputError, UnsupportedError, unknown
from spca_models._core.families import FAMILIES
from spca_solvers.registry import BACKENDS

METHODS = [
    *methods_in(table.single, "single"),
    *methods_in(table.common_support, "common"),
    *methods_in(table.common_bounds, "common"),
    *methods_in(table.common_bounds, "single"),
    *map(at_each_step, methods_in(table.single, "single")),
    *methods_in(table.joint, "joint"),
    *methods_in(table.disjoint, "disjoint"),
    *methods_in(table.generalized, "generalized"),
    *methods_in(table.nonnegative, "nonnegative"),
    *methods_in(table.rectangular, "rectangular"),
]

# The equation numbers of Bertsimas, Cory-Wright and Pauphilet.
ALIASES = {"19": "boolean", "20": "strengthened", "21": "daspremont", "22": "daspremont_strengthened"}


def _by_name(methods: Iterable[Method], kind: str) -> dict[str, Method]:
    return {method.name: method for method in methods if method.kind == kind}


_BUILT_IN = {kind: _by_name(METHODS, kind) for kind in FAMILIES}
_BUILT_IN_NAMES = {*ALIASES, *(method.name for method in METHODS)}
_REGISTERED: dict[tuple[str, str], Method] = {}


def register_formulation(
    name: str,
    build: Callable[..., Any],
    *,
    problems: str | Iterable[str] = "single",
    summary: str | None = None,
) -> None:
    """Make a formulation of your own a method, for `solve`, `build` and config files in this process.

    Registering a name again replaces it, for the given kinds of problem.

    Args:
        name: What to choose it by. It may not be that of a built-in method.
        build: A function from a `spca_models.modelling.Instance` to a `spca_models.modelling.Formulation`. Its
            keyword-only parameters become the method's options, and are checked against their annotations.
        problems: The kinds of problem that it is valid for: "single", "common", "disjoint", "nonnegative" or
            "rectangular". One for "single" also serves each step of a SequentialProblem.
        summary: One line for listings; by default the first of the function's docstring.

    Raises:
        InputError: If the name is taken or malformed, `build` is not a function, or a kind is unknown.

    Examples:
        >>> from spca_models.modelling import Formulation
        >>> def trace(instance):
        ...     return Formulation(instance.matrix.diagonal() @ instance.z, {})
        >>> sm.register_formulation("trace", trace)
        >>> sm.solve(sm.datasets.problem("wine", k=5), "trace").status
        'bounded'
    """
    if not callable(build):
        raise InputError(f"build must be a function from an Instance to a Formulation, not {build!r}.")
    summary = summary or (build.__doc__ or "").strip().partition("\n")[0]
    kinds = [problems] if isinstance(problems, str) else problems
    methods = registry.methods_for(name, lambda: build, kinds, summary)
    if name in _BUILT_IN_NAMES:
        raise InputError(f"{name!r} is a built-in method: choose another name.")
    _REGISTERED.update({(method.kind, name): method for method in methods})


@functools.cache
def _installed() -> list[Method]:
    return registry.from_entry_points(_BUILT_IN_NAMES)


def all_methods() -> list[Method]:
    """The built-in methods, and then those of installed packages and of `register_formulation`."""
    return [*METHODS, *({(each.kind, each.name): each for each in _installed()} | _REGISTERED).values()]


def find(kind: str, name: str, solver: str | None = None, *, formulation: bool = False) -> Method:
    """The method of this name for this kind of problem. With a solver, "auto" means one that uses it."""
    family, name = FAMILIES[kind], ALIASES.get(name, name)
    # Looking for entry points takes time, which a built-in method does not pay.
    available = _BUILT_IN[kind] if name in _BUILT_IN[kind] else _by_name(all_methods(), kind)
    if name == "auto" and solver is not None and (formulation or not available[name].uses_solver):
        name = (family.integer_formulation if BACKENDS[solver].integers else family.conic_formulation) or name
    if name in available:
        return available[name]
    if any(method.name == name for method in all_methods()):
        raise UnsupportedError(f"Method {name!r} does not solve {family.title}. Use: {', '.join(available)}.")
    raise unknown("method", name, available)


def find_formulation(kind: str, name: str, solver: str | None) -> Method:
    """The method of this name, which must have a model to build."""
    method = find(kind, name, solver or "scip", formulation=True)
    if method.formulation:
        return method
    if names := [each.name for each in all_methods() if each.kind == kind and each.formulation]:
        raise UnsupportedError(f"Method {method.name!r} has no model to build. Use: {', '.join(names)}.")
    raise UnsupportedError(f"There is no single model of {FAMILIES[kind].title} to build.")
