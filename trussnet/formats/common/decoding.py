"""Turn a file's bytes into text. Every reader opens its files here, so that each is recorded and its size checked.

The encoding is told by a byte-order mark, by the zeros of UTF-16, or by an XML declaration. Without any of these, UTF-8
is tried, and then Windows-1252.
"""

import codecs
import re
from pathlib import Path

from normal.common.errors import InputError
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext

# UTF-32 comes first, since its little-endian mark opens with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_SAMPLE_BYTES = 400  # at the start of a file, that are searched for the zeros of UTF-16


def register_file(path: Path, context: ReadContext) -> None:
    """Record that a file is read, and refuse one that is too large or has no end, such as a device."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file; give the name of one")
    if path.stat().st_size > limits.FILE_BYTES:
        raise InputError(f"{path}: the file passes the limit of {limits.FILE_BYTES:,} bytes and is too large; split it")
    context.files.append(path)


def read_bytes(path: Path, context: ReadContext) -> bytes:
    """A file's content."""
    register_file(path, context)
    return path.read_bytes()


def decode(data: bytes, path: Path, declared: str = "") -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed. A byte-order mark outranks a declared encoding."""
    encoding = (
        next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "") or _detect_utf16(data) or declared
    )
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}, line 1: the encoding {encoding!r} is not known; save the file as UTF-8") from None
    except ValueError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{path}, line {line}: this is not {encoding} text; save the file as UTF-8") from None
        text = codecs.charmap_decode(data, "strict", _windows_1252_table())[0]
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
    # °, ² and ³ are the same in all likely code pages.
    non_ascii = re.search(r"[^\0-\x7f°²³]", text) if guessed else None
    if non_ascii:
        line = text.count("\n", 0, non_ascii.start()) + 1
        context.warn(
            "encoding-guessed",
            f"{path}, line {line}",
            f"the file is not UTF-8 and was read as Windows-1252, which gives {non_ascii[0]!r} here; "
            "if names look wrong, save it as UTF-8",
        )
    return text


def _detect_utf16(data: bytes) -> str:
    """The encoding if the text is UTF-16 without a mark, or else "".

    Such a text has a zero in most of its odd bytes, or in most of its even ones.
    """
    even = data[:_SAMPLE_BYTES:2].count(0)
    odd = data[1:_SAMPLE_BYTES:2].count(0)
    if 4 * max(even, odd) <= len(data[:_SAMPLE_BYTES]):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _windows_1252_table() -> str:
    """The character of each byte in Windows-1252, with its five gaps filled, so that ids in any code page stay
    distinct.
    """
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
