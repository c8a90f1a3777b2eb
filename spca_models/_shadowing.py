"""On import, explains the failure that a user's own `solvers.py` would otherwise cause."""

import importlib.util
from pathlib import Path


def _check() -> None:
    spec = importlib.util.find_spec("solvers")
    folders = list(spec.submodule_search_locations or ()) if spec else []
    if spec and not any((Path(folder) / "standard_form.py").exists() for folder in folders):
        raise ImportError(
            f"{spec.origin or folders[0]} shadows the `solvers` package that spca_models needs. "
            "Rename it, or run from another folder."
        )


_check()
