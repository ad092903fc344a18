"""python -m benchmarks [WORK ...] prints the table of speeds. Each work runs in a process of its own."""

import compileall
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import with_threads
from benchmarks.works import WORKS

HEADER = "| Work | Ours | Peer | Its figure | Ratio | Target | Peak GB |\n| --- | --- | --- | --- | --- | --- | --- |"


def measure(name: str) -> None:
    """Run one work, and print its rows."""
    with tempfile.TemporaryDirectory() as folder:
        for row in WORKS[name](Path(folder)):
            ratio = row.ours / row.theirs
            target = "" if row.target is None else f"{row.target:.3g}" + (" missed" if ratio > row.target else "")
            both = f"≤ {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f}"
            figures = (f"{value:.3g} {row.unit}".strip() for value in (row.ours, row.theirs))
            cells = row.work, next(figures), row.peer, next(figures), f"{ratio:.3g}", target
            print("|", " | ".join([*cells, both if row.memory is None else f"{row.memory:.2f}"]), "|", flush=True)


def main(names: list[str]) -> int:
    """Run the named works, or all, and return the exit status."""
    if unknown := set(names) - set(WORKS):
        sys.exit(f"there is no work {unknown.pop()!r}; choose from {', '.join(WORKS)}")
    for package in ("normal", "truss", "geodesy", "bridge", "trussnet"):  # as an installation would have done
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print(HEADER, flush=True)
    failed = 0
    for name in names or WORKS:
        line = [sys.executable, "-c", f"from benchmarks.__main__ import measure; measure({name!r})"]
        done = subprocess.run(line, env=with_threads(1), stderr=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            failed += 1
            print(f"{name} failed:\n{done.stderr}", file=sys.stderr)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
