"""What to solve, how, and where to write it: a job file with the flags laid over it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spca_models._base.errors import InputError, unknown
from spca_models._cli.flags import JOB_KEYS
from spca_models._cli.values import PATH
from spca_models._core.settings import COMMAND_TABLES, GENERAL, merge_settings, read_config
from spca_models.datasets import names as dataset_names

_TABLES = (*COMMAND_TABLES, "constraints", "solver_options")
_PAIRS = ("constraints.costs", "solver_options")
_ONLY_FLAGS = ("config", "file", "json", "minimize", "options", "progress", "solve")


@dataclass(frozen=True)
class Job:
    """The three tables of a job, and `settings`, its top level. Paths are relative to the working folder.

    `file` is the job file, if there is one.
    """

    input: dict[str, Any]
    problem: dict[str, Any]
    output: dict[str, str]
    settings: dict[str, Any]
    file: str | None
    json: bool
    progress: bool


def gather(flags: Mapping[str, Any]) -> Job:
    """The job that the flags describe, with any job file that they name."""
    flags = dict(flags)
    file = flags.get("config")
    if str(flags.get("input.source")).lower().endswith(".toml"):
        if file is not None:
            raise InputError("Give one job file: either as SOURCE or with --config.")
        file = flags.pop("input.source")
    contents = {} if file is None else _read_job(_expanded(file))
    _apply_flags(contents, flags)
    source, problem, output = (contents.pop(table, {}) for table in COMMAND_TABLES)
    if "source" not in source:
        where = f"{file} has no source in its [input] table" if file else "There is nothing to read"
        raise InputError(f"{where}: name a file, a data set such as wine, or - for standard input.")
    merge_settings(contents, {})
    progress = flags.get("progress", not contents.get("verbose"))
    return Job(source, problem, output, contents, file, flags.get("json", False), progress)


def is_dataset(source: str, folder: Path = Path()) -> bool:
    """Whether a source names a data set. A file of the same name comes first."""
    return source in dataset_names() and not (folder / source).is_file()


def _apply_flags(contents: dict[str, Any], flags: Mapping[str, Any]) -> None:
    if "problem.k" in flags:
        for key in ("ks", "k_rows", "k_cols"):
            contents.get("problem", {}).pop(key, None)
    for dotted, value in flags.items():
        if dotted in _ONLY_FLAGS:
            continue
        table, _, key = dotted.rpartition(".")
        holder = contents.setdefault(table, {}) if table else contents
        if dotted in _PAIRS:
            value = (holder[key] if isinstance(holder.get(key), dict) else {}) | dict(value)
        holder[key] = _expanded(value) if _is_path(dotted) else value
    for key, value in flags.get("options", ()):
        if key in _TABLES:
            raise InputError(f"{key} is not an option of a method: it has flags of its own.")
        contents[key] = value


def _read_job(file: str) -> dict[str, Any]:
    contents = read_config(file)
    if "instances" in contents:
        raise InputError(f"{file} is a comparison: run it with `spca compare`.")
    try:
        for key, value in contents.items():
            _check_top_level(key, value)
        for table in COMMAND_TABLES:
            for key, value in contents.get(table, {}).items():
                _check_entry(table, key, value)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    folder = Path(file).parent
    tables = {"": contents} | {f"{name}.": contents.get(name, {}) for name in COMMAND_TABLES}
    for prefix, holder in tables.items():
        for key, value in holder.items():
            named = key == "source" and (value == "-" or is_dataset(value, folder))
            if _is_path(prefix + key) and not named:
                holder[key] = str(folder / _expanded(value))
    return contents


def _check_top_level(key: str, value: object) -> None:
    if key in _TABLES and not isinstance(value, dict):
        raise InputError(f"{key} must be a table, under the heading [{key}].")
    if key not in _TABLES and isinstance(value, dict):
        raise unknown("table", key, _TABLES)
    if key == "checkpoint" and not PATH.fits(value):
        raise InputError(f"checkpoint must be a file name, not {value!r}.")
    # As an option of a method, certificate is true or false; as a file, it belongs in [output].
    if (
        key not in _TABLES
        and (home := _table_of(key))
        and not (key == "certificate" and isinstance(value, bool))
    ):
        raise InputError(f"{key} belongs under [{home}].")


def _check_entry(table: str, key: str, value: object) -> None:
    if (flag := JOB_KEYS.get(f"{table}.{key}")) is None:
        known = [dotted.partition(".")[2] for dotted in JOB_KEYS if dotted.startswith(f"{table}.")]
        if home := _table_of(key):
            raise InputError(f"{key} belongs under [{home}], not [{table}].")
        if key in GENERAL:
            raise InputError(f"{key} belongs at the top of the file, above [{table}] and every other table.")
        raise unknown(f"key in [{table}]:", key, known)
    if not flag.kind.fits(value):
        raise InputError(f"{key} in [{table}] must be {flag.kind.words}, not {value!r}.")


def _table_of(key: str) -> str | None:
    return next((table for table in COMMAND_TABLES if f"{table}.{key}" in JOB_KEYS), None)


def _is_path(dotted: str) -> bool:
    return dotted == "checkpoint" or (dotted in JOB_KEYS and JOB_KEYS[dotted].kind is PATH)


def _expanded(path: str) -> str:
    return os.path.expanduser(path)  # noqa: PTH111 - Path.expanduser raises on "~$book.xlsx".
