"""Compiles the kernel in place, as a hook of the build or as `python hatch_build.py [MODULE ...]`.

With TRUSSNET_BOUNDS_CHECKS=1, every index is checked.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.errors import BaseError, CCompilerError

ROOT = Path(__file__).resolve().parent
MODULES = (*(f"normal/kernel/{name}" for name in ("fronts", "symbolic", "dissection", "rows")), "trussnet/files/spans")
STABLE_ABI = "Py_LIMITED_API", "0x030B0000"  # of Python 3.11, the first with buffers in it
WINDOWS = os.name == "nt"
SUFFIX = ".pyd" if WINDOWS else ".abi3.so"


class Hook(BuildHookInterface):
    """Hatch's build hook: compile the kernel, and tag the wheel for the stable ABI."""

    def dependencies(self) -> list[str]:
        """Zig stands in for a missing C compiler."""
        return [] if has_compiler() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile the modules, and add them to the wheel."""
        build(MODULES)
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"cp311-abi3-{platform}")
        build_data["artifacts"] += [name + SUFFIX for name in MODULES]


def build(names: tuple[str, ...]) -> None:
    """Translate and compile these modules, and put each library beside its source."""
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        sys.exit("trussnet needs Python's header files to build; install them (python3-dev on Debian), or use a wheel")
    link = _compile_natively if has_compiler() else _compile_with_zig
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        built = pool.map(lambda name: link(_translate(name, Path(scratch))), names)
        for name, path in zip(names, built, strict=True):
            target = ROOT / (name + SUFFIX)
            target.unlink(missing_ok=True)  # so that a process that has it loaded keeps the old one
            target.write_bytes(path.read_bytes())


@cache
def has_compiler() -> bool:
    """Whether the system's C compiler can build an extension module."""
    with tempfile.TemporaryDirectory() as scratch:
        (code := Path(scratch) / "trial.c").write_text("#include <string.h>\nvoid *PyInit_trial(void) { return 0; }\n")
        try:
            _compile_natively(code)
        except (BaseError, CCompilerError, OSError):
            return False
    return True


def _translate(name: str, scratch: Path) -> Path:
    """Translate one module to C with Cython, and return the C file."""
    checks = os.environ.get("TRUSSNET_BOUNDS_CHECKS") == "1"
    code = scratch / f"{Path(name).name}.c"
    directives = f"boundscheck={checks},initializedcheck={checks},wraparound=False,cdivision=True"
    directives += ",auto_pickle=False,show_performance_hints=False"
    cython = sys.executable, "-m", "cython", "-3", "-X", directives, "-I", ROOT
    subprocess.run([*cython, ROOT / f"{name}.py", "-o", code], check=True)
    return code


def _compile_natively(code: Path) -> Path:
    """Compile a C file with the system's compiler, and return the library."""
    flags = [] if WINDOWS else ["-O3", "-g0"]
    module = Extension(
        code.stem, [str(code)], define_macros=[STABLE_ABI], extra_compile_args=flags, py_limited_api=True
    )
    command = Distribution({"ext_modules": [module]}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = str(code.with_suffix(""))
    command.ensure_finalized()
    command.run()
    return Path(command.get_outputs()[0])


def _compile_with_zig(code: Path) -> Path:
    """Compile a C file with Zig's C compiler, and return the library."""
    flags = ["-shared", "-O3", "-s", "-fwrapv", "-mcpu=baseline", "-D" + "=".join(STABLE_ABI)]
    if WINDOWS:
        flags += ["-L", str(Path(sys.base_prefix) / "libs"), "-lpython3"]
    elif sys.platform == "darwin":
        flags += ["-undefined", "dynamic_lookup"]
    target = code.with_suffix(SUFFIX)
    headers = sysconfig.get_path("include")
    cache = {"ZIG_GLOBAL_CACHE_DIR": str(code.parent / "zig"), "ZIG_LOCAL_CACHE_DIR": str(code.parent / "zig")}
    zig = sys.executable, "-m", "ziglang", "cc"
    subprocess.run([*zig, code, "-I", headers, *flags, "-o", target], env=os.environ | cache, check=True)
    return target


if __name__ == "__main__":
    build(tuple(name for name in MODULES if Path(name).name in sys.argv) or MODULES)
