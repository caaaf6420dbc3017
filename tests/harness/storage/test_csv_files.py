import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.storage.csv_files import CsvFormat
from quilting import InputError

FORMAT = CsvFormat("demo", 1, {"name": str, "count": int, "ratio": float})
PLAIN = "format,name,count,ratio\ndemo/1,é,1234,2.5\n"


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", ";").encode(),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        PLAIN.replace(",", "\t").encode(),
        PLAIN.replace(",", " , ").encode(),
        PLAIN.replace("\n", ",,\n,,,\n\n").encode(),
        ("sep=,\nMy floors\n" + PLAIN).encode(),
        'Ratio,"Format",name,count,mine\n2.5,demo/1,"é",1234,x'.encode(),
    ],
)
def test_files_as_people_save_them_are_read_rightly(tmp_path, data):
    (path := tmp_path / "file.csv").write_bytes(data)
    assert FORMAT.read(path) == [{"name": "é", "count": 1234, "ratio": 2.5}]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PLAIN.encode("cp1252"), "not UTF-8"),
        (b"", "no header"),
        (PLAIN.splitlines()[0].encode(), "no rows"),
        (PLAIN.replace("1234", "1.23E+03").encode(), "line 2: count is '1.23E"),
        (PLAIN.replace("1234", '"1,234"').encode(), "plain digits"),
        (PLAIN.replace("2.5", "2,5").encode(), "5 cells"),
        (PLAIN.replace("2.5", "nan").encode(), "positive number"),
        (PLAIN.replace("2.5", "").encode(), "positive number"),
        (PLAIN.replace("demo/1", "demo/2").encode(), "upgrade"),
        (PLAIN.replace("ratio", "name").encode(), "one column 'name'"),
        (b"format;name;count;ratio\ndemo/1;a;1;2,5\ndemo/1;b;1;1.234\n", "decimal comma"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, data, cause):
    (path := tmp_path / "file.csv").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        FORMAT.read(path)


@given(st.text("=+-@'\",;\nab é").map(str.strip), st.integers(0, 2**64))
def test_any_text_comes_back_and_is_no_formula(tmp_path_factory, name, count):
    path, rows = (
        tmp_path_factory.mktemp("csv") / "file.csv",
        [{"name": name, "count": count, "ratio": 0.5}],
    )
    FORMAT.write(path, rows)
    assert FORMAT.read(path) == rows
    assert path.read_text().partition("demo/1,")[2].lstrip('"')[0] not in "=+-@"
