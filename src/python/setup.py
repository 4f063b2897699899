"""Puts the C library into the package. DACFAST_LIBRARIES names a folder of built ones; otherwise one is built."""
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

HERE = Path(__file__).resolve().parent

# A source distribution carries what the library is built from, laid out as in a checkout.
ENGINE = HERE / "engine" if (HERE / "engine").is_dir() else HERE.parent.parent
ENGINE_FILES = [
    ".editorconfig", "*.props", "global.json", "NOTICES.md", "docs/library.md", "include/*", "src/Native.props",
    "src/DacFast*/**/*", "tools/cpu-level.sh", "tools/lib.sh", "tools/library",
]


def libraries() -> Path:
    if built := os.environ.get("DACFAST_LIBRARIES"):
        return Path(built)
    builder = ENGINE / "tools" / "library"
    if not builder.exists():
        raise SystemExit("dacfast: install from a whole checkout, a source distribution or a wheel")
    return Path(subprocess.check_output(["bash", builder], text=True).strip())


class WithLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        """An editable install runs from the sources, so there it links to the library as it was last built."""
        super().run()
        is_editable = getattr(self, "editable_mode", False)
        target = Path(HERE if is_editable else self.build_lib) / "dacfast" / "libraries"
        if target.is_symlink():
            target.unlink()
        shutil.rmtree(target, ignore_errors=True)
        if is_editable:
            target.symlink_to(libraries().resolve())
        else:
            shutil.copytree(libraries(), target)


class WithEngine(sdist):  # type: ignore[misc]
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, [name for name in files if not name.startswith("engine/")])
        for name in ("LICENSE", "NOTICES.md"):
            Path(base_dir, name).unlink(missing_ok=True)
            shutil.copy(HERE / name, base_dir)
        for source in (path for pattern in ENGINE_FILES for path in ENGINE.glob(pattern) if path.is_file()):
            copy = Path(base_dir) / "engine" / source.relative_to(ENGINE)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, copy)


class ForThisPlatform(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        """Any Python 3 can load the library, given a glibc as new as the newest symbol that it uses (PEP 600)."""
        binaries = b"".join(path.read_bytes() for path in libraries().glob("*/libdacfast.so"))
        minors = [int(minor) for minor in re.findall(rb"GLIBC_2\.([0-9]+)", binaries)]
        return "py3", "none", f"{f'manylinux_2_{max(minors)}' if minors else 'linux'}_{platform.machine()}"


class Binary(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


setup(distclass=Binary, cmdclass={"build_py": WithLibrary, "sdist": WithEngine, "bdist_wheel": ForThisPlatform})
