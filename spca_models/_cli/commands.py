"""The commands that read data: each takes the flags by key, and returns an exit code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import spca_models as sm
from spca_models._api.review.cautions import announced, dropped_rows
from spca_models._base.checks import integer, two_dimensional
from spca_models._base.errors import InputError
from spca_models._cli import console, outputs, problems, review
from spca_models._cli import flags as f
from spca_models._cli.exits import Exit, exit_for_results
from spca_models._cli.job import Job, gather
from spca_models._cli.targets import checked_targets
from spca_models._core.problem import CovarianceProblem
from spca_models._core.report import storage
from spca_models._core.result import Result
from spca_models._io import Table

_SDR_PARAMETERS = {"kernel": "method", "r": "n_components", "slices": "n_slices"}
_NOT_FOR_SDR = ("type", "ks", "cross_validate", "folds", "permutations", "resamples")
_SDR_SETTINGS = ("constraints", "gap", "time_limit", "threads")


def solve(flags: Mapping[str, Any]) -> Exit:
    """`spca solve`."""
    job = gather(flags)
    if problems.type_of(job) == "sdr":
        return _dimension_reduction(job)
    k, targets = problems.required_k(job), checked_targets(job, (*f.FILES, f.CERTIFICATE))
    table = problems.read_data(job)
    problem = review.posed(job, table, k)
    outputs.check_scores(table, targets, problem.r, problems.type_of(job) == "rectangular")
    if "correlations" in targets and not isinstance(problem, CovarianceProblem):
        raise InputError("--correlations is not for generalized or rectangular problems.")
    if "certificate" in targets and problem.r > 1:
        raise InputError("A certificate covers one component: leave out --certificate, or solve for one.")
    settings = problems.settings_for(job, problem.names, problem.p)
    if "certificate" in targets:
        settings["certificate"] = True
    with console.working(job.progress) as callback:
        result = sm.solve(problem, config=settings, callback=callback)
    outputs.report_result(result, table, job, targets)
    return exit_for_results([result])


def path(flags: Mapping[str, Any]) -> Exit:
    """`spca path`."""
    job = gather(flags)
    targets = checked_targets(job, f.FILES_OF_PATH)
    table = problems.read_data(job)
    least = job.problem.get("r", 1) if problems.type_of(job) == "common" else 1
    ks, most = job.problem.get("ks"), job.problem.get("k")
    if ks is None and most is not None:
        if not isinstance(most, int):
            raise InputError("A path gives every component the same k: use -k or --ks.")
        ks = range(least, integer("k", most, least, table.values.shape[1], "the number of features") + 1)
    problem = review.posed(job, table, least)
    settings, held_out = problems.settings_for(job, problem.names, problem.p), {}
    if job.problem.get("cross_validate", "problem.folds" in flags):
        review.check_whole_rows(table, "Held-out variance")
        held_out = {"cross_validate": table.values, "folds": job.problem.get("folds", 5)}
    with console.working(job.progress) as callback:
        found = sm.solve_path(problem, ks, config=settings, callback=callback, **held_out)
    outputs.report_path(found, targets, job.json)
    return Exit.INTERRUPTED if found.interrupted else exit_for_results(found)


def sdr(flags: Mapping[str, Any]) -> Exit:
    """`spca sdr`."""
    return _dimension_reduction(gather({**flags, "problem.type": "sdr"}))


def export(flags: Mapping[str, Any]) -> Exit:
    """`spca export`."""
    if "file" in flags and "output.model" in flags:
        raise InputError("Name the file to write once: either after SOURCE or with --output.")
    job = gather({**flags, "output.model": flags["file"]} if "file" in flags else flags)
    k, targets = problems.required_k(job), checked_targets(job, f.EXPORT)
    if not targets:
        raise InputError("Name the file to write, such as -o model.lp.")
    problem = problems.pose(job, problems.read_data(job), k)
    settings = _without(
        problems.settings_for(job, problem.names, problem.p), "certificate", "checkpoint", "cluster"
    )
    with console.working(job.progress) as callback:
        model = sm.build(problem, config=settings)
        results = [model.solve(callback=callback)] if flags.get("solve") else []
    for result in results:
        console.show(str(result))
    with console.working(job.progress):
        model.write(targets["model"], minimize=bool(flags.get("minimize")))
    console.tell(f"Wrote {targets['model']}: the {model.method} formulation.")
    return exit_for_results(results) if results else Exit.SUCCESS


def verify(flags: Mapping[str, Any]) -> Exit:
    """`spca verify`."""
    if "config" in flags and "file" not in flags and "input.source" in flags:
        flags = {**_without(flags, "input.source"), "file": flags["input.source"]}
    job = gather(flags)
    if (file := flags.get("file", job.output.get("certificate"))) is None:
        raise InputError("Name the certificate: spca verify SOURCE CERTIFICATE.")
    try:
        certificate = sm.Certificate.load(file)
    except InputError as error:
        raise type(error)(f"{error} The order is: spca verify SOURCE CERTIFICATE.") from None
    problem = problems.pose(job, problems.read_data(job), job.problem.get("k", certificate.k))
    constraints = problems.settings_for(job, problem.names, problem.p).get("constraints")
    bound = sm.verify(problem, certificate, constraints=constraints)
    under = {"constraints": certificate.constraints} if certificate.constraints else {}
    if job.json:
        console.show(storage.dumps({"verified": True, "k": certificate.k, "upper_bound": bound} | under))
    else:
        which = " that meets the given constraints" if under else ""
        console.show(
            f"Verified: no choice of up to {certificate.k} features{which} gives more than {bound!r}."
        )
    return Exit.SUCCESS


def _dimension_reduction(job: Job) -> Exit:
    if "target" not in job.input:
        raise InputError("Name the column to explain, with --target COLUMN.")
    for key in [*job.settings, *job.output.keys() & {"certificate"}]:
        if key not in _SDR_SETTINGS:
            raise InputError(
                f"Dimension reduction takes no {key}. Its settings are: {', '.join(_SDR_SETTINGS)}."
            )
    targets = checked_targets(job, f.FILES)
    table = problems.read_data(job)
    review.check_whole_rows(table, "Dimension reduction")
    if "correlations" in targets:
        raise InputError("--correlations is not for dimension reduction.")
    outputs.check_scores(table, targets, job.problem.get("r", 1))
    console.tell("Each feature is centred and not scaled: loadings are in the features' own units.")
    result = _fit_sdr(job, table)
    outputs.report_result(result, table, job, targets)
    return exit_for_results([result])


def _fit_sdr(job: Job, table: Table) -> Result:
    import pandas as pd

    samples = two_dimensional(table.values, "the data")
    keys = {
        _SDR_PARAMETERS.get(key, key): value for key, value in _without(job.problem, *_NOT_FOR_SDR).items()
    }
    keys.setdefault("k", "bic")
    with console.working(job.progress):
        estimator = sm.SparseSDR(**keys, **problems.settings_for(job, table.names, table.values.shape[1]))
        estimator.fit(pd.DataFrame(samples, review.row_labels(table), table.names, copy=False), table.target)
    result: Result = estimator.result_
    dropped = announced(replace(result, warnings=tuple(dropped_rows(len(samples), table.rows_read))))
    return replace(result, warnings=(*result.warnings, *dropped.warnings))


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}
