"""The file of finished runs, from which a comparison resumes.

It holds JSON Lines: a header with the format and its version, then a line for each run. Lines are only ever added.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spca_models._api.compare.grid import Case
from spca_models._api.compare.measure import Measurement
from spca_models._base.checks import integer, real
from spca_models._base.errors import InputError
from spca_models._core.constraints import Constraints
from spca_models._core.result import Result
from spca_models._core.settings import Settings

FORMAT = "spca-runs"
VERSION = 1


class Store:
    """The runs in a file, which is created if it is missing. Without a path, nothing is kept."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"store must be the path of a file, not {path!r}.")
        self._path = None if path is None else Path(path)
        self._runs: dict[str, Measurement] = {}
        self._fingerprints: dict[str, str] = {}
        if self._path is not None:
            self._open(self._path)

    def find(self, case: Case) -> Measurement | None:
        """The outcome of an earlier run with the same problem and settings, whatever their labels were."""
        return self._runs.get(self._key(case) or "") if self._runs else None

    def add(self, case: Case, outcome: Measurement) -> None:
        """Keep a run that has a result. One that failed is tried again next time."""
        if self._path is not None and outcome.result is not None and (key := self._key(case)):
            entry = {"key": key, "instance": case.instance, "setup": case.setup, "seconds": outcome.seconds}
            _append(self._path, _line(entry | {"result": outcome.result.to_dict()}))

    def _key(self, case: Case) -> str | None:
        """A digest of all that decides a run; None if a setting, such as a function, cannot be written down."""
        if case.instance not in self._fingerprints:
            self._fingerprints[case.instance] = case.problem.fingerprint()
        try:
            parts = [self._fingerprints[case.instance], case.problem.names, case.settings, case.repeats]
            return hashlib.sha256(described(parts).encode()).hexdigest()
        except TypeError:
            return None

    def _open(self, path: Path) -> None:
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"Cannot keep runs in {path}: it is not a regular file.")
            contents = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        if not contents:
            _append(path, _line({"format": FORMAT, "version": VERSION}))
            return
        header, *lines = contents.splitlines()
        _check_header(path, _parsed(header))
        for number, line in enumerate(lines, 2):
            # A line that a kill or a full disk cut short is not JSON. Its run is made again.
            if (entry := _parsed(line)) is not None:
                try:
                    result, seconds = Result.from_dict(entry["result"]), real("seconds", entry["seconds"], 0)
                    self._runs[entry["key"]] = Measurement(result.status, result, seconds)
                except (InputError, KeyError, TypeError) as error:
                    raise InputError(f"Line {number} of {path} is not a run: {error}") from None
        _append(path, "" if contents.endswith(b"\n") else "\n")


def described(value: object) -> str:
    """Text that differs whenever two settings do. Raises TypeError for what is not plain data."""
    return json.dumps(_plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, Settings | Constraints):
        # Fields at their default are left out, so that a new field does not change the keys of stored runs.
        given, blank = vars(value), vars(type(value)())
        value = {name: each for name, each in given.items() if described(each) != described(blank[name])}
    if hasattr(value, "items"):
        return {"pairs": sorted(([_plain(key), _plain(each)] for key, each in value.items()), key=json.dumps)}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=json.dumps)
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else value


def _check_header(path: Path, header: object) -> None:
    if not isinstance(header, Mapping) or header.get("format") != FORMAT:
        raise InputError(f'{path} is not a file of runs: its first line lacks "format": "{FORMAT}".')
    if (version := integer(f"The version of {path}", header.get("version"), 1)) > VERSION:
        raise InputError(f"{path} has version {version}; this release reads up to {VERSION}.")


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _line(entry: Mapping[str, Any]) -> str:
    return json.dumps(entry, allow_nan=False) + "\n"


def _append(path: Path, text: str) -> None:
    try:
        with path.open("ab") as file:
            file.write(text.encode())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
