"""Puts the C library into the package. DACFAST_LIBRARIES names a folder of built ones; otherwise one is built."""
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class WithLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        builder = Path(__file__).resolve().parents[2] / "tools" / "library"
        built = os.environ.get("DACFAST_LIBRARIES") or subprocess.check_output([builder], text=True).strip()
        target = Path(self.build_lib) / "dacfast" / "libraries"
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(built, target)


setup(cmdclass={"build_py": WithLibrary}, options={"bdist_wheel": {"plat_name": sysconfig.get_platform()}})
