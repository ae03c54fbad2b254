"""Text files as people save them, read within limits and written atomically."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: What word processors put in place of minus signs, spaces and quotation marks.
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u201c\u201d", '--  ""', "\ufeff\u200b")


def read_text(path: Path, most: int) -> str:
    """The file's text, with plain line ends and punctuation. Errors do not name the file."""
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise LimitError(f"the file is larger than the limit of {most:,} bytes")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        # Only comments may hold more than ASCII, so a legacy code page changes nothing that is
        # read: anywhere else its bytes are refused as an unknown key or value.
        text = data.decode(encoding) if encoding else data.decode("utf-8", "replace")
    except UnicodeDecodeError:
        raise InputError(f"the file is not valid {encoding} text") from None
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.strip():
        raise InputError("line 1: the file is empty")
    return text


def refuse_deep_nesting(text: str) -> None:
    """Stop brackets nested past the limit before a recursive parser meets them."""
    bare = re.sub(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?|#.*', "", text)
    brackets = re.sub(r"[^\[\]{}]+", "", bare).replace("{", "[").replace("}", "]")
    for _ in range(limits.NESTING):
        brackets = brackets.replace("[]", "")
    if "[]" in brackets or brackets.count("[") > limits.NESTING:
        raise LimitError(f"brackets are nested more than {limits.NESTING} deep")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary file that replaces `path` once it is complete."""
    temporary = path.parent / f".{path.name}.{os.urandom(4).hex()}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def require_writable(path: Path) -> None:
    """Fail before long work, and not after it, if `atomic` could not write this file."""
    folder = next((each for each in path.absolute().parents if os.path.exists(each)), path)
    if os.path.isdir(path):
        cause = "it is a folder"
    elif not os.path.isdir(folder):
        cause = f"{folder.name} is not a folder"
    elif not os.access(folder, os.W_OK):
        cause = "Permission denied"
    else:
        return
    raise InputError(f"{path}: cannot be written: {cause}")


def require_other_file(path: Path, source: str | None, what: str) -> None:
    """Refuse to write over that file, which is the input or a part of it."""
    if (
        source
        and os.path.exists(source)
        and os.path.exists(path)
        and os.path.samefile(source, path)
    ):
        raise InputError(f"{path} is {what}, and would be lost; choose another name")


def require_figure(path: Path) -> None:
    """Refuse a name that is not that of a figure which can be drawn."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"plot: {path} must end in .png, .pdf or .svg")


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
