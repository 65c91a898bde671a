"""Builds the shared library and the command into a wheel, and copies their source into a source archive."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.builders.wheel import WheelBuilderConfig

LIBRARY, COMMAND = ("libbahash.dll", "bahash.exe") if sys.platform == "win32" else ("libbahash.so", "bahash")

# Where a source archive keeps what lies above the python folder in a clone.
ARCHIVED = "go"
NOT_ARCHIVED = {"bench", "docs", "bahash-beam", "testdata", "_gen"}


class GoBuild(BuildHookInterface[WheelBuilderConfig]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        python = Path(self.root)
        module = find_module(python)
        included = build_data["force_include"]
        self.built = tempfile.TemporaryDirectory()
        if self.target_name == "sdist":
            for file in go_sources(module):
                included[str(file)] = f"{ARCHIVED}/{file.relative_to(module).as_posix()}"
            return
        check_tools()
        library, command = Path(self.built.name, LIBRARY), Path(self.built.name, COMMAND)
        go_build(module / "python" / "bridge", library, "-buildmode=c-shared", cgo=True)
        go_build(module / "cmd" / "bahash", command, cgo=False)
        build_data["shared_scripts"][str(command)] = COMMAND
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + platform_tag(library)
        if version == "editable":
            # The package is then imported from the clone, and looks for the library beside itself.
            beside = python / "bahash" / LIBRARY
            beside.unlink(missing_ok=True)  # a running program may have the old one mapped
            shutil.copy(library, beside)
        else:
            included[str(library)] = f"bahash/{LIBRARY}"
            included[str(module / "LICENSE")] = "bahash/LICENSE"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.built.cleanup()


def find_module(python: Path) -> Path:
    for folder in python / ARCHIVED, python.parent:
        if (folder / "go.mod").exists():
            return folder
    raise RuntimeError("the Go code is missing: build from the python folder of a whole clone, or from a source archive")


def go_sources(module: Path) -> Iterator[Path]:
    """Lists what the library and the command are built from, on any platform: each folder of Go, without its tests."""
    yield from (module / name for name in ("go.mod", "go.sum", "LICENSE"))
    for folder, subfolders, names in os.walk(module):
        subfolders[:] = [name for name in subfolders if name not in NOT_ARCHIVED and not name.startswith(".")]
        if "pyvenv.cfg" in names:
            subfolders.clear()
        elif any(name.endswith(".go") for name in names):
            yield from (Path(folder, name) for name in names if not name.endswith(("_test.go", ".test")))


def check_tools() -> None:
    if sys.platform == "linux" and not has_glibc():
        raise RuntimeError(
            "bahash for Python needs glibc, since Python cannot load a Go library under musl, as on Alpine. "
            "Use an image such as python:slim, or only the command: go install ./cmd/bahash"
        )
    if not shutil.which("go"):
        raise RuntimeError("building bahash needs Go and a C compiler, and there is no go on the PATH")


def has_glibc() -> bool:
    try:
        return bool(os.confstr("CS_GNU_LIBC_VERSION"))
    except (OSError, ValueError):
        return False


def go_build(folder: Path, output: Path, *flags: str, cgo: bool) -> None:
    environment = os.environ | {"CGO_ENABLED": str(int(cgo))}
    # With -trimpath, Go's cache also serves the copies of the source that pip builds in.
    subprocess.run(["go", "build", "-trimpath", "-ldflags=-s", *flags, "-o", output], cwd=folder, env=environment, check=True)


def platform_tag(library: Path) -> str:
    """On Linux it names the newest glibc that the library takes a symbol from, so that pip refuses older ones and musl."""
    platform = re.sub("[-.]", "_", sysconfig.get_platform())
    if sys.platform != "linux":
        return platform
    content = library.read_bytes()
    needed = [17]  # the oldest that pip knows for every processor
    needed += map(int, re.findall(rb"GLIBC_2\.(\d+)", content))
    if b"GLIBC_ABI_DT_RELR" in content:
        needed.append(36)
    return f"manylinux_2_{max(needed)}_{platform.removeprefix('linux_')}"
