"""Holds the rules of docs/developing.md on which folder may use which."""

import re
from pathlib import PurePath

import pytest

from support.programs import ROOT

# Each may use those before it.
CORE = ["base", "samples", "statistics", "ranks", "outliers", "robust", "bursts", "pulses",
        "filters", "cleaning", "request", "beam"]
MAY_USE = {"core": {"core"}, "proto": {"core", "proto"}, "server": {"core", "proto", "server"},
           "client": {"core", "proto", "client"}}
CORE_LIBRARIES = r"(absl|hwy|iqrm)/(?!v1/|client)|\w+(\.h)?$"
TOO_BIG_FOR_A_NODE = r"client/(?!library/|c/)|prometheus/|cairo|fitsio|CLI/"
INTERNALS = r"(grpc|protobuf)::internal\b|grpcpp/impl/|wire_format_lite"


def fault_of_include(path, header):
    top, folder = PurePath(path).parts[:2]
    used = PurePath(header).parts
    if ".." in used:
        return "name it from the root"
    if used[0] in MAY_USE.keys() - MAY_USE[top] or used[0] == "tests":
        return "imports run one way"
    if top == "core" and used[0] == "core":
        if folder == "include" or CORE.index(used[1]) > CORE.index(folder):
            return "a folder of core uses only those before it"
    elif top == "core":
        if not re.match(CORE_LIBRARIES, header) or header in ("fstream", "filesystem"):
            return "core has no gRPC, Prometheus, files or flags"
    elif used[0] == "core" and used[1] != "base" and header != "core/request/internal.h":
        return "that header is private to core"
    elif folder in ("library", "c") and re.match(TOO_BIG_FOR_A_NODE, header):
        return "a node links no formats, plotting or Prometheus"
    return None


def faults(path, text):
    for number, line in enumerate(text.splitlines(), 1):
        code = line.partition("//")[0]
        include = re.match(r'\s*#\s*include\s*["<](\S*)[">]', code)
        if include and (fault := fault_of_include(path, include[1])):
            yield f"{path}:{number}: {include[1]}: {fault}"
        if re.search(INTERNALS, code):
            yield f"{path}:{number}: another release of the library may lack that"
        # To parse or print a method, a line pairs it with its name elsewhere.
        if (not path.startswith("core/") and re.search(r"\bk(Robust|Iqrm)\b", code)
                and not re.search(r'"(robust|iqrm)"|METHOD_', code)):
            yield f"{path}:{number}: only core knows a method by name"


def test_the_tree_keeps_the_rules():
    sources = [path for top in MAY_USE for path in (ROOT / top).rglob("*")
               if path.suffix in (".c", ".cc", ".h") and "build" not in path.parts[-4:]]
    assert len(sources) > 100
    assert [fault for path in sources
            for fault in faults(str(path.relative_to(ROOT)), path.read_text())] == []


def test_every_folder_has_its_line_in_the_manual():
    manual = (ROOT / "docs/developing.md").read_text()
    folders = [str(rules.parent.relative_to(ROOT)) for top in MAY_USE
               for rules in (ROOT / top).glob("*/**/CMakeLists.txt")]
    assert [folder for folder in folders if f"`{folder}`" not in manual] == []


@pytest.mark.parametrize("path, line", [
    ("core/outliers/a.cc", '#include "core/robust/memory.h"'),
    ("core/samples/a.cc", '#include "../request/steps.h"'),
    ("core/include/iqrm/a.h", '#include "core/base/utf8.h"'),
    ("core/request/a.cc", '#include "proto/conversions.h"'),
    ("core/request/a.cc", "#include <grpcpp/grpcpp.h>"),
    ("core/request/a.cc", '#include "iqrm/v1/mask_service.pb.h"'),
    ("proto/a.cc", '#include "server/server.h"'),
    ("server/rpc/a.cc", '#include "client/library/stream.h"'),
    ("server/rpc/a.cc", '#include "core/request/steps.h"'),
    ("client/library/a.cc", '#include "client/formats/input.h"'),
    ("server/rpc/a.cc", "new grpc::internal::RpcServiceMethod("),
    ("client/cli/a.cc", "if (method == Method::kRobust) {")])
def test_each_kind_of_break_is_found(path, line):
    assert len(list(faults(path, line))) == 1
