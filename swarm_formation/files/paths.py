"""Paths as users write them."""

import os
from pathlib import Path

from swarm_formation.files.errors import InputError


def user_path(path: object) -> Path:
    """`path` with `~` as the home folder, which a shell leaves alone in `--out=~/results`."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{path!r:.80} is not a file's path")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # ~draft.csv names no user's home, so it is a plain name
        return Path(text)


def absolute_path(path: object, folder: Path) -> Path:
    """`path` as seen from `folder`. A link to a file keeps its name, which tells the format."""
    joined = folder / user_path(path)
    return Path(os.path.realpath(joined.parent), joined.name)
