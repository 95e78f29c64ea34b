"""What a compiler makes of the public C++ headers."""

import os
import subprocess

import pytest

from support.programs import ROOT

FOLDERS = [ROOT / "core/include", ROOT / "client/library/include"]
HEADERS = [path.name for folder in FOLDERS for path in folder.glob("iqrm/*.h")]

# Written against the first release, whose structs had only these fields.
RELEASED = """
#include "iqrm/client.h"
#include "iqrm/replace.h"
using namespace iqrm;
constexpr bool Binds() {
  MutableBlock block{4, SampleType::kInt8, Layout::kTimeMajor, {}};
  auto& [channels, type, layout, data] = block;
  channels = 5;
  const auto [same, b, c, d] = Block{channels, type, layout, data};
  const auto& [policy, value, seed] = ReplaceOptions{Replacement::kNoise, 1, 2};
  static_assert(std::is_same_v<decltype(same), const uint32_t>);
  return same == 5 && seed == 2;
}
static_assert(Binds());
void Take(const MaskRequest& request, MaskResult result) {
  const auto& [a, b, c, d, e, f, g, h, i, j, k, saturated] = request;
  auto [l, m, n, o, p, q, r, s, memory] = std::move(result);
  result = {a, b, n, c, p, q, r, s, memory};
  const auto& [radius, threshold, ignored, statistics, method, time] = result.applied;
  const auto [samples, energy, pulse_channels] = Bursts();
  const auto [deadline, send, piece_bytes, fallback, credentials] = ClientOptions();
}
"""


def compile_errors(source, *options):
    command = [os.environ.get("CXX", "c++"), "-fsyntax-only", *(f"-I{f}" for f in FOLDERS)]
    done = subprocess.run([*command, *options, "-"], input=source, text=True, capture_output=True)
    return [line for line in done.stderr.splitlines() if "error" in line]


@pytest.mark.parametrize("language", ["-xc -std=c99", "-xc++ -std=c++11", "-xc++ -std=c++17"])
def test_an_older_language_gets_one_error(language):
    assert "client.h" in HEADERS
    for header in HEADERS:
        source = f"#include <iqrm/{header}>\niqrm::Block block;"
        [error] = compile_errors(source, *language.split())
        assert "C++20" in error and "<iqrm/iqrm.h>" in error


def test_released_initialisers_and_bindings_compile():
    assert compile_errors(RELEASED, "-xc++", "-std=c++20") == []
