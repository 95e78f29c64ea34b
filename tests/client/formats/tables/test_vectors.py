"""Statistic values as .npy, text and CSV."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.programs import error_of, iqrm, masks, peak_memory

ONE = np.array([9.5 if c in (7, 12) else 1.25 for c in range(20)])
TWO = np.array([ONE, np.roll(ONE, 2)])
WORDS = [str(value) for value in ONE]
COLUMN = "\n".join(WORDS) + "\n"


def masks_of_text(text, *options, encoding="utf-8"):
    Path("values").write_bytes(text.encode(encoding))
    return masks("values", *options)


def rows(separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in TWO)


def numbered(line):
    return "".join(line.format(i=i, value=value) + "\n" for i, value in enumerate(ONE))


@pytest.mark.parametrize("kind", ["f2", "f4", "f8", "g", "i1", "u1", "i2", "u2", "i4", "u4",
                                  "i8", "u8"])
def test_npy_of_any_type_and_order(kind):
    for byte_order, memory_order in ["<C", ">F"]:
        np.save("a.npy", np.array(TWO, byte_order + kind, order=memory_order))
        assert masks("a.npy") == [[7, 12], [9, 14]]


@pytest.mark.parametrize("shape", [(20,), (1, 20), (20, 1)])
@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_of_one_vector(shape, version):
    with open("a", "wb") as file:
        np.lib.format.write_array(file, ONE.reshape(shape), version)
    assert masks("a") == [[7, 12]]


@pytest.mark.parametrize("array, size, cause", [
    (np.zeros((2, 3, 4)), None, "3 axes"), (np.zeros(0), None, "is empty"),
    (np.zeros(4, complex), None, "<c16"), (np.array(["a"]), None, "expected floats"),
    (np.zeros(4, [("a", "f4")]), None, "expected floats"), (ONE, 200, "holds 9 of 20"),
    (ONE, 30, "cut short")])
def test_a_bad_npy_is_named(array, size, cause):
    np.save("a.npy", array)
    assert cause in error_of("mask", "-", input=Path("a.npy").read_bytes()[:size])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
                                      "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, ending):
    text = ("écart type\n" + COLUMN).replace("\n", ending)
    assert masks_of_text(text, encoding=encoding) == [[7, 12]]


@pytest.mark.parametrize("text", [
    COLUMN, COLUMN.strip(), "\n\n" + COLUMN + "\n\n", "# std\n% old\n" + COLUMN,
    "Beam 3 of 768\n\nstd\n" + COLUMN, numbered("{value} # note"), numbered("  {value:.6e}\u00a0"),
    numbered("{value:.3E}").replace("E", "D"), numbered('"{value}"').replace(".", ","),
    numbered("{value},"), numbered("{value};").replace(".", ","),
    " ".join(WORDS), ",".join(WORDS), ", ".join(WORDS), "\t".join(WORDS),
    ";".join(WORDS).replace(".", ","), " ".join(WORDS).replace(".", ","),
    "sep=;\n" + ";".join(WORDS), str(ONE), repr(ONE), "[MHz]\n" + COLUMN,
    json.dumps(list(ONE), indent=1),
    "channel,std\n" + numbered("{i},{value}"), ",0\n" + numbered("{i},{value}"),
    numbered("{i};{value}").replace(".", ","), numbered("{i}\t{value}"),
    numbered('"{i}","{value}"'), ",0\n" + numbered('{i},"{value}"').replace(".", ","),
    numbered("{i:e} {value}")])
def test_one_vector_as_people_save_it(text):
    assert masks_of_text(text) == [[7, 12]]


@pytest.mark.parametrize("text", [
    rows(","), rows(" "), rows(";").replace(".", ","), str(TWO),
    "x = [" + rows(" ").strip().replace("\n", "; ") + "];",
    "," + ",".join(str(1400.5 + c) for c in range(20)) + "\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(rows(",").split())),
    ",".join(f"ch{c}" for c in range(20)) + "\n" + rows(","),
    ",".join(map(str, range(20))) + "\n" + rows(","),
    "," + ",".join(map(str, range(20))) + "\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(rows(",").split()))])
def test_a_vector_in_each_row(text):
    assert masks_of_text(text) == [[7, 12], [9, 14]]


@pytest.mark.parametrize("word", ["nan", "NaN", "-inf", "Infinity", "NA", "#N/A", '""'])
@pytest.mark.parametrize("separator", ["\n", ","])
@pytest.mark.parametrize("at", [0, 3])
def test_a_missing_value_keeps_its_channel(word, separator, at):
    assert masks_of_text(separator.join(WORDS[:at] + [word] + WORDS[at + 1:])) == [[at, 7, 12]]


@pytest.mark.parametrize("text, why, options", [
    (COLUMN.replace(".", ","), "decimal comma", ["--decimal", "comma"]),
    ("mhz,std\n" + numbered("14{i:02}.5,{value}"), "a channel each", ["--column", "STD"]),
    (numbered("{i} 14{i:02} {value}"), "a channel each", ["--column", 3])])
def test_an_ambiguous_file_says_why_and_what_to_pass(text, why, options):
    error = error_of("mask", "-", input=text.encode())
    assert "ambiguous" in error and why in error and options[0] in error
    assert masks_of_text(text, *options) == [[7, 12]]


def test_rows_takes_a_narrow_table_as_vectors():
    assert len(masks_of_text(numbered("{value} 2 3"), "--rows")) == 20


@pytest.mark.parametrize("text, cause", [
    ("1.O5\n" + COLUMN, 'line 1: "1.O5" is not a number'),
    (COLUMN + "total\n", 'line 21: "total" is not a number'),
    ("1 2 3\n1 2\n", "line 2 has 2 values, and line 1 has 3"),
    ("i,std\n0,about 2\n1,3.5\n2,4\n", 'line 2: "about 2" is not a number'),
    ("x1,2,3\n1,2,3\n", 'line 1: "x1" is not a number'),
    ("1,5, 2,5, 3,5", "ambiguous"), ("[10,5; 9,5; 9,7]", "ambiguous"),
    ("1,5;1.234;2", "ambiguous"), ("[1.5, 2, 3", "does not end"),
    (str(np.ones(2000)), "leaves channels out"), ("# nothing\n", "holds no numbers")])
def test_bad_text_names_its_line(text, cause):
    assert cause in error_of("mask", "-", input=text.encode())


def test_what_is_skipped_is_said():
    stderr = iqrm("mask", "-", input=b"std\n1\n\n2\n3\n").stderr
    assert "up to line 1 as a header" in stderr and "first line 3" in stderr


@pytest.mark.parametrize("text, words", [
    ("0\n100\n101\n99\n", "header from pandas"), ("995\n1.002\n998\n", "thousands"),
    ('"995"\n"1,002"\n"998"\n', "thousands")])
def test_whole_numbers_with_two_readings(text, words):
    assert words in iqrm("mask", "-", input=text.encode()).stderr


def test_an_empty_place_in_a_print_keeps_its_channel():
    assert masks_of_text(f"[{', '.join(WORDS[:3] + [''] + WORDS[4:])}]") == [[3, 7, 12]]


def test_vectors_take_a_band_and_a_plot_but_cannot_be_cleaned():
    assert masks_of_text(COLUMN, "--band", "1400,-2", "--ignore", "1396MHz",
                         "--plot", "a.png") == [[2, 7, 12]]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "pass --band" in error_of("mask", "values", "--ignore", "1396MHz", status=2)
    assert "no samples to clean" in error_of("clean", "values", "-o", "out")


def test_a_tall_npy_is_ambiguous_too():
    np.save("a.npy", np.array([1400.0 + np.arange(20), ONE]).T)
    assert "ambiguous" in error_of("mask", "a.npy")
    assert masks("a.npy", "--column", 2) == [[7, 12]]
    assert len(masks("a.npy", "--rows")) == 20


def test_columns_are_not_guessed():
    named = "a b c d e f g std\n" + numbered("1 1 1 1 1 1 1 {value}")
    assert "ambiguous" in error_of("mask", "-", input=named.encode())
    shifted = "Freq (MHz) std mean\n" + numbered("1400 {value} 5")
    assert "as wide" in error_of("mask", "-", "--column", "std", input=shifted.encode(), status=2)
    assert "header from pandas" in iqrm("mask", "-", input=b"0\n" + COLUMN.encode()).stderr


def test_a_header_may_end_in_a_separator_too():
    text = "channel,std,\n" + numbered("{i},{value},")
    assert masks_of_text(text, "--column", "std") == [[7, 12]]


LONG = np.array([np.roll(ONE, r) for r in range(7)] * 1000)
LONG_MASKS = [[7 + r, 12 + r] for r in range(7)] * 1000
LONG_TEXT = "".join(f"{i},{','.join(map(str, row))},\r\n" for i, row in enumerate(LONG))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_long_text_is_read_in_batches(encoding):
    assert masks_of_text(LONG_TEXT.replace("\r", "# é\r"), encoding=encoding) == LONG_MASKS


def test_long_lists_columns_and_arrays():
    assert masks_of_text(json.dumps(LONG.tolist(), indent=1)) == LONG_MASKS
    assert masks_of_text("1.25\n" * 99_999 + "9\n", "-m", 3) == [[99_999]]
    for order in "CF":
        np.save("a.npy", np.array(LONG, order=order))
        assert masks("a.npy") == masks("-", input=Path("a.npy").read_bytes()) == LONG_MASKS


@pytest.mark.parametrize("line, cause", [
    ("7000,1", "line 7001 has 2 values"), ("9," + "1," * 20, "line 7001: the first column stops"),
    ("7000," + "1," * 20 + "1", 'line 7001 ends in "1"')])
def test_a_late_line_that_breaks_the_layout_is_named(line, cause):
    assert cause in error_of("mask", "-", input=(LONG_TEXT + line).encode())


@pytest.mark.memory
@pytest.mark.parametrize("order", ["text", "C", "F"])
def test_memory_does_not_grow_with_the_vectors(order):
    def peak(rows):
        if order == "text":
            Path("a.npy").write_text(("7.93412345678901234567890123 " * 512 + "\n") * rows)
        else:
            np.save("a.npy", np.ones((4 * rows, 512), order=order))
        return peak_memory("mask", "a.npy")

    assert peak(1200) < peak(200) + 3e6
