"""Regenerate the spiked-covariance experiment of Bertsimas, Cory-Wright and Pauphilet, section 4.4.

    python scripts/tables_bcp_roc.py [--instances 20] [--step 10] [--time-limit SECONDS] [--plot FILE] [--quick]

Each method picks k features for a range of k, and is scored on how well it recovers the spike's support.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import spca_models as sm

METHODS: dict[str, dict[str, Any]] = {
    "exact": {"method": "auto"},
    "relax and round": {"method": "strengthened", "psd": "minors"},
    "greedy": {"method": "greedy"},
    "truncated power": {"method": "truncated_power"},
    "sorting": {"method": "sorting"},
}


@dataclass(frozen=True)
class Curve:
    """For each k, means over the instances: false and true positive rates, seconds, and the proved gap."""

    false_rate: NDArray[np.float64]
    true_rate: NDArray[np.float64]
    seconds: NDArray[np.float64]
    gap: NDArray[np.float64]

    @property
    def area(self) -> float:
        """The area under the ROC curve, closed at both corners."""
        false, true = np.r_[0, self.false_rate, 1], np.r_[0, self.true_rate, 1]
        return float(np.diff(false) @ (true[1:] + true[:-1]) / 2)


def measure(p: int, ks: Sequence[int], instances: int, **settings: Any) -> Curve:
    """One method's curve."""
    scores = np.zeros((instances, len(ks), 4))
    for seed in range(instances):
        matrix, truth = sm.datasets.spiked(p, seed=seed)
        for place, k in enumerate(ks):
            result = sm.solve(sm.Problem(matrix, k), threads=1, **settings)
            hits = int(np.isin(result.support, truth).sum())
            misses = len(result.support) - hits
            scores[seed, place] = misses / (p - len(truth)), hits / len(truth), result.seconds, result.gap
    return Curve(*scores.mean(axis=0).T)


def plot(curves: dict[str, Curve], ks: Sequence[int], path: Path) -> None:
    """The ROC curves, with the time and the gap against k beside them."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    roc, times, gaps = (figure.add_subplot(1, 3, place) for place in (1, 2, 3))
    for name, curve in curves.items():
        roc.plot(
            np.r_[0, curve.false_rate, 1], np.r_[0, curve.true_rate, 1], label=f"{name} ({curve.area:.3f})"
        )
        times.semilogy(ks, curve.seconds)
        gaps.plot(ks, 100 * curve.gap)
    roc.set(xlabel="false positive rate", ylabel="true positive rate")
    roc.legend(title="method (area)")
    times.set(xlabel="k", ylabel="seconds")
    gaps.set(xlabel="k", ylabel="proved gap (%)")
    figure.savefig(path, dpi=100)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the summary as Markdown, and save the plot."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instances", type=int, default=20)
    parser.add_argument("--step", type=int, default=10, help="the spacing of k")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds per solve; the paper has 600")
    parser.add_argument("--plot", type=Path, default=Path("roc.png"))
    parser.add_argument("--quick", action="store_true", help="one instance of 12 features")
    given = parser.parse_args(arguments)
    p, step, instances = (12, 4, 1) if given.quick else (150, given.step, given.instances)
    if instances < 1 or not 0 < step < p:
        parser.error(f"--instances must be positive, and --step between 1 and {p - 1}")
    ks, curves = range(step, p, step), {}
    print("| method | area under the curve | mean seconds | mean gap |\n| --- | --- | --- | --- |")
    for name, settings in METHODS.items():
        curves[name] = curve = measure(p, ks, instances, time_limit=given.time_limit, **settings)
        print(
            f"| {name} | {curve.area:.4f} | {curve.seconds.mean():.2f} | {curve.gap.mean():.2%} |", flush=True
        )
    plot(curves, ks, given.plot)


if __name__ == "__main__":
    main()
