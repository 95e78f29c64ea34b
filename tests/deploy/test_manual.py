"""The manual, as a reader meets it."""

import os
import re
import socket
import subprocess
from pathlib import Path

from support.building import call
from support.programs import BIN, BUILD, ROOT


def prose_of(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors_of(page):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"(?m)^#+ (.*)", prose_of(page))}


def test_the_installed_manual_has_no_broken_link():
    call("cmake", "--install", BUILD, "--prefix", "root")
    links = [(page, *link.partition("#")[::2]) for page in Path("root").rglob("*.md")
             for link in re.findall(r"\]\((?!http)([^)]+)\)", prose_of(page))]
    assert len(links) > 100

    def is_broken(page, name, anchor):
        target = page.parent / name if name else page
        return not target.is_file() or (anchor and anchor not in anchors_of(target))

    assert [link for link in links if is_broken(*link)] == []


def test_the_files_that_the_manual_names_exist():
    named = {name for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")] for name in re.findall(
        r"`((?:client|core|deploy|proto|server|tests)/[\w/.-]+)", page.read_text())}
    assert len(named) > 50 and [name for name in named if not (ROOT / name).exists()] == []


def test_the_tutorial_prints_what_it_shows():
    text = (ROOT / "docs/tutorial.md").read_text()
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        for usual, free in (":50051", a), (":9464", b):
            text = text.replace(usual, f":{free.getsockname()[1]}")
    steps = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ |```).*\n)*)", text)
    assert len(steps) > 10
    # A reader types more slowly than a server starts.
    wait = "\nuntil grep -qs listen= server.log; do kill -0 $!; sleep 0.05; done"
    script = "".join(f"{command}{wait * command.endswith('&')}\necho @@\n" for command, _ in steps)
    done = subprocess.run(
        ["bash", "-ec", "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n" + script], text=True,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120,
        env={**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "no_proxy": "127.0.0.1"})
    assert done.returncode == 0, done.stdout
    for (command, shown), printed in zip(steps, done.stdout.split("@@\n")):
        pattern = ".*".join(map(re.escape, re.split(r"(?m)^\.\.\.\n|\.\.\.", shown)))
        assert re.fullmatch(pattern, printed, re.DOTALL), (command, printed)
