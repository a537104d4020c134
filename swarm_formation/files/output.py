"""Writing files so that a failure never leaves half of one, and text stays text."""

import csv
import io
import re
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from swarm_formation.files.errors import InputError

Content = str | bytes | Iterable[str]

# A spreadsheet would run such a cell as a formula; our reader would skip # as a comment.
_ACTIVE_CELL = re.compile(r"'*[=+\-@#]")


def write_atomically(path: Path, content: Content) -> None:
    """Replace `path` with `content` in one step, creating its folder if need be.

    A link is followed, a file keeps its permissions, and a pipe or device is written in place.
    """
    write_together({path: content})


def write_together(files: Mapping[Path, Content]) -> None:
    """`write_atomically` for the files of one run. None is replaced until all are written."""
    partials: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            with naming(path):
                if _is_stream(path):
                    _write(path, content)
                    continue
                target = path.resolve()
                target.parent.mkdir(parents=True, exist_ok=True)
                partial = target.with_name(f".{uuid.uuid4().hex}.partial")
                partials[partial] = target
                _write(partial, content)
                if target.exists():
                    shutil.copymode(target, partial)
        for partial, target in partials.items():
            with naming(target):
                partial.replace(target)
    finally:
        for partial in partials:
            partial.unlink(missing_ok=True)


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Give an `OSError` the name of the file being written. That of a full disk has none."""
    try:
        yield
    except OSError as error:
        if error.errno is not None:
            error.filename = str(path)
        raise


def check_writable(path: Path) -> None:
    """Refuse a file that `write_atomically` could not write, before any work goes into it."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; name a file")
        if _is_stream(path):
            return
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"cannot write {path}: {folder} is a file, not a folder")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV. Numbers keep every digit, None is empty, and text is never a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_escape, row) for row in rows)
    return text.getvalue()


def unescape(cell: str) -> str:
    """The text that `csv_text` was given for `cell`."""
    return cell.removeprefix("'") if _ACTIVE_CELL.match(cell) else cell


def _escape(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _ACTIVE_CELL.match(value) else value


def _is_stream(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        for part in [content] if isinstance(content, str | bytes) else content:
            file.write(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
