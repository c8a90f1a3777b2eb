"""The state of a search on disk, so that a killed run can go on."""

import hashlib
import json
import os
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from spca_models._base.checks import integer, real
from spca_models._base.errors import CertificateError, InputError
from spca_models._base.types import Indices
from spca_models._core.certificate import Step, checked_step
from spca_models._core.run import Run
from spca_models._search.explorer import Node
from spca_models._search.frontier import Frontier
from spca_solvers.files import atomic_path

_FORMAT = "spca-checkpoint"
# Version 2 adds a bound for each open node, and the row tree's steps. The Schur tree writes version 1.
_PLAIN, _WITH_BOUNDS = 1, 2
# Saves are this far apart, or further if that is needed to keep them to a twentieth of the time.
_SECONDS_APART = 0.5


class Checkpoint:
    """An .npz archive of a JSON header and the open nodes, tied to one problem and its side constraints."""

    def __init__(self, path: str | os.PathLike[str], run: Run[Any], recording: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        self._path, self._run, self._recording = Path(path), run, recording
        digest = hashlib.sha256(run.problem.fingerprint().encode())
        for part in run.selection.source():
            digest.update(np.ascontiguousarray(part, dtype="<f8").tobytes())
        self._fingerprint = digest.hexdigest()
        self._due = 0.0

    def resume(self) -> Frontier | None:
        """Give the run the saved answer and bound. Return the saved search, if it still serves."""
        if not self._path.exists() or (self._path.is_file() and self._path.stat().st_size == 0):
            return None
        run, (header, waiting, children) = self._run, self._read()
        run.offer(header["support"])
        threshold = header["threshold"]
        claimed = header["bound"] if threshold is None or waiting else min(header["bound"], threshold)
        if claimed < run.value - 4 * run.problem.rounding_error(run.value):
            raise self._damaged()
        run.restate(run.best, min(run.bound, header["bound"]))
        run.nodes += header["nodes"]
        if threshold is None or threshold > run.above(0.99 * run.settings.gap):
            run.notes.append("The checkpoint's answer and bound were kept; its tree was for a wider gap.")
            return None
        if self._recording and not header["recording"]:
            run.notes.append("The checkpoint's answer and bound were kept; its tree had no certificate.")
            return None
        run.notes.append(f"Resumed from a checkpoint at node {header['nodes']:,}.")
        threshold = threshold if self._recording else max(threshold, run.threshold)
        children, steps = (children, header["steps"]) if self._recording else ([], {})
        return Frontier(
            threshold, waiting, children=children, steps=steps, saved_bounds=header["node_bounds"]
        )

    def save_if_due(self, frontier: Frontier | None) -> None:
        """Save, unless the last save was a moment ago."""
        if time.perf_counter() >= self._due:
            self.save(frontier)

    def save(self, frontier: Frontier | None) -> None:
        """Replace the file atomically. Nodes that are being worked on are saved as open."""
        run, began = self._run, time.perf_counter()
        node_bounds = frontier.open_bounds() if frontier else None
        header = {
            "format": _FORMAT,
            "version": _PLAIN if node_bounds is None else _WITH_BOUNDS,
            "fingerprint": self._fingerprint,
            "support": run.best.support.tolist() if run.best else [],
            "bound": run.bound,
            "threshold": frontier.threshold if frontier else None,
            "nodes": run.nodes,
            "recording": self._recording and not (frontier and frontier.overflowed),
        }
        arrays: dict[str, Any] = {"header": np.array(json.dumps(header))}
        if node_bounds is not None:
            arrays["open_bounds"] = np.array(node_bounds, float)
        if frontier and frontier.steps:
            arrays["steps"] = np.frombuffer(json.dumps(frontier.steps).encode(), np.uint8)
        arrays["open"], arrays["open_sizes"] = _pack(frontier.open if frontier else [])
        arrays["children"], arrays["children_sizes"] = _pack(frontier.children if frontier else [])
        try:
            with atomic_path(self._path) as temporary, temporary.open("wb") as file:
                np.savez_compressed(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write the checkpoint {self._path}: {error.strerror}.") from None
        now = time.perf_counter()
        self._due = now + max(_SECONDS_APART, 20 * (now - began))

    def _read(self) -> tuple[dict[str, Any], list[Node], list[Node]]:
        try:
            with self._path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
                header = json.loads(archive["header"].item())
                if header["format"] != _FORMAT:
                    raise KeyError("format")
                if header["version"] not in (_PLAIN, _WITH_BOUNDS):
                    raise InputError(
                        f"The checkpoint {self._path} has version {header['version']}; "
                        f"this release reads {_PLAIN} and {_WITH_BOUNDS}."
                    )
                if header["fingerprint"] != self._fingerprint:
                    raise InputError(
                        f"The checkpoint {self._path} belongs to other input, another k or other constraints. "
                        "Choose another file, or delete it to start again."
                    )
                waiting = self._unpack(archive["open"], archive["open_sizes"])
                bounds = archive["open_bounds"] if header["version"] == _WITH_BOUNDS else None
                if bounds is not None and (
                    bounds.shape != (len(waiting),) or bounds.dtype.kind != "f" or np.isnan(bounds).any()
                ):
                    raise self._damaged()
                steps = self._steps(archive["steps"].tobytes()) if "steps" in archive else {}
                return (
                    self._checked(header)
                    | {"node_bounds": None if bounds is None else bounds.tolist(), "steps": steps},
                    waiting,
                    self._unpack(archive["children"], archive["children_sizes"]),
                )
        except InputError:
            raise
        except (
            OSError,
            EOFError,
            KeyError,
            TypeError,
            ValueError,
            OverflowError,
            MemoryError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            raise self._damaged() from None

    def _damaged(self) -> InputError:
        return InputError(f"{self._path} is not a checkpoint, or is damaged. It was left as it is.")

    def _checked(self, header: dict[str, Any]) -> dict[str, Any]:
        """The header's fields in their proper types."""
        last, threshold = self._run.problem.p - 1, header["threshold"]
        try:
            support = [integer("A feature", each, 0, last) for each in header["support"]]
            return {
                "support": np.unique(np.array(support, np.int64)),
                "bound": real("bound", header["bound"], infinite=True),
                "threshold": None if threshold is None else real("threshold", threshold),
                "nodes": integer("nodes", header["nodes"], 0, 2**62),
                "recording": header["recording"] is True,
            }
        except InputError:
            raise self._damaged() from None

    def _steps(self, text: bytes) -> dict[str, Step]:
        try:
            return {name: checked_step(step) for name, step in dict(json.loads(text)).items()}
        except CertificateError:
            raise self._damaged() from None

    def _unpack(self, features: Indices, sizes: Indices) -> list[Node]:
        p = self._run.problem.p
        for values, most in ((features, p - 1), (sizes, p)):
            if values.ndim != 1 or values.dtype.kind != "i" or ((values < 0) | (values > most)).any():
                raise self._damaged()
        parts = np.split(features.astype(np.int64), np.cumsum(sizes))
        nodes = list(zip(parts[:-1:2], parts[1::2], strict=True))
        repeats = (np.bincount(np.concatenate(node)).max(initial=0) > 1 for node in nodes)
        if len(sizes) % 2 or sizes.sum() != len(features) or any(repeats):
            raise self._damaged()
        return nodes


def _pack(nodes: list[Node]) -> tuple[Any, Any]:
    parts = [part for node in nodes for part in node]
    return np.concatenate([np.zeros(0), *parts]).astype(np.int32), np.array(
        [len(part) for part in parts], np.int64
    )
