"""The name and version that every stored file begins with."""

from collections.abc import Mapping

from spca_models._base.checks import integer
from spca_models._base.errors import InputError


def check_format(data: object, noun: str, name: str, newest: int) -> None:
    """Refuse data that is not of the format `name`, in a version up to `newest`. Errors call it by `noun`."""
    if not isinstance(data, Mapping) or data.get("format") != name:
        raise InputError(f'This is not a saved {noun}: it lacks "format": "{name}".')
    if (version := integer(f"The {noun}'s version", data.get("version"), 1)) > newest:
        raise InputError(f"The {noun} has version {version}; this release reads up to {newest}.")
