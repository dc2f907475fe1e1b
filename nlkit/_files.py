"""Reading a file within a size limit, and writing one whole or not at all."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

Source = str | os.PathLike[str] | BinaryIO


def read_limited(path: Source, limit: int) -> tuple[str, bytes]:
    """A name for messages, and the content."""
    if isinstance(path, str | os.PathLike):
        if Path(path).exists() and not Path(path).is_file():
            raise ValueError(f"{path} is not a regular file; name a file")
        with open(path, "rb") as file:
            return read_limited(file, limit)
    if not hasattr(path, "read") or not isinstance(content := path.read(limit + 1), bytes):
        raise TypeError(f"path is a {type(path).__name__}; give a path or a file opened in binary mode")
    name = Path(str(getattr(path, "name", "the file"))).name
    if len(content) > limit:
        raise ValueError(f"{name} is too large: the size limit is {limit / 1e6:g} MB")
    return name, content


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a draft beside the file, and then put it in the file's place in one step."""
    path = Path(path).resolve()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file")
    # Replacing a file needs only the folder's permission, so the file's own is checked here.
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(f"{path} is read-only; make it writable, or choose another name")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist; create it first")
    draft = path.with_name(f".nlkit-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no old file, and some shares do not let modes be set
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
