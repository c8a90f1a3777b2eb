"""Benchmark data sets by name, and seeded generators of synthetic ones."""

from spca_models.datasets._generators import artificial, planted, sdr_model, spiked
from spca_models.datasets._loading import describe, feature_names, load, names, problem, samples

__all__ = [
    "artificial",
    "describe",
    "feature_names",
    "load",
    "names",
    "planted",
    "problem",
    "samples",
    "sdr_model",
    "spiked",
]
