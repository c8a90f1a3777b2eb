"""What `print(model)` shows."""

from spca_models._base.text import printable
from spca_models.modelling.expressions import variables_in
from spca_models.modelling.ledger import Ledger
from spca_models.modelling.view import View

_MOST_NAMES = 24


def description(view: View, ledger: Ledger) -> list[str]:
    """Lines that give the sizes and the named parts."""
    objective, constraints = ledger.maximised(view), ledger.constraints(view)
    held = variables_in([objective, *constraints.values()])
    binary = sum(view.variables[name].size for name in view.binary)
    variables = [
        f"{name} {each.shape}{' binary' * (name in view.binary)}" for name, each in view.variables.items()
    ]
    groups: dict[str, int] = {}
    for name, constraint in constraints.items():
        group = name.partition("[")[0]
        groups[group] = groups.get(group, 0) + constraint.size
    rows = [f"{name} ({size:,})" for name, size in groups.items()]
    return [
        f"{sum(each.size for each in held):,} entries of variables, {binary:,} of them binary: {_listed(variables)}",
        f"{sum(groups.values()):,} entries of constraints: {_listed(rows)}",
    ]


def _listed(items: list[str]) -> str:
    more = f", and {len(items) - _MOST_NAMES} more" if len(items) > _MOST_NAMES else ""
    return printable(", ".join(items[:_MOST_NAMES])) + more
