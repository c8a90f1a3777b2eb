"""From a finished search to its certificate."""

from collections import defaultdict
from typing import Any

import numpy as np

from spca_models._certificates.format import Branch, Certificate
from spca_models._run import Run
from spca_models._search.explorer import Node
from spca_models._search.frontier import Frontier
from spca_models._types import Indices


def certify(run: Run[Any], frontier: Frontier, root: Node) -> None:
    """Give the run the certificate of a closed frontier, and the bound that goes with it."""
    problem = run.problem
    families: dict[tuple[int, ...], list[Node]] = defaultdict(list)
    for child in frontier.children:
        families[tuple(child[0][:-1].tolist())].append(child)

    def below(included: tuple[int, ...], free: Indices) -> list[Branch]:
        branches = []
        for path, rest in families[included]:
            dropped = np.setdiff1d(free, np.append(rest, path[-1]))
            branches.append(Branch(len(included), int(path[-1]), tuple(dropped.tolist())))
            branches += below(tuple(path.tolist()), free := rest)
        return branches

    run.bound = float(frontier.threshold + problem._rounding(frontier.threshold))
    features, branches = tuple(root[1].tolist()), tuple(below((), root[1]))
    certificate = Certificate(
        run.bound * problem._unit, problem._budget, problem._fingerprint(), features, branches
    )
    run.fields["certificate"] = certificate
