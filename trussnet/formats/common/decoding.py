"""Bytes to text: the one place that opens files and finds their encoding."""

import codecs
import re
from pathlib import Path

from normal.common.errors import InputError
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def admit(path: Path, context: ReadContext) -> None:
    """Note that a file is read, and refuse one that is too large or has no end, such as a device."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file; give the name of one")
    if path.stat().st_size > limits.FILE_BYTES:
        raise InputError(f"{path}: the file passes the limit of {limits.FILE_BYTES:,} bytes and is too large; split it")
    context.files.append(path)


def read_bytes(path: Path, context: ReadContext) -> bytes:
    admit(path, context)
    return path.read_bytes()


def decode(data: bytes, path: Path, declared: str = "") -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed. A byte-order mark outranks a declared encoding."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "") or _wide(data) or declared
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}, line 1: the encoding {encoding!r} is not known; save the file as UTF-8") from None
    except ValueError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{path}, line {line}: this is not {encoding} text; save the file as UTF-8") from None
        text = codecs.charmap_decode(data, "strict", _western())[0]
        guessed = True
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: the file holds binary data; save it as UTF-8 text")
    return text.lstrip("\ufeff").removesuffix("\x1a"), guessed  # DOS programs end a file with Ctrl-Z


def read_text(path: Path, context: ReadContext) -> str:
    """A file's text, with a warning if the names in it depend on a guess. XML may declare its encoding."""
    data = read_bytes(path, context)
    declared = re.match(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']\s*([\w.:-]+)""", data[:300])
    name = re.sub(r"^cp-", "cp", declared[1].decode().lower()) if declared else ""
    # A declaration that can be read byte by byte is not in the wide encoding that it may claim.
    text, guessed = decode(data, path, "" if name.startswith(("utf-16", "utf-32")) else name)
    if guessed and (found := re.search(r"[^\0-\x7f°²³]", text)):
        line = text.count("\n", 0, found.start()) + 1
        context.warn(
            "encoding-guessed",
            f"{path}, line {line}",
            f"the file is not UTF-8 and was read as Windows-1252, which gives {found[0]!r} here; "
            "if names look wrong, save it as UTF-8",
        )
    return text


def _wide(data: bytes) -> str:
    """UTF-16 without a mark shows as a zero in every other byte."""
    even = data[:400:2].count(0)
    odd = data[1:400:2].count(0)
    if 4 * max(even, odd) <= len(data[:400]):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _western() -> str:
    """Windows-1252 with its five gaps filled, so that the ids of any code page stay distinct."""
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
