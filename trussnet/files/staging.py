"""Write files so that nothing is lost: all of them appear, whole, or none does.

Files are written to a scratch folder beside their target, and then renamed into place. A folder of output has a
*manifest*: a hidden file with the size and checksum of each file that trussnet wrote there. Only files that still match
it are ever replaced or removed.
"""

import contextlib
import os
import re
import shutil
import signal
import tempfile
import threading
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import orjson

from normal.common.errors import InputError
from normal.kernel import threads

FORMAT_VERSION = 1  # of result.json
# A folder has one manifest for a model and one for results, so that results never displace a model.
MANIFEST = ".trussnet-files"
RESULTS_MANIFEST = ".trussnet-results"

_BLOCK_BYTES = 1 << 18  # read at a time for a checksum
_THREADED_BYTES = 1e7  # smaller outputs are summed on one thread
_MOST_THREADS = 3


def refuse_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if writing any target would replace an input, or add files to an input folder."""
    present = [path for path in inputs if path.exists()]
    for target in targets:
        if target.exists() and any(target.samefile(path) for path in present):
            raise InputError(f"{target}: this is an input, and writing there could replace it; choose another name")


@contextlib.contextmanager
def new_file(target: Path) -> Iterator[Path]:
    """A path to write to; the file takes the target's place only if the block ends well."""
    if target.is_dir():
        raise InputError(f"{target}: this is a folder; give the name of a file")
    with _staging(target.parent, target) as stage:
        yield stage / target.name
        (stage / target.name).replace(target)


@contextlib.contextmanager
def new_files(folder: Path, results: bool = False, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A folder to write plain files to; if the block ends well they replace what an earlier run left in `folder`.

    A file that trussnet did not write, that was edited since, or that is among the `inputs`, is never replaced or
    removed. `results` chooses the manifest of results.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; give the name of a folder")
    manifest = RESULTS_MANIFEST if results else MANIFEST
    with _staging(folder, folder) as stage:
        staged = stage / "new"
        retired = stage / "old"
        staged.mkdir()
        retired.mkdir()
        yield staged
        written = _fingerprints(staged.iterdir())
        replaceable = _unchanged_files(folder, manifest)
        refuse_inputs([folder / name for name in replaceable], inputs)
        if foreign := [name for name in written if name not in replaceable and os.path.lexists(folder / name)]:
            raise InputError(
                f"{folder / foreign[0]}: trussnet did not write this file, or it was edited since, so it is not "
                "replaced; move it away or choose another folder"
            )
        (staged / manifest).write_bytes(orjson.dumps(written))
        leaving = [*replaceable, manifest] if (folder / manifest).exists() else replaceable
        _move_all(
            [(folder / name, retired / name) for name in leaving]
            + [(staged / name, folder / name) for name in [manifest, *written]]
        )


@contextlib.contextmanager
def _staging(folder: Path, target: Path) -> Iterator[Path]:
    """A scratch folder within `folder`, where a rename is atomic.

    On failure, folders created for it are removed again.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    stage = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_leftovers(folder)
        stage = Path(tempfile.mkdtemp(prefix=f".trussnet-{os.getpid()}-", dir=folder))
        yield stage
        created = []
    except OSError as error:
        raise InputError(f"{target}: cannot write ({error.strerror or error}); nothing was changed") from None
    finally:
        if stage:
            shutil.rmtree(stage, ignore_errors=True)
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir()


def _clear_leftovers(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed. The name of each holds the id of its process."""
    for path in folder.glob(".trussnet-*"):
        match = re.fullmatch(r"\.trussnet-(?:(\d{1,9})-)?\w{8}", path.name)
        if match and path.is_dir():
            import psutil

            if not (match[1] and psutil.pid_exists(int(match[1]))):
                shutil.rmtree(path, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename each (source, target), or else, if one fails, undo those that were done."""
    done = []
    with _defer_interrupts():
        try:
            for source, target in moves:
                source.replace(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.replace(source)
            raise


@contextlib.contextmanager
def _defer_interrupts() -> Iterator[None]:
    """Put off Ctrl-C and a request to end until the block is over."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


def _unchanged_files(folder: Path, manifest: str) -> list[str]:
    """The names of the files in a folder that its manifest lists, and that still match it."""
    try:
        listed = orjson.loads((folder / manifest).read_bytes())
    except (OSError, ValueError):
        return []
    if not isinstance(listed, dict):
        return []
    present = _fingerprints(path for path in folder.iterdir() if path.name in listed)
    return [name for name in present if present[name] == listed[name]]


def _fingerprints(paths: Iterable[Path]) -> dict[str, str]:
    """By name, the size and checksum of each path that is a plain file."""
    sizes = {path: path.stat().st_size for path in sorted(paths) if path.is_file() and not path.is_symlink()}
    checksums = dict.fromkeys(sizes, 0)
    waiting = iter(sorted(sizes, key=lambda path: -sizes[path]))

    def check(_: int) -> Iterator[None]:
        """Sum files from the shared queue, largest first. It yields after each block, so that it can be stopped."""
        for path in waiting:
            with path.open("rb") as file:
                while block := file.read(_BLOCK_BYTES):
                    checksums[path] = zlib.crc32(block, checksums[path])
                    yield

    count = min(threads.allowed_count(), _MOST_THREADS) if sum(sizes.values()) > _THREADED_BYTES else 1
    threads.side_by_side(check, count)
    return {path.name: f"{size}:{checksums[path]:08x}" for path, size in sizes.items()}
