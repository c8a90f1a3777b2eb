"""Constraints in the user's words, checked and put in terms of feature indices."""

import csv
import io
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from spca_models._base.checks import integer, real
from spca_models._base.errors import InputError, unknown

_QUOTA_KEYS = ("features", "groups", "at_least", "at_most")


@dataclass
class Finder:
    """Looks up features by name or index. `where` names the setting, for error messages."""

    names: Sequence[str] | None
    size: int

    def name(self, index: int) -> str:
        """What the user calls a feature."""
        return self.names[index] if self.names else f"x{index}"

    def positions(self, features: object, where: str) -> list[int]:
        """The sorted indices of some features."""
        return sorted({self.position(feature, where) for feature in as_list(features, where)})

    def position(self, feature: object, where: str) -> int:
        """The index of one feature."""
        if not isinstance(feature, str):
            return integer(f"A feature index in {where}", feature, 0, self.size - 1)
        if feature not in self._indices:
            raise unknown("feature", feature, self._indices)
        if len(self._indices[feature]) > 1:
            raise InputError(f"Several features are called {feature!r}: give the index in {where}.")
        return self._indices[feature][0]

    def groups(self, groups: Any, where: str) -> list[list[int]]:
        """Groups given as lists, as a mapping of feature to group or of group to features, or as a file."""
        if isinstance(groups, os.PathLike) or (isinstance(groups, str) and groups not in self._indices):
            pairs: Iterable[tuple[Any, Any]] = self._read_pairs(Path(groups), where)
        elif hasattr(groups, "items"):
            pairs = groups.items()
        else:
            listed = as_list(groups, where)
            if any(isinstance(group, str | numbers.Integral) for group in listed):
                raise InputError(f'{where} takes a list of groups, such as [["a", "b"], ["c", "d"]].')
            return [self.positions(group, where) for group in listed]
        members: dict[object, list[object]] = {}
        for key, value in pairs:
            if isinstance(value, Iterable) and not isinstance(value, str):
                members.setdefault(key, []).extend(value)
            elif str(value) not in ("", "None", "nan", "<NA>"):
                members.setdefault(value, []).append(key)
        return [self.positions(group, where) for group in members.values()]

    def quotas(self, quotas: object) -> list[dict[str, Any]]:
        """One quota for each set of features, with the limits that were given."""
        found = []
        for quota in [quotas] if isinstance(quotas, Mapping) else as_list(quotas, "quotas"):
            if not isinstance(quota, Mapping):
                raise InputError(
                    f'A quota looks like {{"features": ["a", "b"], "at_least": 1}}, not {quota!r}.'
                )
            for key in quota:
                if key not in _QUOTA_KEYS:
                    raise unknown("key of a quota:", key, _QUOTA_KEYS)
            given = [key for key in _QUOTA_KEYS[2:] if quota.get(key) is not None]
            if ("features" in quota) == ("groups" in quota) or not given:
                raise InputError("A quota needs either features or groups, and at_least, at_most or both.")
            limits = {key: integer(f"{key} of a quota", quota[key], 0, 2**31) for key in given}
            if "groups" in quota:
                sets = self.groups(quota["groups"], "groups of a quota")
            else:
                sets = [self.positions(quota["features"], "quotas")]
            found += [{"features": features, **limits} for features in sets]
        return found

    def costs(self, costs: Any) -> list[float]:
        """The cost of every feature."""
        if hasattr(costs, "items"):
            pairs = [(self.position(feature, "costs"), cost) for feature, cost in costs.items()]
        else:
            pairs = list(enumerate(as_list(costs, "costs")))
            if len(pairs) != self.size:
                raise InputError(f"There are {len(pairs)} costs for {self.size} features.")
        row = [0.0] * self.size
        for index, cost in pairs:
            row[index] = real(f"The cost of feature {self.name(index)!r}", cost, 0)
        return row

    def _read_pairs(self, path: Path, where: str) -> list[tuple[str, str]]:
        """The lines of a file of two columns, feature and group. A first line that names no feature is a header."""
        try:
            data = path.expanduser().read_bytes()
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"{where} takes groups or their file, and {path} cannot be read: {reason}."
            ) from None
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
        readings = []
        for delimiter in "\t;, ":
            try:
                lines = list(
                    csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
                )
            except csv.Error:
                continue
            lines = [line for line in lines if "".join(line).strip()]
            if lines and all(len(line) == 2 for line in lines):
                pairs = [
                    (name if name in self._indices else name.strip(), group.strip()) for name, group in lines
                ]
                readings.append(pairs[len(pairs) > 1 and pairs[0][0] not in self._indices :])
        if readings:  # Names may hold another delimiter.
            return max(readings, key=lambda pairs: sum(name in self._indices for name, _ in pairs))
        raise InputError(
            f"{path} must be text with two columns on every line: a feature's name, then its group."
        )

    @cached_property
    def _indices(self) -> dict[str, list[int]]:
        indices: dict[str, list[int]] = {}
        for index in range(self.size):
            indices.setdefault(self.name(index), []).append(index)
        return indices


def as_list(value: object, where: str) -> list[object]:
    """A list, of which a single feature may stand for its own."""
    if isinstance(value, str | numbers.Integral):
        return [value]
    if not isinstance(value, Iterable):
        raise InputError(f"{where} must be a list, not {value!r}.")
    return list(value)


def describe(indexed: Mapping[str, Any], finder: Finder) -> list[str]:
    """A phrase for each constraint that `in_indices` gave, in the user's names."""

    def listed(features: Sequence[int]) -> str:
        more = f" and {len(features) - 6:,} more" if len(features) > 8 else ""
        return ", ".join(map(finder.name, features[:6] if more else features)) + more or "no features"

    phrases = [f"{key} {listed(indexed[key])}" for key in ("required", "forbidden") if key in indexed]
    phrases += [f"at most one of {listed(group)}" for group in indexed.get("at_most_one", ())]
    phrases += [f"a budget of {indexed['budget']:g}"] if "budget" in indexed else []
    for quota in indexed.get("quotas", ()):
        limits = (f"{key.replace('_', ' ')} {quota[key]}" for key in _QUOTA_KEYS[2:] if key in quota)
        if len(quota["features"]) < finder.size:
            among = f"of {listed(quota['features'])}"
        else:
            among = f"feature{'' if quota.get('at_most', quota.get('at_least')) == 1 else 's'} in all"
        phrases.append(f"{' and '.join(limits)} {among}")
    phrases += [f"all or none of {listed(group)}" for group in indexed.get("all_or_none", ())]
    return phrases + (
        [f"max_correlation {indexed['max_correlation']:g}"] if "max_correlation" in indexed else []
    )
