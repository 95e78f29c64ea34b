"""Installs the package outside the checkout, and uses it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.building import call
from support.programs import ROOT

THIN_USER = """
import sys, iqrm_client, numpy
block = numpy.outer([1, -1] * 50, [1, 1, 1, 9, 1, 1, 1, 1])
for _ in range(2):
    print(iqrm_client.Client(sys.argv[1], deadline=30).mask_block(block).nonzero()[0])
for local in lambda: iqrm_client.mask_block(block), lambda: iqrm_client.Client("", fallback=True):
    try:
        local()
    except ImportError as error:
        print(error)
"""
SHOW_LIBRARIES = "import iqrm_client; print(open('/proc/self/maps').read())"


@pytest.fixture(autouse=True)
def without_the_build_directory(monkeypatch):
    monkeypatch.delenv("PYTHONPATH")


def test_a_wheel_from_git_passes_these_tests_with_pypis_current_libraries(repository):
    call(sys.executable, "-m", "venv", "env")
    call("env/bin/pip", "wheel", "--no-deps", "--no-cache-dir",
         f"git+{repository.as_uri()}#subdirectory=client/python")
    [wheel] = Path().glob("iqrm_client-*.whl")
    call("env/bin/pip", "install", "--no-compile", wheel,
         "pytest", "astropy", "cryptography", "prometheus-client", "iqrm")
    [package] = Path.cwd().glob("env/lib/*/site-packages/iqrm_client")
    assert (package / "py.typed").is_file()
    loaded = set(re.findall(r"(\S+)/lib(absl|hwy)", call("env/bin/python", "-c", SHOW_LIBRARIES)))
    assert loaded == {(str(package / "libs"), name) for name in ("absl", "hwy")}

    print(call(Path.cwd() / "env/bin/python", "-B", "-m", "pytest", "-q", "client/python",
               "--ignore", __file__, "--basetemp", Path.cwd() / "scratch", cwd=ROOT / "tests",
               env={**os.environ, "IQRM_TEST_INSTALLED": "1"}))


def test_without_a_compiler_the_folder_gives_the_thin_client(repository, shared_server):
    call(sys.executable, "-m", "venv", "--system-site-packages", "env")
    install = ["env/bin/pip", "install", "--no-index", "--no-build-isolation",
               repository / "client/python"]
    broken = {**os.environ, "CXX": "no-such-compiler"}
    strict = subprocess.run(install, env={**broken, "IQRM_REQUIRE_NATIVE": "1"},
                            capture_output=True, text=True)
    assert strict.returncode != 0 and "no-such-compiler" in strict.stderr
    call(*install, env=broken)
    output = call("env/bin/python", "-W", "always::UserWarning", "-c", THIN_USER,
                  shared_server.target)
    assert output.count("[3]\n") == 2 and output.count("has no fallback") == 1
    assert output.count("libabsl-dev") == output.count("no-such-compiler") == 3


def test_the_build_keeps_to_the_usual_limit_on_jobs(repository):
    Path("cmake").write_text(f'#!/bin/sh\necho "$@" >>{Path.cwd()}/calls; [ "$1" != --build ]')
    Path("cmake").chmod(0o755)
    call(sys.executable, "-m", "venv", "--system-site-packages", "env")
    call("env/bin/pip", "wheel", "--no-deps", "--no-index", "--no-build-isolation",
         repository / "client/python", env={**os.environ, "CMAKE_BUILD_PARALLEL_LEVEL": "17",
                                            "PATH": f"{Path.cwd()}:{os.environ['PATH']}"})
    assert Path("calls").read_text().endswith("--parallel 17\n")
