"""The file format of models and checkpoints: a NumPy .npz archive with a JSON header."""

import json
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..core.bits import Array
from ..core.checks import FilePath

FORMAT = "qcdlib"
VERSION = 4

_BAD_CONTENT = (KeyError, TypeError, ValueError)  # an entry is missing, or is not what we wrote


def checked_path(value: FilePath) -> str:
    """Return `value` as a string, with a leading ~ standing for the home folder."""
    if not isinstance(value, str | os.PathLike):  # `open` would take 1 for the process's output
        raise ValueError(f"A file's path must be a string or a Path, but it is {value!r}.")
    return os.path.expanduser(value)


def write(path: FilePath, header: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Replace the file at `path` in one step, so that a crash leaves the old file or the new."""
    target = Path(checked_path(path)).resolve()
    if target.is_dir():
        raise ValueError(f"Cannot save to {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise ValueError(f"Cannot save to {path}: its folder does not exist. Create it first.")
    text = json.dumps({"format": FORMAT, **header}, default=np.ndarray.tolist)
    members: dict[str, Any] = {"header": np.array(text), **arrays}
    draft = target.with_name(f".qcdlib-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            np.savez(file, **members)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there is no old file, or its drive has no permissions to keep
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: FilePath) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return a file's header and arrays. Nothing is unpickled."""
    foreign = ValueError(f"{path} is not a qcdlib file. Give one that model.save or fit wrote.")
    with open(checked_path(path), "rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise foreign
        # Damaged bytes can fail anywhere in zipfile or NumPy, with any kind of error.
        with reporting_damage(path, Exception), np.lib.npyio.NpzFile(file) as archive:
            arrays = dict(archive) if "header" in archive.files else {}
            if arrays and zipfile.ZipFile(file).testzip():
                raise zipfile.BadZipFile("a checksum is wrong")
    try:
        header = json.loads(str(arrays.pop("header")))
        ours, version = header["format"] == FORMAT, int(header["version"])
    except _BAD_CONTENT:
        raise foreign from None
    if not ours:
        raise foreign
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {VERSION} that this "
            "qcdlib reads. Upgrade qcdlib."
        )
    return header, arrays


@contextmanager
def reporting_damage(path: FilePath, *more: type[Exception]) -> Iterator[None]:
    """Report a missing or wrong entry, or one of `more` errors, as damage to a file of ours."""
    try:
        yield
    except _BAD_CONTENT + more as error:
        advice = "Restore it from a copy."
        raise ValueError(f"{path} is truncated or damaged ({error}). {advice}") from error
