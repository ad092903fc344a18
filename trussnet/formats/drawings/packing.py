"""Refuse a compressed mesh that would unpack to far more than its size, before meshio spends the memory.

A .vtu file holds zlib or LZMA streams, which are unpacked piece by piece and thrown away. The formats built on HDF5
state the sizes of their arrays.
"""

import base64
import binascii
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from normal.common.errors import InputError
from trussnet.formats.common import limits


def check_unpacked(path: Path) -> None:
    """Raise InputError if the mesh unpacks past the limit for a file of its size."""
    most = min(limits.MESH_BYTES + limits.PACKING * path.stat().st_size, limits.FILE_BYTES)
    suffix = path.suffix.lower()
    total = 0
    for size in _vtu_sizes(path) if suffix == ".vtu" else _hdf_sizes(path, suffix):
        total += size
        if total > most:
            raise InputError(
                f"{path}: the mesh is too large: it unpacks past the limit of {most:,} bytes for a file of its size; "
                "export only its lines, or export it without compression"
            )


def _vtu_sizes(path: Path) -> Iterator[int]:
    """The unpacked bytes of each piece of a .vtu file, raw or in base64. The sizes that it declares may be false."""
    data = path.read_bytes()
    if not re.search(rb"\scompressor\s*=", data):
        return
    stretches = [data] if re.search(rb"""encoding\s*=\s*["']raw""", data) else []
    for text in re.findall(rb"[A-Za-z0-9+/\s]{16,}=*", data):
        text = b"".join(text.split())
        try:
            stretches.append(base64.b64decode(text + b"=="))
        except binascii.Error:
            continue
    for stretch in stretches:
        yield from _stream_sizes(stretch)


def _stream_sizes(data: bytes) -> Iterator[int]:
    """The unpacked bytes of each piece of every zlib or LZMA stream in the data.

    Streams are found by their first bytes.
    """
    opening = re.compile(rb"\x78[\x01\x5e\x9c\xda]|\xfd7zXZ")
    at = 0
    while match := opening.search(data, at):
        at = match.start()
        stream = zlib.decompressobj() if len(match[0]) == 2 else lzma.LZMADecompressor()  # zlib opens with two bytes
        try:
            while at < len(data) and not stream.eof:
                piece = data[at : at + 1024]  # which cannot unpack to more than some megabytes
                yield len(stream.decompress(piece))
                at += len(piece) - len(stream.unused_data)
        except (zlib.error, lzma.LZMAError):
            at += 1


def _hdf_sizes(path: Path, suffix: str) -> Iterator[int]:
    """The bytes of the arrays in an HDF5 file, or in each of those that an XDMF file names."""
    files = {path} if suffix in (".med", ".e", ".exo") else set()
    if suffix in (".xdmf", ".xmf"):
        files = {path.parent / name.strip() for name in re.findall(r">([^<>:]+):/", path.read_text(errors="replace"))}
    for file in files:
        with file.open("rb") as opened:
            if opened.read(4) != b"\x89HDF":
                continue
        if suffix in (".e", ".exo"):
            import netCDF4  # heavy, and may be absent

            with netCDF4.Dataset(file) as book:
                yield sum(8 * int(array.size) for array in book.variables.values())
            continue
        import h5py  # heavy, and may be absent

        with h5py.File(file) as book:
            names: list[str] = []
            book.visit(names.append)
            yield sum(book[name].nbytes for name in names if isinstance(book[name], h5py.Dataset))
