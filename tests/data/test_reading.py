import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from qcdlib import read_bits

BITS = np.array([[0, 0, 1], [0, 1, 1], [1, 0, 0], [0, 0, 1]])
FRAME = pd.DataFrame(BITS, columns=["größe", "b", "c"])
CLEAN = "0,0,1\n0,1,1\n1,0,0\n0,0,1\n"
STRINGS = CLEAN.replace(",", "")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "bits"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_bits(path, **options)

    return read


def saved(save, array, **options):
    file = io.BytesIO()
    save(file, array, **options)
    return file.getvalue()


FORMS = {
    "csv": CLEAN,
    "tsv": CLEAN.replace(",", "\t"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " ,\xa0").replace("\n", " \n "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "margins": "".join(f",{line},\n" for line in CLEAN.split()),
    "title": "Run 1 of 3; Monday\n\n" + FRAME.to_csv(index=False),
    "padded title": "Results,,\n" + FRAME.to_csv(index=False),
    "quotes": FRAME.to_csv(index=False, quoting=1),
    "index": FRAME.to_csv(),
    "index twice": FRAME.reset_index(names="Unnamed: 0").to_csv(index=False),
    "shuffled index": FRAME.set_axis([1, 7, 0, 3]).to_csv(),
    "index without header": FRAME.to_csv(header=False),
    "default names": pd.DataFrame(BITS).to_csv(index=False),
    "default names and index": pd.DataFrame(BITS).to_csv(),
    "row names of R": '"a","b","c"\n' + FRAME.set_axis([1, 2, 3, 4]).to_csv(header=False),
    "floats": FRAME.astype(float).to_csv(),
    "decimal commas": FRAME.astype(float).to_csv(sep=";", decimal=",", header=False, index=False),
    "quoted decimal commas": FRAME.astype(float).to_csv(decimal=","),
    "words": CLEAN.replace("1", "TRUE").replace("0", "false"),
    "savetxt": saved(np.savetxt, BITS, header="3 bits"),
    "strings": STRINGS,
    "strings with a header": "outcome\n" + STRINGS,
    "strings with an index": pd.DataFrame({"bits": STRINGS.split()}).to_csv(),
    "title with a comma": "Survey, spring, town\n" + FRAME.to_csv(index=False),
    "title and header above strings": "Run 1\noutcome\n" + STRINGS,
    "a series of strings": pd.Series(STRINGS.split()).to_csv(index=False),
    "two indices": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "registers": "00 1\n01 1\n10 0\n00 1\n",
    "registers with a header": "outcome\n0 01\n0 11\n1 00\n0 01\n",
    "registers with an index": pd.DataFrame({"bits": ["0 01", "0 11", "1 00", "0 01"]}).to_csv(),
    "spaces and decimal commas": FRAME.astype(float).to_string(decimal=",", index=False),
    "npy": saved(np.save, np.asfortranarray(BITS == 1)),
    **{
        code: FRAME.to_csv().encode(code)
        for code in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bits(read, form):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    np.testing.assert_array_equal(read(content), BITS)
    np.testing.assert_array_equal(read(gzip.compress(content)), BITS)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (2, 1), (2, 2), (3, 2), (500, 4)])
def test_small_pandas_files(read, shape):
    bits = np.random.default_rng(0).integers(2, size=shape)
    np.testing.assert_array_equal(read(pd.DataFrame(bits).to_csv()), bits)
    np.testing.assert_array_equal(read(pd.DataFrame(bits).to_csv(index=False, header=False)), bits)


def test_a_margin_does_not_make_a_header_of_the_first_row(read):
    assert read(",0,1\n,1,1\n").tolist() == [[0, 1], [1, 1]]


def test_two_default_names_above_bits_that_are_spelt_otherwise(read):
    np.testing.assert_array_equal(
        read(pd.DataFrame(BITS[:, 1:] == 1).to_csv(index=False)), BITS[:, 1:]
    )


def test_counts_and_their_bit_order(read):
    text = '{"001": 2, "1 10": 1.0, "111": 0, "001": 1}'
    assert read(text).tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0], [0, 0, 1]]
    assert read(text.encode("utf-16"), bit_order="little")[0].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b,c\n0,1,1\n\n0,,1\n", "line 4, column 2: the cell is empty"),
        ("0,1,\n0,1,1\n", "line 1, column 3: the cell is empty"),
        ("a,b,c\n0,1,\n0,1,\n", "line 2, column 3"),
        ("0\t\t1\n0\t1\t1\n", "line 1, column 2: the cell is empty"),
        ("0,1,1\n0,1\n", "line 2, column 3: the row is ragged"),
        ("0,1\n0,1,1\n", "line 2, column 3: the row is ragged"),
        ("a,b,c\n0,1\n0,1\n", "line 2, column 3: the row is ragged"),
        ("a,b,c\n0,1,1\n0,1\n", "line 3, column 3: the row is ragged"),
        ("0,1,1\n1,0,1\n2,0,0\n", "line 3, column 1: '2' is not a bit"),
        ("x,1,1\n1,0,1\n", "line 1, column 1: 'x'"),
        ("x\nabout 0\n1\n", "line 2"),
        ("bits\nabout 01\n11\n", "line 2"),
        ("x,0,1\n1,0,1\n", "line 1, column 1: 'x'"),
        ("a,b,\nx,0,\n1,0,\n", "line 2, column 1: 'x'"),
        ("bitstring,count,shots\n01,5,1000\n", "line 2, column 1.*columns="),
        ("#DIV/0!,1,1\n1,0,1\n", "line 1, column 1: '#DIV/0!'"),
        (",0,1\n1,0,1\n1,1,1\n", "line 1, column 1: the cell is empty"),
        ("a,b,c\n1,x\n1,0,1\n", "line 2"),
        ("a,b,c\n1;0;1\n1,0,1\n0,0,1\n", "line 2"),
        ("1 0 1\n1,0,1\n0,0,1\n", "line 1"),
        ("bits\nmissing\nERROR\n0101\n", "line 3"),
        ("0101xx\n0011\n1100\n", "line 1, column 5"),
        ("row,b\n1,0\n2,1\n0,0\n1,1\n", "line 3, column 1"),
        (",1,0\n" * 200 + "1,0,1\n", "line 201"),
        ("0.5,0.5\n1,0\n", "line 1, column 1: '0.5'"),
        ("NaN,NaN\n1,0\n", "line 1, column 1: 'NaN'"),
        ("a,b\nyes,no\n1,0\n", "line 2, column 1: 'yes'"),
        ("a,b\n1,0\na,b\n1,0\n", "line 3, column 1: 'a'"),
        ('"title\n0,1\n0,-1\n', "line 3, column 2: '-1'"),
        (",a,b\n0,1,1\n1,0,7\n", "line 3, column 3: '7'"),
        ("0;1\n1;0,5\n", "line 2, column 2: '0,5'"),
        ("01x1\n0101\n", "line 1, column 3: 'x'"),
        ("0101\n101\n", "line 2, column 4.*leading zeros"),
        ("1\n101\n", "line 2, column 1"),
        ("\n \n", "empty"),
        ("a,b\n", "line 1"),
        (b"PK\x03\x04\0\0\x08\0", "not a text"),
        ('{"01": 1,\n "011": 2}', "entry 1.*'011' has 3 bits"),
        ('{"0x3": 1}', "not a string of 0 and 1"),
        ('{"01": 0.5}', "no whole number"),
        ('{"01": -1}', "no whole number"),
        ('{"01": 1', "line 1, column 9: bad JSON"),
        ('{"01": 1000000000000}', "too large"),
        ("[0, 1]", "no record"),
        ('{"0x3": 1}', r"format\(int\(key, 16\)"),
        ("0x0\n0x3\n", r"format\(int\(key, 16\)"),
        ("0x0,5\n0x3,7\n", r"format\(int\(key, 16\)"),
        ("key,count\n0x0,5\n0x3,7\n", r"format\(int\(key, 16\)"),
        ("1,-1\n-1,-1\n", r"line 1, column 2.*\(1 - s\) / 2"),
        ("1.0 -1.0\n", r"line 1, column 2.*\(1 - s\) / 2"),
        ("+-+\n--+\n", r"\(1 - s\) / 2"),
        ("01 10\n011 00\n", "line 2.*ragged"),
        ("01 10\n01 1x\n", "line 2, column 2: 'x'"),
        ("bitstring,count\n00,5\n1,7\n", "line 3.*leading zeros"),
        ("bitstring,count\n00,5\n11,-7\n", "line 3.*no whole number"),
        ("bitstring,count\n00,5\n11,\n", "line 3.*no whole number"),
        ("bitstring;count\n00;1.000\n", "line 2.*no whole number"),
        ("bitstring,frequency\n00,0.25\n11,0.75\n", "line 2.*no whole number"),
        ("bitstring,count\n00,5\nTotal,5\n", "line 3.*Total"),
        ("bitstring,count\n00,0\n", "empty"),
        (",x\n011,1\n100,1\n", "line 2, column 1.*counts=NAME"),
        ("bitstring,count\n00,1e12\n", "too large"),
        ("state,count\n0,1\n1,0\n2,1\n3,1\n", r"line 4.*format\(int\(key\)"),
        ("x,n\n0,1\n1,0\n0,2\n", "line 4, column 2: '2'"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-4], "truncated or damaged gzip"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-8] + bytes(8), "truncated or damaged gzip"),
        (saved(np.save, BITS)[:-3], "truncated"),
        (saved(np.save, np.array(["01", "10"]))[:-1] + b"\xff", "unreadable .npy.*no character"),
        ('""\n""\n', "line 1, column 1: the cell is empty"),
        (saved(np.save, BITS.astype(object)), "pickled"),
        (saved(np.save, BITS * 255), "row 0, column 2.*255"),
    ],
)
def test_faults_are_located(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize("space", ["\f", "\u2003"])
@pytest.mark.parametrize("text", [CLEAN, CLEAN.replace(",", " "), STRINGS])
def test_a_line_of_any_white_space_is_blank(read, text, space):
    assert np.array_equal(read(f"{space}\n{text}{space}\n"), BITS)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(ValueError, match=r"too large.*max_bytes"):
        read_bits(tmp_path / "huge")


def test_a_packed_file_is_unpacked_only_up_to_the_limit(read):
    bomb = gzip.compress(b"0,1\n" * 5_000_000, 1)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"too large.*max_bytes"):
        read(bomb, max_bytes=1 << 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 << 20  # of 20 MB unpacked
    assert read(gzip.compress(b"0,1\n" * 50), max_bytes=200).shape == (50, 2)
    assert read(CLEAN, max_bytes=1 << 50).shape == BITS.shape


@pytest.mark.parametrize("row", ["0,1\n", "01\r\n"])
def test_short_rows_take_memory_in_proportion_to_the_file(read, row):
    content = (row * 150_000).encode()
    tracemalloc.start()
    bits = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bits.sum(axis=0).tolist() == [0, 150_000]
    assert peak < 6 * len(content)  # a list of the lines alone takes 15 times as much


def strings(bits):
    return " ".join("".join(map(str, row)) for row in bits)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("bitstring,count\n01,2\n11,1\n", "01 01 11"),
        ("bitstring,count\n01,1\n10,0\n11,1\n", "01 11"),
        ("bitstring,count\n0,1\n1,1\n0,1\n", "0 1 0"),
        ("x,count\n0,0\n1,1\n", "1"),
        ("bitstring count\n01 10\n", " ".join(["01"] * 10)),
        ("Run 3; Monday\nBit string;Shot count\n01;2,0\n11;1,0\n", "01 01 11"),
        ("shots\tstate\n2\t01\n1\t11\n", "01 01 11"),
        ("bitstring,count\n01 10 11,2\n00 00 01,1\n", "011011 011011 000001"),
        ("bitstring\tcount\n0 1\t1\n1 1\t1\n", "01 11"),
        (pd.Series({"01": 1, "11": 1}).to_csv(), "01 11"),
        (pd.Series(["01", "01", "11"], name="x").value_counts().to_csv(), "01 01 11"),
        (pd.Series({"10": 1, "11": 1}, name="count").to_csv(), "10 11"),
        (pd.DataFrame({"bits": ["01", "11"], "counts": [2, 1]}).to_csv(), "01 01 11"),
        ("bitstring,count,\n01,1,\n11,1,\n", "01 11"),
        ('outcome,count\n"(0, 1)",2\n"(1, 1)",1\n', "01 01 11"),
        (pd.DataFrame({"a": [0, 0, 1], "b": 1}).value_counts().to_csv(), "01 01 11"),
        ("0,1,count\n0,1,2\n1,1,1\n", "01 01 11"),
        ("count,bits\n1,00\n2,01\n3,11\n", "00 01 01 11 11 11"),
        ("bitstring,count,probability\n01,2,0.67\n11,1,0.33\n", "01 01 11"),
        ("Count,a,b\n2,0,1\n1,1,1\n", "01 01 11"),
        ("a,b,count\n0,0,0\n0,1,1\n1,0,0\n1,1,1\n", "01 11"),
        ("a,b,count\n" + "0,1,1\n" * 300 + "1,1,2\n", "01 " * 300 + "11 11"),
        # These look like counts, and are not.
        ("m,n\n0,1\n1,0\n", "01 10"),
        (",word_count\n0,1\n1,0\n2,0\n", "1 0 0"),
        ("01 10\n00 11\n", "0110 0011"),
        ("id x\n10 1,0\n11 0,0\n", "1 0"),
    ],
)
def test_counts_are_told_from_bits(read, content, expected):
    assert strings(read(content)) == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["count", "COUNTS", "Shots", "frequency", "num_occurrences"])
@pytest.mark.parametrize("times", [[2, 0, 1, 3], [1, 1, 1, 1]])
def test_a_column_for_each_bit_and_one_of_counts(read, name, times):
    frame, expected = FRAME.assign(**{name: times}), np.repeat(BITS, times, axis=0)
    np.testing.assert_array_equal(read(frame.to_csv(index=False)), expected)
    np.testing.assert_array_equal(read(frame.to_csv(), bit_order="little"), expected[:, ::-1])
    np.testing.assert_array_equal(read(frame.to_csv(), columns=["b", name]), expected[:, 1:2])
    np.testing.assert_array_equal(read(frame.to_csv(), columns=list(FRAME)), BITS)


@pytest.mark.parametrize(
    ("content", "taken", "expected"),
    [
        ("x,n\n0,2\n1,1\n", "counts", "0 0 1"),
        ("bits,n\n01,2\n11,1\n", "counts", "01 01 11"),
        ("a,b,child_count\n0,1,2\n1,1,0\n", "counts", "01 01"),
        ("# a b count\n0 0 2\n1 1 1\n", "counts", "00 00 11"),
        ("# a,b,count\n0,1,1\n1,1,1\n", "bits", "011 111"),
        ("l,m,N\n0,1,1\n1,1,1\n", "bits", "011 111"),
        ("x,count\n0,1\n1,0\n0,0\n", "bits", "01 10 00"),
        ("x,count\n" + "0,1\n" * 300 + "1,0\n", "bits", "01 " * 300 + "10"),
    ],
)
def test_a_column_in_doubt_is_read_with_a_warning(read, content, taken, expected):
    with pytest.warns(UserWarning, match=f"read as {taken}"):
        assert strings(read(content)) == expected


@pytest.mark.parametrize("content", ["001,3\n110,1\n", "001 3\n110 1\n", "0 01\t3\n1 10\t1\n"])
def test_counts_with_no_name_are_read_with_a_warning(read, content):
    with pytest.warns(UserWarning, match="read as counts.*columns=") as caught:
        assert strings(read(content, bit_order="little")) == "100 100 100 011"
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "content",
    [
        "01,1\n11,1\n",
        "01,1\n11,0\n",
        "011 1\n110 1\n",
        "01,10\n11,00\n",
        "01,7\n01,3\n",
        "01,1\n11,2\n10,3\n",
        "bits,label\n01,7\n11,3\n",
        "bits label\n01 1\n11 0\n",
        "bits,discount\n01,7\n11,3\n",
        "bits,photon_count\n01,7\n01,3\n",
        "bits,n\n01,7\n01,3\n",
    ],
)
def test_what_may_or_may_not_be_counts_is_refused(read, content):
    with pytest.raises(ValueError, match="bitstring,count"):
        read(content)


@pytest.mark.filterwarnings("error")
def test_the_argument_counts_settles_a_doubt(read):
    assert strings(read("k,bits\n2,01\n1,01\n", counts="k")) == "01 01 01"
    assert strings(read("a,b,y,k\n0,1,cat,2\n", columns=["a", "b"], counts="k")) == "01 01"
    assert strings(read("x,count\n0,1\n1,0\n0,0\n", counts="count")) == "0"
    assert strings(read("x,count\n0,1\n1,0\n0,0\n", counts=False)) == "01 10 00"
    with pytest.raises(ValueError, match=r"counts names 'z'.*\['a', 'b'\]"):
        read("a,b\n0,1\n", counts="z")


LABELS = ["cat", "big dog", "a, b", "cat"]
LABELLED = {
    "label last": (FRAME.assign(label=LABELS).to_csv(index=False), [0, 1, 2]),
    "id last": (FRAME.assign(id=range(4)).to_csv(index=False), slice(-1)),
    "by name": (FRAME.assign(y=[3, 0, 1, 7])[["c", "y", "größe", "b"]].to_csv(), list(FRAME)),
    "with a title": ("My data\n" + FRAME.assign(y=7).to_csv(index=False, sep=";"), FRAME.columns),
    "index counted": (FRAME.assign(y=7).to_csv(), np.arange(1, 4)),
    "no header": (FRAME.assign(label=LABELS).to_csv(index=False, header=False), range(3)),
    "label first": ("cat,0,0,1,\ncat,0,1,1,\ndog,1,0,0,sic\ncat,0,0,1,ok\n", [-4, -3, -2]),
    "default names": (pd.DataFrame(BITS).assign(kind=LABELS).to_csv(index=False), [0, 1, 2]),
    "default names by name": (pd.DataFrame(BITS).assign(kind=7).to_csv(), ["0", "1", "2"]),
    "strings": ("bits,label\n001,3\n011,7\n100,3\n001,0\n", "bits"),
    "registers": ("a,b,shot\n00,1,0\n01,1,1\n10,0,2\n00,1,3\n", ["a", "b"]),
    "counts": ("p,x,count\n.5,001,1\n.2,011,1\n.2,100,1\n.1,001,1\n", ["x", "count"]),
    "npy": (saved(np.save, np.c_[BITS, [5, 6, 7, 8]]), [0, 1, 2]),
}


@pytest.mark.parametrize("form", LABELLED)
def test_columns_pick_the_bits_and_the_error_without_them_says_so(read, form):
    content, columns = LABELLED[form]
    np.testing.assert_array_equal(read(content, columns=columns), BITS)
    with pytest.raises(ValueError, match="columns="):
        read(content)


def test_two_default_names_beside_a_label_are_no_row(read):
    for label in [{"label": LABELS}, {"digit": 7}]:
        text = pd.DataFrame(BITS[:, 1:]).assign(**label).to_csv(index=False)
        np.testing.assert_array_equal(read(text, columns=[1, 0]), BITS[:, :0:-1])
    assert strings(read("0,1,cat\n1,1,dog\n", columns=[0, 1])) == "01 11"


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("a,b\n0,1\n", ["a", "z"], r"'z', but no columns.*\['a', 'b'\]"),
        ("a,a\n0,1\n", "a", "2 columns have that name"),
        ("0,1\na,b\n1,1\n", "a", "no header"),
        ("a,b\n0,1\n", [2], "position 2.*last is 1"),
        ("a,b\n0,1\n", ["b", -1], "each once"),
        ("a,b\n0,1\n", slice(0), "some columns"),
        ("a,b\n0,1\n", [], "columns must be"),
        ("a,b\n0,1\n", [True, False], "columns must be"),
        ("a,b\n0,1\n", {0, 1}, "columns must be"),
        ("a,b\n0,1\n", slice("a", "b"), "columns must be"),
        ("y,a,b\ncat,0,1\nx,1,0,1\n", ["a", "b"], "line 3.*ragged"),
        ("a,b\n1,0,1\n2,0,1\n", ["a"], "line 2.*ragged"),
        ("y,a,b\ncat,0,2\n", ["a", "b"], "line 2, column 3: '2'"),
        ("0,1,2\n1,1,0\n", [0, 1], "could be a header"),
        ('{"01": 1}', [0], "JSON has no columns"),
    ],
)
def test_bad_columns(read, content, columns, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, columns=columns)
