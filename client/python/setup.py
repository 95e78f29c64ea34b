"""Builds the native part with CMake. Where that fails, the package goes without, and says why.

With IQRM_REQUIRE_NATIVE=1 the build fails instead.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent.parent.parent


def run(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), stderr=subprocess.STDOUT, text=True,
                                   errors="replace")


def build(module: Path, scratch: str) -> None:
    if not (ROOT / "core/CMakeLists.txt").is_file():
        raise FileNotFoundError("client/python was installed apart from the rest of its repository")
    # pip's own pybind11 is found through the import path.
    prefixes = ";".join(f"{folder}/pybind11" for folder in sys.path)
    run("cmake", "-S", ROOT, "-B", scratch, "-DIQRM_BUILD_CLIENT=OFF", "-DIQRM_BUILD_PYTHON=ON",
        f"-DPython_EXECUTABLE={sys.executable}", f"-DCMAKE_PREFIX_PATH={prefixes}")
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or len(os.sched_getaffinity(0))
    run("cmake", "--build", scratch, "--target", "iqrm_python", "--parallel", jobs)
    [built] = Path(scratch).glob("python/iqrm_client/_core.*")
    libraries = module.with_name("libs")
    libraries.mkdir(exist_ok=True)
    for name, path in re.findall(r"(lib(?:absl|hwy)\S*) => (.+) \(0x", run("ldd", built)):
        shutil.copy(path, libraries / name)
    for package in "libabsl-dev", "libhwy-dev":
        for notice in Path("/usr/share/doc", package).glob("copyright"):
            shutil.copy(notice, libraries / f"{package}.copyright")
    shutil.copy(built, module)


class BuildNative(build_ext):
    def build_extension(self, extension: Extension) -> None:
        module = Path(self.get_ext_fullpath(extension.name))
        failure = module.with_name("build_failure.txt")
        module.parent.mkdir(parents=True, exist_ok=True)
        for stale in module, failure:
            stale.unlink(missing_ok=True)
        try:
            with tempfile.TemporaryDirectory() as scratch:
                build(module, scratch)
        except (OSError, subprocess.CalledProcessError) as error:
            # CMake's progress lines would bury the cause.
            cause = re.sub(r"(?m)^(--|\[.*%\]).*\n|^\n", "", getattr(error, "output", str(error)))
            if os.environ.get("IQRM_REQUIRE_NATIVE", "") not in ("", "0"):
                sys.exit(f"the native part cannot be built: {cause}")
            failure.write_text(cause[:1500])
            self.warn(f"installing the thin client alone: {cause}")


setup(ext_modules=[Extension("iqrm_client._core", [], optional=True)],
      cmdclass={"build_ext": BuildNative})
