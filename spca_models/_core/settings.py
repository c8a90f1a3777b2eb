"""The settings of a solve, from arguments, a dict or a TOML job file."""

import dataclasses
import math
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from spca_models._base.checks import integer, real
from spca_models._base.errors import InputError, unknown
from spca_models._base.threads import cores
from spca_models._core.constraints import Constraints, as_constraints
from spca_models._core.result import Progress
from spca_solvers.registry import choices, find

Config: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]
Callback: TypeAlias = Callable[[Progress], object]

JOB_VERSION = 1
COMMAND_TABLES = ("input", "problem", "output")
"""Tables of a job file that say what to solve and where to write it. Only the command reads them."""

# Rounding error keeps a proof from being any tighter than this.
_SMALLEST_GAP = 1e-9


@dataclass(frozen=True)
class Settings:
    """Validated settings. `options` holds the method's own, which are checked against its signature."""

    method: str = "auto"
    solver: str | None = None
    gap: float = 1e-4
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    verbose: bool = False
    solver_options: Mapping[str, object] = field(default_factory=dict)
    constraints: Constraints | None = None
    start: Any = None
    warm_start: bool = True
    callback: Callback | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def workers(self) -> int:
        """The number of threads to use: the setting, else every core this process may run on."""
        return cores() if self.threads is None else self.threads


GENERAL = tuple(entry.name for entry in dataclasses.fields(Settings) if entry.name != "options")
"""The names of the settings that every method takes."""


def merge_settings(
    config: Config | None, arguments: Mapping[str, Any], base: Settings | None = None
) -> Settings:
    """Lay `config`, then `arguments`, over `base`. A general argument that is None counts as not given."""
    base = base or Settings()
    stored = {key: value for key, value in read_config(config).items() if key not in COMMAND_TABLES}
    given = {key: value for key, value in arguments.items() if value is not None or key not in GENERAL}
    merged = stored | given
    general = {key: _CHECKS[key](merged[key]) for key in GENERAL if merged.get(key) is not None}
    options = {key: value for key, value in merged.items() if key not in GENERAL}
    return dataclasses.replace(base, **general, options={**base.options, **options})


def read_config(config: Config | None) -> dict[str, Any]:
    """The contents of a dict or a TOML file, with its version checked and removed.

    A job's files of groups are looked for beside it first, and come back relative to the working folder.
    """
    if config is None:
        return {}
    if not isinstance(config, Mapping | str | os.PathLike):
        raise InputError(f"config must be a dict or the path of a TOML file, not {config!r}.")
    contents = dict(config) if isinstance(config, Mapping) else _read_toml(Path(config))
    version = integer("The job file's version", contents.pop("version", JOB_VERSION), 1)
    if version > JOB_VERSION:
        raise InputError(f"The job file has version {version}; this release reads up to {JOB_VERSION}.")
    if not isinstance(config, Mapping) and isinstance(contents.get("constraints"), dict):
        _locate_group_files(contents["constraints"], Path(config).parent)
    return contents


def _locate_group_files(constraints: dict[str, Any], folder: Path) -> None:
    def located(value: object, surely_file: bool) -> object:
        if not isinstance(value, str) or not value:
            return value
        path = str(folder / os.path.expanduser(value))  # noqa: PTH111 - Path's raises on "~$book.xlsx".
        beside_job, in_working_folder = map(os.path.isfile, (path, value))
        # To the command, text with a comma is a list of names.
        missing = surely_file and "," not in value and not in_working_folder
        return path if beside_job or missing else value

    quotas = constraints.get("quotas")
    places = [(constraints, "at_most_one"), (constraints, "all_or_none")]
    listed = quotas if isinstance(quotas, list) else [quotas]
    places += [(quota, "groups") for quota in listed if isinstance(quota, dict)]
    for holder, key in places:
        if isinstance(value := holder.get(key), list):
            holder[key] = [located(each, surely_file=False) for each in value]
        elif value is not None:
            holder[key] = located(value, surely_file=True)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(
            f"The job file {path} is not UTF-8 text, as TOML requires: save it as UTF-8."
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The job file {path} is not valid TOML: {error}.") from None


def solver_name(value: object) -> str:
    """A solver's name, as the table of backends spells it."""
    if (info := find(str(value))) is None:
        raise unknown("solver", value, choices(str(value)))
    return info.name


def _time_limit(value: object) -> float | None:
    seconds = real("time_limit", value, 0, infinite=True)
    return None if math.isinf(seconds) else seconds


def _instance(name: str, kind: Any, words: str) -> Callable[[object], object]:
    def check(value: object) -> object:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {words}, not {value!r}.")
        return value

    return check


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "method": str,
    "solver": solver_name,
    "gap": lambda value: max(real("gap", value, 0), _SMALLEST_GAP),
    "time_limit": _time_limit,
    "threads": lambda value: integer("threads", value, 1),
    "seed": lambda value: integer("seed", value, 0, 2**31 - 1),
    "verbose": _instance("verbose", bool, "True or False"),
    "solver_options": _instance("solver_options", Mapping, "a dict of the solver's own parameters"),
    "constraints": as_constraints,
    "start": lambda value: value,
    "warm_start": _instance("warm_start", bool, "True or False"),
    "callback": _instance("callback", Callable, "a function"),
}
