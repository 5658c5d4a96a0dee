"""Gets L4CasADi, which is published only as source, into the cache.

Its own build needs an old CMake and takes long, and only one of its three forms needs the result.
So the Python package is unpacked by itself, and its library is compiled when first wanted.
"""

import logging
import sys
import tarfile
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from cellwright.codegen import tools
from cellwright.common.storage import cache_root, cached_folder, digest

VERSION = "2.0.0"
_SHA256 = "42c94170edd1462479828ae8a6ecec96030bf69ad2750eb2599f25539cfea00f"
_log = logging.getLogger(__name__)


def package() -> Path:
    """The folder to put on Python's path."""

    def fill(folder: Path) -> None:
        _log.info("Downloading L4CasADi %s", VERSION)
        with (
            tempfile.TemporaryDirectory() as scratch,
            tarfile.open(_download(Path(scratch))) as archive,
        ):
            for member in archive:
                inside = member.name.partition("/")[2]
                if inside.startswith(("l4casadi/", "libl4casadi/", "LICENSE")) and member.isfile():
                    member.name = inside
                    archive.extract(member, folder, filter="data")
        # The package loads its library when it is imported, though no Python here calls it.
        (folder / "l4casadi/lib").mkdir()
        empty = [
            tools.require("cc"),
            "-shared",
            "-xc",
            "/dev/null",
            "-ol4casadi/lib/libl4casadi.so",
        ]
        tools.run("Preparing L4CasADi", empty, folder)

    return cached_folder("tools", f"l4casadi-{VERSION}", fill)


def library_location() -> Path:
    key = digest(str(_torch_folder()), version("torch"))[:8]
    return cache_root() / "tools" / f"libl4casadi-{VERSION}-{key}"


def library() -> Path:
    """The folder with libl4casadi.so, built against this environment's libtorch, and its header."""

    def fill(folder: Path) -> None:
        source, torch = package() / "libl4casadi", _torch_folder()
        _log.info("Compiling L4CasADi against libtorch; this is done once")
        includes = [source / "include", torch / "include", torch / "include/torch/csrc/api/include"]
        command = [tools.require("c++"), "-std=c++20", "-shared", "-fPIC", "-w"]
        command += [*(f"-I{each}" for each in includes), str(source / "src/l4casadi.cpp")]
        command += [f"-L{torch / 'lib'}", "-ltorch", "-ltorch_cpu", "-lc10", "-olibl4casadi.so"]
        command += ["-Xlinker", f"-rpath={torch / 'lib'}", "-Wl,-soname,libl4casadi.so"]
        tools.run("Compiling L4CasADi", command, folder)
        (folder / "l4casadi.hpp").write_bytes((source / "include/l4casadi.hpp").read_bytes())

    return cached_folder("tools", library_location().name, fill)


def _torch_folder() -> Path:
    spec = find_spec("torch")
    assert spec and spec.origin
    return Path(spec.origin).parent


def _download(scratch: Path) -> Path:
    """pip checks the hash before it runs the source's setup script, which needs scikit-build."""
    pip = [sys.executable, "-m", "pip"]
    purpose = "Downloading L4CasADi with pip, which needs a package index,"
    tools.run(purpose, [*pip, "install", "--target=helpers", "scikit-build<1"], scratch)
    (scratch / "wanted.txt").write_text(f"l4casadi=={VERSION} --hash=sha256:{_SHA256}\n")
    command = [*pip, "download", "--no-deps", "--no-build-isolation", "-r", "wanted.txt"]
    tools.run(purpose, command, scratch, {"PYTHONPATH": str(scratch / "helpers")})
    return next(scratch.glob("l4casadi-*.tar.gz"))
