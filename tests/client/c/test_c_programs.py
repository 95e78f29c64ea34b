"""C99 and C++11 programs, built against an installed tree."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support.building import C_EXAMPLE, TINY_BLOCK, TINY_SHAPE, call, compile_with_pkg_config
from support.certificates import Authority
from support.files import masks_of, noise, split_filterbank
from support.programs import BUILD, ROOT, Server

NO_SERVICE = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("gRPC", "Protobuf", "OpenSSL")]
PRELUDE = """
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <iqrm/%s.h>
#define OK(call) assert((call) == IQRM_OK || !puts(iqrm_last_error()))
float values[8] = {1, 1, 1, 9, 1, 1, 1, 1};
uint8_t mask[8];
"""
SPECTRUM = "OK(iqrm_mask_spectrum(values, 8, 0, 0, mask)); assert(mask[3] && !mask[4]);"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after it is installed."""
    folder = tmp_path_factory.mktemp("installed")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "second")


@pytest.fixture(scope="module", params=[("gcc", "-std=c99"), ("g++", "-std=c++11", "-xc++")],
                ids=["c99", "c++11"])
def example(request, prefix):
    program = prefix.parent / request.param[0]
    compile_with_pkg_config(prefix, "iqrm-client", C_EXAMPLE, program, request.param)
    return program


@pytest.fixture(params=["generated", "parkes"])
def cases(request):
    """Each is the example's arguments, two blocks, and their masks."""
    if request.param == "generated":
        data = noise(600)[:, 0]
        return [((48, 300, "std"), data.astype(np.uint8).tobytes(), masks_of(data, 300))]
    real = request.getfixturevalue("real")
    lines = map(json.loads, (real / "expected.jsonl").read_text().splitlines())
    data = split_filterbank(real / "parkes_8bit_1.fil")[1]
    found = [((832, line["block_samples"], line["statistic"]), data, line["masked"])
             for line in lines if line["file"] == "parkes_8bit_1.fil"]
    assert len(found) == 4
    return found


def printed(place, masks):
    return "".join(f"{place}:{''.join(f' {c}' for c in mask)}\n" for mask in masks).encode()


def test_a_file_is_masked_alone(example, cases):
    for arguments, data, masks in cases:
        output = subprocess.check_output([example, *map(str, arguments)], input=data)
        assert output == printed("here", masks)


def test_a_file_is_masked_through_a_server_and_after_it_is_killed(example, cases, server):
    nodes = []
    for arguments, data, masks in cases:
        node = subprocess.Popen([example, *map(str, arguments), server.target],
                                stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        node.stdin.write(data)
        node.stdin.flush()
        assert node.stdout.readline() + node.stdout.readline() == printed("service", masks)
        nodes.append(node)
    assert server.blocks() == 2 * len(cases)
    server.process.kill()
    server.process.wait()
    for node, (_, data, masks) in zip(nodes, cases):
        assert node.communicate(data, timeout=60)[0] == printed("here", masks)
        assert node.returncode == 0


def write_main(body, header="iqrm"):
    Path("main.c").write_text(PRELUDE % header + f"int main(void) {{ {body} return 0; }}\n")


def run_main(prefix, body, package="iqrm"):
    write_main(body, package.replace("-", "_"))
    compile_with_pkg_config(prefix, package, "main.c", "main")
    call("./main", timeout=60)


def test_running_out_of_memory_is_an_error(prefix):
    run_main(prefix, """
        const size_t channels = 1 << 20;
        float* many = calloc(channels, sizeof(float));
        uint8_t* all = malloc(channels);
        struct rlimit limit = {0, RLIM_INFINITY};
        setrlimit(RLIMIT_AS, &limit);
        assert(iqrm_mask_spectrum(many, channels, 0, 0, all) == IQRM_RESOURCE_EXHAUSTED);
        assert(!strcmp(iqrm_last_error(), "out of memory"));
        limit.rlim_cur = RLIM_INFINITY;
        setrlimit(RLIMIT_AS, &limit);""" + SPECTRUM)


def test_the_clients_options_reach_the_server(prefix):
    authority = Authority("ca")
    authority.issue("server")
    authority.issue("node")
    Path("token").write_text("secret")
    with Server("--tls-cert", "server.crt", "--tls-key", "server.key", "--tls-client-ca", "ca.crt",
                "--token-file", "token") as server:
        run_main(prefix, f"""
            iqrm_client_options* options;
            iqrm_client *refused, *client;
            iqrm_beam* beam;
            uint64_t count;
            OK(iqrm_client_options_create(&options));
            OK(iqrm_client_options_set_deadline(options, 0));
            assert(iqrm_client_connect("{server.target}", options, &client));
            OK(iqrm_client_options_set_deadline(options, 20000));
            OK(iqrm_client_options_set_tls(options, "ca.crt", "node.crt", "node.key", "iqrm"));
            OK(iqrm_client_connect("{server.target}", options, &refused));
            OK(iqrm_client_options_set_token_file(options, "token"));
            OK(iqrm_client_options_set_send_raw(options, 1));
            OK(iqrm_client_connect("{server.target}", options, &client));
            iqrm_client_options_destroy(options);

            OK(iqrm_beam_create("node", 2, IQRM_FLOAT32, IQRM_TIME_MAJOR, &beam));
            OK(iqrm_beam_set_client(beam, refused));
            assert(iqrm_beam_mask_block(beam, values, 4, 0, mask) == IQRM_UNAUTHENTICATED);
            assert(iqrm_client_last_failure(refused) == IQRM_UNAUTHENTICATED);
            OK(iqrm_client_count(refused, IQRM_ERRORS, &count));
            assert(count == 1);
            iqrm_client_destroy(refused);

            OK(iqrm_client_wait_until_connected(client));
            OK(iqrm_beam_set_client(beam, client));
            iqrm_client_destroy(client);
            OK(iqrm_beam_mask_block(beam, values, 4, 0, mask));
            iqrm_beam_destroy(beam);""", "iqrm-client")
        assert server.metrics().by("beam", "iqrm_blocks_total") == {"node": 1}


def test_without_fallback_an_absent_server_is_an_error(prefix):
    with Server() as server:
        pass
    run_main(prefix, f"""
        iqrm_client_options* options;
        iqrm_client* client;
        iqrm_beam* beam;
        OK(iqrm_client_options_create(&options));
        OK(iqrm_client_options_set_fallback(options, 0));
        OK(iqrm_client_options_set_deadline(options, 200));
        OK(iqrm_client_connect("{server.target}", options, &client));
        OK(iqrm_beam_create("node", 8, IQRM_FLOAT32, IQRM_TIME_MAJOR, &beam));
        OK(iqrm_beam_set_client(beam, client));
        assert(iqrm_beam_mask_spectra(beam, values, 1, mask) && !mask[3]);""", "iqrm-client")


def test_a_forked_child_gets_an_error_that_names_the_fork(prefix, shared_server):
    run_main(prefix, f"""
        iqrm_client* client;
        iqrm_beam* beam;
        int status;
        OK(iqrm_client_connect("{shared_server.target}", NULL, &client));
        OK(iqrm_beam_create("node", 8, IQRM_FLOAT32, IQRM_TIME_MAJOR, &beam));
        OK(iqrm_beam_set_client(beam, client));
        OK(iqrm_beam_mask_spectra(beam, values, 1, mask));
        if (fork() == 0) {{
          assert(iqrm_beam_mask_spectra(beam, values, 1, mask) == IQRM_FAILED_PRECONDITION);
          assert(strstr(iqrm_last_error(), "fork"));
        }} else {{
          assert(wait(&status) > 0 && status == 0);
          OK(iqrm_beam_mask_spectra(beam, values, 1, mask));
          assert(!iqrm_beam_fell_back(beam));
        }}
        iqrm_beam_destroy(beam);
        iqrm_client_destroy(client);""", "iqrm-client")


@pytest.mark.parametrize("library, header", [("iqrm", "iqrm"), ("iqrm-client", "iqrm_client")])
def test_a_library_exports_what_its_header_declares(prefix, library, header):
    [path] = prefix.rglob(f"lib{library}.so")
    assert f"[lib{library}.so.0]" in call("readelf", "--dynamic", path)
    symbols = call("nm", "--dynamic", "--defined-only", "--just-symbols", path).split()
    declared = re.findall(r" (iqrm_\w+)\((?!\))", (prefix / f"include/iqrm/{header}.h").read_text())
    assert ({s for s in symbols if not s.lower().startswith(("iqrm_private", "iqrm_0"))}
            == {name + "@@IQRM_0" for name in declared})
    assert bool(re.search("grpc|protobuf|ssl|crypto", call("ldd", path))) == (library != "iqrm")


def build_with_cmake(prefix, component, target, source):
    language = "C" if Path(source).suffix == ".c" else "CXX"
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(node {language})
        find_package(iqrm 0.1 REQUIRED COMPONENTS {component})
        add_executable(node {source})
        target_link_libraries(node PRIVATE {target})""")
    call("cmake", "-S", ".", "-B", "out", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}",
         *NO_SERVICE)
    call("cmake", "--build", "out")


def test_cmake_finds_the_c_client_and_no_dependency(prefix):
    build_with_cmake(prefix, "c", "iqrm::c_client", C_EXAMPLE)
    assert call("out/node", *TINY_SHAPE, input=TINY_BLOCK) == "here: 3\n"


def test_cmake_finds_core_without_the_services_dependencies(prefix):
    Path("main.cc").write_text("""#include "iqrm/mask.h"
        int main() {
          return !iqrm::ComputeMask({.spectra = {{{1, 1, 1, 9, 1, 1, 1, 1}}}})->mask[3];
        }""")
    build_with_cmake(prefix, "core", "iqrm::core iqrm::c", "main.cc")
    call("out/node")


def test_libiqrm_builds_without_the_services_dependencies():
    # Unoptimised and for one instruction set, which is far quicker to compile.
    call("cmake", "-S", ROOT, "-B", "alone", "-G", "Ninja", "-DIQRM_BUILD_CLIENT=OFF", *NO_SERVICE,
         "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_CXX_FLAGS=-DHWY_COMPILE_ONLY_STATIC")
    call("cmake", "--build", "alone", "--parallel", os.cpu_count())
    # Stands for the manifest that sudo leaves: it can be removed, but not written.
    Path("alone/install_manifest.txt").symlink_to("no/such/folder")
    call("cmake", "--install", "alone", "--prefix", "root")
    run_main(Path("root").resolve(), SPECTRUM)
