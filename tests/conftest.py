"""Settings for every test."""

import os

# Test workers run side by side, where threaded BLAS only gets in the way.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
