"""Text and numbers as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from swarm_formation.files.errors import InputError
from swarm_formation.files.paths import user_path

MAX_FILE_BYTES = 2**20
UNREADABLE = "\ufffd"

_BYTE_ORDER_MARKS = {  # UTF-32's begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)\d*((?P<mark>[.,])\d*)?(e[+-]?\d+)?", re.I)
_GROUPED_NUMBER = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '’_\xa0\u202f])\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))(?P<mark>[.,])\d*)?"
)


class TooLargeError(InputError):
    """A file over its size limit. Its `beginning` may show that it is of another kind."""

    def __init__(self, message: str, beginning: str = "") -> None:
        super().__init__(message)
        self.beginning = beginning


def read_text(path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A file's text, with newlines as \\n.

    A byte-order mark names the encoding. Without one it is UTF-16 if it looks so, then UTF-8,
    then Windows-1252. What fits none of them becomes `UNREADABLE`, which no name may hold.
    """
    try:
        with user_path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive; save it as CSV or plain text")
    if len(data) > max_bytes:
        raise TooLargeError(
            f"{path} is over {max_bytes / 2**20:g} MiB, the limit for such a file",
            _decode(data[:256]),
        )
    text = _decode(data).replace("\ufeff", "").rstrip("\x00\x1a")  # padding, and DOS's end mark
    if "\x00" in text:
        raise InputError(f"{path} is not text; save it as UTF-8")
    return re.sub("\r?\r\n|\r", "\n", text)


def readings(text: str) -> dict[str, float]:
    """Each number that `text` could be, by the decimal mark that makes it so.

    "2,5" gives {",": 2.5}, "1,250" gives {",": 1.25, ".": 1250}, and "7" gives {"": 7}.
    """
    text = text.strip().replace("−", "-").replace("–", "-")
    found = {}
    if plain := _PLAIN_NUMBER.fullmatch(text):
        found[plain["mark"] or ""] = float(text.replace(",", "."))
    if grouped := _GROUPED_NUMBER.fullmatch(text):
        mark = grouped["mark"] or {".": ",", ",": "."}.get(grouped["group"], "")
        found[mark] = float(text.replace(grouped["group"], "").replace(",", "."))
    return found


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for encoding, high_bytes in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return re.sub(r"[^\x00-\xa0]{2,}", _if_western, data.decode("cp1252", errors="replace"))


def _if_western(run: re.Match[str]) -> str:
    """Western words have two accented letters in a row at most; more means another code page."""
    return run[0] if len(run[0]) == 2 and run[0].isalpha() else UNREADABLE
