"""Writing a result's file: whole or not at all, and never over another unasked."""

import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from ..errors import InputError
from .journal import beside, commit


def check_destination(path: Path, suffixes: Collection[str], force: bool, inputs: Iterable[object] = ()) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if any(os.path.realpath(path) == os.path.realpath(str(each)) for each in inputs):
        raise InputError(f"{path}: is one of the inputs")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: exists already; choose another name, or use --force to overwrite it")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (the Path method raises for an overlong name)
        raise InputError(f"{path}: the folder {path.parent} does not exist")


def save(path: Path, suffixes: Collection[str], force: bool, make: Callable[[], bytes]) -> None:
    check_destination(path, suffixes, force)
    content, temporary = make(), beside(path, "new")
    try:
        try:
            temporary.write_bytes(content)
            commit(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
