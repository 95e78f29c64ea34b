"""Runs the archive and the images' contents in roots that hold nothing else."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from support.building import C_EXAMPLE, TINY_BLOCK, TINY_SHAPE, call, compile_with_pkg_config
from support.certificates import Authority
from support.files import LOUD, noise, write_psrfits
from support.programs import BIN, BUILD, ROOT, Server

GLIBC = r"/\S+/(?:ld-linux\S+|lib(?:c|m|resolv)\.so\S+)"
AUTHORITIES = "/etc/ssl/certs/ca-certificates.crt"

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="chroot needs root")


def inside(*command):
    return ["chroot", "--userspec=65532:65532", "root", *command]


def expect_every_module_to_work(iqrm, *connection):
    write_psrfits("root/tmp/a.sf", noise())
    # Such a root has none of glibc's modules for these.
    Path("root/tmp/a").write_text("0 # é", "latin-1")
    Path("root/tmp/b").write_text("1 # é", "utf-16")
    output = call(*inside(iqrm, "mask", "/tmp/a.sf", "-t", 8, "--format", "jsonl",
                          "--ignore-file", "/tmp/a", "--ignore-file", "/tmp/b",
                          "--plot", "/tmp/a.png", "--server", *connection))
    assert f'"masked":{[0, 1, *LOUD]}'.replace(" ", "") in output
    assert Path("root/tmp/a.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_starts_without_what_it_loads_on_demand():
    assert not re.search("grpc|protobuf|ssl|cairo|cfitsio", call("ldd", BIN / "iqrm"))


@needs_root
def test_the_archive_needs_only_glibc(monkeypatch):
    call("cpack", "-G", "TGZ", "--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd())
    [archive] = Path().glob("iqrm-*.tar.gz")
    prefix = Path("root/home").resolve()
    prefix.mkdir(parents=True)
    call("tar", "-xf", archive, "-C", prefix, "--strip-components=1")
    assert list(prefix.glob("share/doc/iqrm/copyright/libgrpc*"))
    call("install", "-d", "-m", 1777, "root/tmp")
    call("cp", "--parents", "--dereference",
         *re.findall(GLIBC, call("ldd", BUILD / "lib/iqrm/iqrm_cfitsio.so")), "root")

    compile_with_pkg_config(prefix, "iqrm-client", C_EXAMPLE, "root/home/bin/node",
                            ("gcc", "-Wl,-rpath,/home/lib"))
    # The loader finds its program through /proc, which this root does not have.
    monkeypatch.setenv("LD_ORIGIN_PATH", "/home/bin")
    Path("iqrmd").write_text(f'#!/bin/sh\nexec {" ".join(inside("/home/bin/iqrmd"))} "$@"')
    Path("iqrmd").chmod(0o755)
    with Server(bin=Path.cwd()) as server:
        expect_every_module_to_work("/home/bin/iqrm", server.target)
        node = inside("/home/bin/node", *TINY_SHAPE, server.target)
        assert "service: 3\n" in call(*node, input=TINY_BLOCK)


@needs_root
def test_the_tools_image_trusts_the_systems_authorities():
    [arguments] = re.findall(r"gather.sh build/bin/iqrm /tools (.*)",
                             (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", ""))
    call(ROOT / "deploy/packaging/gather.sh", BIN / "iqrm", "root", *arguments.split())
    Authority("ca").issue("server")
    with Server("--tls-cert", "server.crt", "--tls-key", "server.key") as server:
        trusted = Path("root" + AUTHORITIES)
        trusted.write_text(trusted.read_text() + Path("ca.crt").read_text())
        expect_every_module_to_work("/usr/bin/iqrm", server.target, "--tls")

    Path("root/usr/lib/iqrm_cfitsio.so").unlink()
    done = subprocess.run(inside("/usr/bin/iqrm", "mask", "/tmp/a.sf"), capture_output=True)
    assert done.returncode == 1 and b"iqrm_cfitsio.so" in done.stderr
