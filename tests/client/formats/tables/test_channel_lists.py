"""Files of known-bad channels, as people, Python and other tools write them."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.files import noise, write_filterbank
from support.programs import error_of, iqrm, masks

QUIET = ["quiet.fil", "-t", 1e6]
THREE, RANGES = [3, 10, 90], [*range(10, 15), *range(20, 25)]
FLAGS = np.isin(np.arange(128), THREE)


@pytest.fixture(autouse=True)
def quiet(in_scratch_directory):
    """Channel c is at 1500 - c MHz."""
    write_filterbank("quiet.fil", noise(64, 128, loud=[]))


def ignored(path, *options):
    done = iqrm("mask", *QUIET, "--format", "jsonl", "--ignore-file", path, *options)
    return json.loads(done.stdout)["masked"], done.stderr


def listed(text):
    Path("list").write_text(text)
    return "list"


@pytest.mark.parametrize("band", ["1500,-1", "1500,0.390625"])
@pytest.mark.parametrize("name", ["heimdall", "ignorechan", "killfile", "pulsarx", "sigproc"])
def test_each_export_reads_back(name, band):
    for channels, expected in ("0,3,10-12,127", [0, 3, 10, 11, 12, 127]), ("3,90", [3, 90]):
        path, options = f"own.{name}", ["--band", band]
        iqrm("mask", *QUIET, *options, "--ignore", channels, "--format", name, "-o", path)
        assert ignored(path, *options) == (expected, "")
        path = Path(path).rename("own.txt")
        assert ignored(path, *options, "--ignore-format", name) == (expected, "")
        masked, said = ignored(path, *options) if channels == "3,90" else (expected, "")
        assert masked == expected or f"--ignore-format {name}" in said
    iqrm("mask", *QUIET, "--format", name, "-o", f"none.{name}")
    assert ignored(f"none.{name}")[0] == []


@pytest.mark.parametrize("text, expected", [
    ("3, 10, 90\n", THREE), ("3 10 90", THREE), ("# bad\n3\n10\n90\n", THREE),
    *((f"# {words}\n3\n10\n90\n", THREE)
      for words in ("From 1400 MHz, or from 1.4 GHz", "format 1", "taken with 1 ms sampling",
                    "sigproc, channels start at 0", "matlab, numbered 0-127",
                    "for sigproc; first channel is 0", "0-based, unlike SIGPROC's")),
    ("3      3\n10    10\n90    90\ndtype: int64\n", THREE), ("channel,,why\n3,,a\n", [3]),
    ("10-14\n20-24\n", RANGES), ("# edge\n0\n1\n", [0, 1]),
    ("1476-1480 MHz\n3\n", [3, *range(20, 25)]),
    ("[3, 10, 90]\n", THREE), ("[ 3 10\n 90]", THREE), ("[ 3. 10. 90.]", THREE),
    ("bad = {3, 10, 90}", THREE), ("['3', '10', '90']", THREE), ("[[ 3]\n [10]\n [90]]", THREE),
    ("array([ 3, 10,\n       90], dtype=int32)", THREE), ("(array([ 3, 10]),)", [3, 10]),
    ("[np.int64(3), np.int64(10), np.int64(90)]", THREE),
    ("channel\n3\n10\n90\n", THREE), ("Bad channels\n3,10,90\n", THREE),
    (",0\n0,30\n1,40\n2,90\n", [30, 40, 90]), (",channel\n7,3\n9,10\n12,90\n", THREE),
    ("   channel\n0        3\n1       10\n2       90\n", THREE),
    ("0     3\n1    10\n2    90\ndtype: int64\n", THREE),
    ('"channel"\n"1" 3\n"2" 10\n"3" 90\n', THREE),
    ('why,channel,\nradar,3,\n"GPS, L1",10,\n,90,\n', THREE),
    ("# start,end\n10,14\n20,24\n", RANGES), ("# lo hi\n1.0e+01 1.4e+01\n20 24\n", RANGES),
    ("id\tfirst_chan\tlast_chan\n1\t10\t14\n2\t20\t24\n", RANGES),
    ("name;start (MHz);end (MHz)\nA;1485,6;1490,4\nB;1476;1480\n", RANGES),
    ('mhz,why\n"1,497.0",a\n', [3]), (",0.0\n0.0,30.0\n", [30]),
    ("# start_freq, stop_freq\n#\n# Radar\n1486, 1490\n1476, 1480\n", RANGES),
    ("# lo_mhz hi_mhz\n1486,1490\n1476,1480\n", RANGES),
    ("why,channel\nradar,0\nlink; weak,10\n", [0, 10]), ("['10-14', '1476-1480 MHz']", RANGES),
    ("channel,why\n3\n10,GPS L1\n", [3, 10]), ("003,010,090, 3", THREE),
    ("lo_mhz\thi_mhz\n1485,6\t1490,4\n1476\t1480\n", RANGES),
    ("freq_mhz\n1497\n1490\n1410\n", THREE)])
def test_one_reading(text, expected):
    assert ignored(listed(text)) == (expected, "")


@pytest.mark.parametrize("text, taken, option, other", [
    ("10,14\n20,24\n", [10, 14, 20, 24], "--ignore-column 1,2", RANGES),
    ("1490 MHz, 1486 MHz\n1480 MHz, 1476 MHz\n", [10, 14, 20, 24], "--ignore-column 1,2", RANGES),
    ("1490MHz, 1486MHz", [10, 14], "--ignore-column 1,2", RANGES[:5]),
    ("1 10-14\n2 20-24\n", [1, 2, *RANGES], "--ignore-column 2", RANGES),
    ("0,30\n1,40\n", [0, 1, 30, 40], "--ignore-column 2", [30, 40]),
    ("3,10:12\n", [3, 10, 11, 12], "--ignore-format ignorechan", [115, 116, 117, 124]),
    ("# PRESTO\n:1,126:\n4:8:2", [0, 1, 4, 6, 8, 126, 127], "--ignore-format ignorechan",
     [0, 1, 119, 121, 123, 126, 127]),
    ("3,10\n", [3, 10], "--ignore-format ignorechan", [117, 124]),
    ("3\n10\n90\n", THREE, "--ignore-format sigproc", [2, 9, 89]),
    ("3\n10\n90\n", THREE, "--ignore-format ignorechan", [37, 117, 124]),
    ("# From rfifind\n3, 10\n", [3, 10], "--ignore-format ignorechan", [117, 124]),
    *((f"# {words}\n3, 10, 90\n", THREE, "--ignore-format sigproc", [2, 9, 89])
      for words in ("Counted from 1.", "1-based", "one-indexed", "for SIGPROC's filterbank",
                    "first channel is 1", "first channel = 1", "from:\t1", "numbered 1-128",
                    "starting from channel 1", "channels start with 1", "base 1",
                    "sigproc obs at 0:30 UT", "numbered 1:128", "sigproc, found with zero-DM")),
    ("0\n3\n", [0, 3], "--ignore-format channels", [0, 3])])
def test_two_readings_keep_the_plain_one_and_offer_the_other(text, taken, option, other):
    masked, said = ignored(listed(text))
    assert masked == taken and "ambiguous" in said and option in said
    assert ignored("list", *option.split()) == (other, "")
    assert ignored("list", "--ignore-format", "channels") == (taken, "")


@pytest.mark.parametrize("text, option, expected", [
    ("10 14\n20 24\n", "--ignore-column 1,2", RANGES),
    ("[(10, 14), (20, 24)]", "--ignore-column 1,2", RANGES),
    ("(10, 14)\n(20, 24)", "--ignore-column 1,2", RANGES),
    ("[10 14; 20 24]", "--ignore-column 1,2", RANGES),
    ("channel,bad\n3,yes\n10,no\n90,yes\n", "--ignore-column channel", THREE),
    ("channel,state\n3,dead\n10,Good\n90,RFI\n", "--ignore-column channel", THREE),
    ("channel,bad\n3,\n10,1\n90,0\n", "--ignore-column channel", THREE),
    ("[(np.int64(10), np.int64(14)), (20, 24)]", "--ignore-column 1,2", RANGES),
    (",0,1\n0,10,14\n1,20,24\n", "--ignore-column 0,1", RANGES),
    ("a,b\n3,7\n10,8\n90,9\n", "--ignore-column a", THREE),
    ("channel,beam\n3,0\n10,1\n90,0\n", "--ignore-column channel", THREE),
    (str(FLAGS), "--ignore-format flags", THREE),
    (str(1 - FLAGS), "--ignore-format killfile", THREE),
    ("\n".join(map(str, 1 * FLAGS)), "--ignore-format flags", THREE)])
def test_two_readings_without_a_plain_one_are_refused(text, option, expected):
    said = error_of("mask", *QUIET, "--ignore-file", listed(text), status=2)
    assert "ambiguous" in said and option.split()[0] in said
    assert ignored("list", *option.split()) == (expected, "")


@pytest.mark.parametrize("text, name, expected", [
    ("1486 1490  # radar\n1476 1480\n", "mhz", RANGES),
    ("1486.0, 1490.0\n1476, 1480", "mhz", RANGES),
    ("1486,1490", "mhz", RANGES[:5]), ("[(1486, 1490)]", "mhz", RANGES[:5]),
    ("11 15\n21 25\n", "sigproc", RANGES), ("113,117\n103,107\n", "ignorechan", RANGES)])
def test_a_numbering_does_not_settle_whether_pairs_are_ranges(text, name, expected):
    assert "--ignore-column 1,2" in ignored(listed(text), "--ignore-format", name)[1]
    assert ignored("list", "--ignore-format", name, "--ignore-column", "1,2") == (expected, "")


def test_frequencies_on_one_line_may_be_pairs():
    assert "--ignore-column" in ignored(listed("1486 1490 1476 1480"), "--ignore-format", "mhz")[1]


@pytest.mark.parametrize("text", ["103\n110\n", "start,end\n103,103\n110,110\n"])
def test_a_comment_may_say_that_they_are_frequencies(text):
    for plain in "# Frequently bad\n" + text, "# Near 100 MHz\nchannel,why\n103,a\n110,b\n":
        assert ignored(listed(plain), "--band", "100,1") == ([103, 110], "")
    options = listed("# In MHz\n" + text), "--band", "100,1"
    masked, said = ignored(*options)
    assert masked == [103, 110] and "--ignore-format mhz" in said
    assert ignored(*options, "--ignore-format", "mhz") == ([3, 10], "")


def test_a_column_does_not_settle_the_numbering():
    assert "--ignore-format sigproc" in ignored(listed("3\n10\n"), "--ignore-column", 1)[1]


def test_flags_in_an_order_of_their_own_get_a_warning():
    options = "--ignore-format", "flags", "--ignore-column", "bad"
    for name, labels, warns in (("channel", range(128), False), ("channel", range(128)[::-1], True),
                                ("freq", range(1373, 1501), True)):
        text = f"{name},bad\n" + "".join(f"{a},{b:d}\n" for a, b in zip(labels, 1 * FLAGS))
        assert ("sort it" in ignored(listed(text), *options)[1]) == warns


def test_prestos_weights_may_run_either_way():
    Path("obs.weights").write_text("# Chan    Weight\n" + "".join(
        f"{c:5d}{1 - flag:10d}\n" for c, flag in enumerate(FLAGS)))
    said = error_of("mask", *QUIET, "--ignore-file", "obs.weights", status=2)
    assert "--ignore-format weights" in said and "--ignore-format killfile" in said
    assert ignored("obs.weights", "--ignore-format", "weights") == ([37, 117, 124], "")
    for column in [], ["--ignore-column", 2]:
        masked, said = ignored("obs.weights", "--ignore-format", "killfile", *column)
        assert masked == THREE and "--ignore-format weights" in said
    assert ignored("obs.weights", "--ignore-format", "killfile", "--band", "1400,1") == (THREE, "")


@pytest.mark.parametrize("text", ["5\n1,001\n", "# bad\n1.000\n", "# bad\n1,001-1,005",
                                  "channel\n1,001\n2,010", "channel;why\n1.000;a\n2.000;b",
                                  "5, 1 000-1 010"])
def test_a_mark_may_group_thousands_only_where_there_are_so_many_channels(text):
    assert "thousands" not in ignored(listed(text))[1]
    write_filterbank("quiet.fil", noise(64, 2048, loud=[]))
    assert "thousands" in ignored("list")[1]


@pytest.mark.parametrize("text, expected, words", [
    ("Survey 7\n\nchannel\n3\n10\n90\n", THREE, "up to line 3 as a header"),
    ("ch3\n10\n", [10], 'as a header: "ch3"'),
    ("mhz,channel\n1497,3\n", [3], 'took the column "channel", and not "mhz"'),
    ("channel,bad\n3,x\n10,\n90,x\n", THREE, 'and not "bad"; every row counts'),
    ("channel,state\n3,dead\n10,fine\n", [3, 10], 'and not "state"; every row counts'),
    ("90    5\n3     4\n10    2\ndtype: int64\n", [2, 4, 5], "not its index"),
    (",count\n90,5\n3,4\n10,2\n", [2, 4, 5], "not its index"),
    ("why,channel\n", [], "lists no channels"), ("[]", [], "lists no channels")])
def test_what_is_left_out_is_named(text, expected, words):
    masked, said = ignored(listed(text))
    assert masked == expected and words in said


@pytest.mark.parametrize("text, options, words", [
    (str(np.arange(2000)), "", "leaves channels out"), ("range(3, 10)", "", '"range(3" is not'),
    ("3\nten\n", "", 'line 2: "ten" is not'), ("-3\n", "", "is not a channel"),
    ("[3, 10,\n 9", "", "does not end with its bracket"), ('5\n"1,001"\n', "", "grouped thousands"),
    ("1:9:0", "", "absurd step"), ("128:", "", "channel 128 is out of range"),
    ("-zap_chans 3 4 -zap_chans 5", "", "expected -zap_chans and two numbers"),
    ("start,end\n3,\n5,\n", "", "not their ends"), ("why,first\na,3\n", "", "not their ends"),
    ("start,width\n3,4\n", "", "not their ends"),
    ("start,end\n3,\n5,6\n", "", "line 2: column 2"),
    ("channel,why\n3,a\n4,5,b\n", "", "line 3 has more cells"),
    ("start end\n3 6\n10 14 20 24\n", "", "line 3 has more cells"),
    ('channel,why\n"1,000",a\n', "", 'holds "1,000"'),
    ("lo_mhz;hi_mhz\n1.400,5;1.410\n", "", 'holds "1.410"'),
    ("1\n0\n1\n", "", "each of the 128 channels"),
    ("1\n2\n", "--ignore-format killfile", "a 0 or a 1"),
    ("0\n", "--ignore-format sigproc", "the first is 1"),
    ("a,b\n3,4\n", "--ignore-column c", '"c" does not fit')])
def test_mistakes(text, options, words):
    assert words in error_of("mask", *QUIET, "--ignore-file", listed(text), *options.split(),
                             status=2)


@pytest.mark.parametrize("name", ["csv", "jsonl", "npy"])
def test_a_mask_for_each_block_is_no_list(name):
    iqrm("mask", *QUIET, "--format", name, "-o", "list")
    assert "each block" in error_of("mask", *QUIET, "--ignore-file", "list", status=2)


def test_presto_ranges_on_the_command_line_count_in_file_order():
    assert masks(*QUIET, "--ignore", ":1,10:20:5,127:") == [[0, 1, 10, 15, 20, 127]]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_text_is_decoded_whole_or_refused(encoding):
    Path("list").write_text("\ufeffé→𝛎\n3\n", encoding)
    masked, said = ignored("list")
    assert masked == [3] and 'as a header: "é→𝛎"' in said
    for half_of_a_pair in "\ud835", "\udece":
        Path("list").write_text(f"\ufeff3 # {half_of_a_pair}\n4\n", encoding, "surrogatepass")
        assert "not valid UTF" in error_of("mask", *QUIET, "--ignore-file", "list")
