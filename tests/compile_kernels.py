"""Fills numba's cache, so that parallel test workers do not each compile the same kernels."""

import importlib
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent


def load(module):
    importlib.import_module(module)


if __name__ == "__main__":
    paths = sorted((ROOT / "spca_models").rglob("*.py"), reverse=True)
    kernels = [path for path in paths if "\n@compiled(" in path.read_text(encoding="utf-8")]
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(load, [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in kernels]))
