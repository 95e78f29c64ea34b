"""Writes a few valid inputs for each fuzzer to start from. Usage: write_seeds.py DIRECTORY"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support import dada  # noqa: E402
from support.files import keyword, noise, write_filterbank, write_psrfits  # noqa: E402
from support.rpc import on_stream, pb, serialize, spiky  # noqa: E402


def seed(target):
    directory = Path(sys.argv[1], target)
    directory.mkdir(parents=True, exist_ok=True)
    return directory / f"seed{len(list(directory.iterdir()))}"


def write_messages(*messages):
    seed("request").write_bytes(b"".join(len(m).to_bytes(2, "little") + m
                                         for m in map(serialize, messages)))


for bits in 1, 2, 4, 8, 16, 32:
    for products in 1, 4:
        data = noise(8, 6, bits, products, loud=[2])
        write_filterbank(seed("sigproc"), data, bits, keyword("private", 1), signed=b"\1")
        write_psrfits(seed("psrfits"), data, bits, nsblk=4)

for start in 4, 8, 12:
    for write, later in [(write_filterbank, {"tstart": 60000.25 + start * 0.001 / 86400}),
                         (write_psrfits, {"primary": {"STT_OFFS": start * 0.001}})]:
        path, shape = seed("file_sets"), {"nsblk": 4} if write is write_psrfits else {}
        parts = [write(path, noise(8, 6, loud=[2]), **shape, **own).read_bytes()
                 for own in (later, {})]
        path.write_bytes(b"CUT!".join(parts))

for order, beams, row, bits in ("TF", 1, None, 8), ("STF", 2, 25, 16), ("SFT", 3, 21, 32):
    dada.write_dada(seed("dada"), dada.beams(beams, 40, 24, bits), order, 20, row, bits, size=512)
write_filterbank(seed("dada"), noise(8, 24))

for sample_type in range(1, 9):
    for layout in 1, 2:
        block = {"channels": 16, "sample_type": sample_type, "layout": layout,
                 "data": bytes(range(256)) * 2}
        request = pb.ComputeMaskRequest(block=block, options={"statistics": [1, 2, 4]})
        for method in 1, 2:
            request.options.method = method
            write_messages(request, on_stream(request, True), on_stream(request))
request = spiky([3], beam="b", band={"first_channel_mhz": 1400, "channel_width_mhz": 1},
                options={"radius": 9, "threshold": 2, "ignored_channels": [1]})
write_messages(request, on_stream(request))

request = spiky([3], options={"method": 2}, pointing="p", samples=64, zero_dm=np.arange(128) % 7)
write_messages(request, on_stream(request))

for sample_type in range(1, 9):
    for layout in 1, 2:
        setters = [(0, b"robust"), (1, b"std,acf1"), (2, b"noise"), (3, b"auto"), (3, b"zero-dm")]
        calls = [bytes([function, len(text)]) + text + bytes(9) for function, text in setters]
        block = bytes([12, 128, 0, 0]) + bytes(range(256)) * 8
        for chosen in calls[:4], calls[4:]:
            seed("c").write_bytes(bytes([16, sample_type, layout]) + b"".join(chosen) + 2 * block)

for kind in "<f4", ">i8", "f2":
    with open(seed("vectors"), "wb") as file:
        np.save(file, np.ones((2, 9), kind))
for target, texts in {
    "vectors": ["std\n1.5\nnan\n2\n", "sep=;\n1,5;\"2\";1.234,5\n", "[[1 2]\n [3 4]]",
                ",0\n0,1\n1,2\n2,3 # c\n"],
    "lists": ["0-3, 5 # c\n1420.5 to 1430 MHz\n", "a:1,[::1]:2", "# c\ntoken\n",
              ":3,10:20:2,60:\n", "-zap_chans 1 2 -zap_chans 5 5\n", "zap 1400 1410.5\n",
              "1\n" * 60 + "0\n" * 4, "bad = [np.int64(3), (4, 5)]", "[True False True]",
              "(array([ 3, 10,\n 20], dtype=int32),)", ",0\n0,30\n1,40\n", "# start end\n1 4\n",
              "Title 1\nname;start (MHz);end (MHz)\nGSM;1400,5;1410\n", "0  3\ndtype: int64\n",
              "   channel  std\n0  3  1.5\n1  9  2\n"],
    "policy": ["version: 1\nmethod: robust\ntime_threshold: 5\nkeep_pulses: false\n",
               "named_mhz:\n  GSM: [900-915, 910-960]\n  line: [930.5]\n",
               "version: 1\nthreshold: 4\nignore_mhz: [925-960, [1, 2]]\n"
               "beams:\n  - &a\n    match: 'cf*[0-9]'\n    radius: 9\n  - *a\n"],
}.items():
    for text in texts:
        for encoding in "utf-8", "utf-16":
            seed(target).write_text(text, encoding)
