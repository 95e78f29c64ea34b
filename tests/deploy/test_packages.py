"""Installs each package outside the checkout, and masks data with it."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from support.building import C_EXAMPLE, TINY_BLOCK, TINY_SHAPE, call, compile_with_pkg_config
from support.programs import BIN, BUILD, ROOT, Server


def build_example(lookup, *options):
    Path("node").mkdir()
    shutil.copy(ROOT / "client/library/example/mask_block.cc", "node")
    Path("node/CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(node CXX)
        {lookup}
        add_executable(node mask_block.cc)
        target_link_libraries(node PRIVATE iqrm::client iqrm::core)""")
    call("cmake", "-S", "node", "-B", "out", "-G", "Ninja", *options)
    call("cmake", "--build", "out", "--parallel", os.cpu_count())


def expect_the_example_to_use(server):
    before = server.blocks()
    assert "700" in call("out/node", server.target).split()
    assert server.blocks() == before + 1


@pytest.mark.parametrize("route", ["install", "deb"])
def test_an_installed_tree_serves_and_links(route):
    prefix = Path("root/usr").resolve()
    if route == "install":
        call("cmake", "--install", BUILD, "--prefix", prefix)
    else:
        call("cpack", "-G", "DEB", "--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd())
        [package] = Path().glob("iqrm_*.deb")
        depends = call("dpkg-deb", "--field", package, "Depends")
        assert all(name in depends for name in ("libgrpc++", "libcairo", "libcfitsio"))
        assert "libiqrm 0 iqrm (>= " in call("dpkg-deb", "--info", package, "shlibs")
        call("dpkg-deb", "--extract", package, "root")
    for header in prefix.glob("include/iqrm/*.h"):
        assert not any(line.startswith("#include") and ("grpc" in line or "proto" in line)
                       for line in header.read_text().splitlines())
    assert (prefix / "lib/systemd/system/iqrmd.service").is_file()

    build_example("find_package(iqrm 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")
    with Server("--policy", prefix / "share/iqrm/policy.yaml", bin=prefix / "bin") as server:
        expect_the_example_to_use(server)
        compile_with_pkg_config(prefix, "iqrm-client", C_EXAMPLE, "c_node")
        assert "service: 3" in call("./c_node", *TINY_SHAPE, server.target, input=TINY_BLOCK)
        call(prefix / "bin/iqrm", "simulate", "--samples", 100, "-o", "a.fil")
        assert "Masked" in call(prefix / "bin/iqrm", "mask", "a.fil", "--server", server.target)


def test_fetch_content_builds_the_client_alone(repository, server):
    build_example(f"""include(FetchContent)
        FetchContent_Declare(iqrm GIT_REPOSITORY {repository.as_uri()} GIT_TAG main)
        FetchContent_MakeAvailable(iqrm)""")
    expect_the_example_to_use(server)
    looked_for = Path("out/CMakeCache.txt").read_text().lower()
    assert "grpc" in looked_for
    assert not [name for name in ("prometheus", "cfitsio", "cairo") if name in looked_for]


def test_the_command_builds_without_grpc_and_says_so():
    call("cmake", "-S", ROOT, "-B", "out", "-G", "Ninja", "-DIQRM_BUILD_CLIENT=OFF",
         "-DIQRM_BUILD_CLI=ON", "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_CXX_FLAGS=-O0")
    assert "grpc_dir" not in Path("out/CMakeCache.txt").read_text().lower()
    call("cmake", "--build", "out", "--target", "iqrm")
    call("out/bin/iqrm", "simulate", "--samples", 100, "-o", "a.fil")
    assert "Masked" in call("out/bin/iqrm", "mask", "a.fil", "--plot", "a.png")
    done = subprocess.run(["out/bin/iqrm", "mask", "a.fil", "--server", "127.0.0.1:1"],
                          capture_output=True, text=True)
    assert done.returncode == 1 and "built without gRPC" in done.stderr


def test_one_version_is_everywhere():
    [version] = re.findall(r"project\(iqrm VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    for program in "iqrm", "iqrmd":
        assert call(BIN / program, "--version").split()[:2] == [program, version]
    assert (BUILD / "lib/libiqrm.so.0").resolve().name == f"libiqrm.so.{version}"
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("deploy/**/*.yaml")]
    assert {found for page in pages for found in re.findall(
        r"iqrm(?:d:|-|_client-)(\d+\.\d+\.\d+)", page.read_text())} == {version}


def test_generated_files_are_up_to_date():
    call(ROOT / "deploy/regenerate.sh", Path.cwd())
    made = [path for path in Path().rglob("*") if path.is_file()]
    assert len(made) == 7
    for path in made:
        assert path.read_text() == (ROOT / path).read_text(), "run deploy/regenerate.sh"
