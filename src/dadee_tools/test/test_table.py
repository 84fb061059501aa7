import numpy as np
import pytest

from dadee_core.errors import DataError
from dadee_tools._logs.tables.table import Table

CLEAN = "speed,load,temp °C\n0.5,1200,-3.25\n1.75,13500.5,4\n2.125,900,1e-3\n"
VALUES = [[0.5, 1200, -3.25], [1.75, 13500.5, 4], [2.125, 900, 0.001]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def table_of(tmp_path, content, decimal=""):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Table(path, decimal)


def values_of(table):
    return np.column_stack([table.numbers(column) for column in table.numeric]).tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", " ; ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n", "  \n")),
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace("1200", "1.200").replace("13500", "13.500"),
        GERMAN.replace("1200", "1\u202f200").replace("-3", "−3"),
        '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
        CLEAN.replace("1200", '"1,200"').replace("13500.5", '"13,500.5"'),
        CLEAN.replace(",", "   ").replace("temp °C", '"temp °C"'),
        CLEAN.replace("-3.25", "(3.25)"),
        CLEAN.replace("-3.25", "3.25-").replace("0.5,1", "０．５,1"),
        "sep=;\n" + GERMAN,
        "Run 7, by the north gate\n\nRate:,10\n" + CLEAN,
        "Trial 3;;\n;;\n" + GERMAN + "Exported on Monday\n",
        "# made by the logger\n" + CLEAN.replace("1.75", "% a pause\n1.75") + "// end\n",
        "# " + CLEAN,
        CLEAN.replace("°C\n", "°C\n[m/s],(N),\n"),
        CLEAN.replace("1.75", "speed,load,temp °C\n1.75"),
        CLEAN + "Total,15600.5,0.751\n",
        CLEAN.rstrip() + "\x1a",
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_files_values(content, tmp_path):
    table = table_of(tmp_path, content)
    assert table.names == ["speed", "load", "temp °C"]
    assert values_of(table) == VALUES


@pytest.mark.parametrize("seed", range(40))
def test_random_numbers_in_a_random_dialect_come_back_exactly(seed, tmp_path):
    random = np.random.default_rng(seed)
    shape = random.integers(3, 30), random.integers(2, 6)
    values = random.normal(size=shape) * 10.0 ** random.integers(-6, 7, shape)
    separator = random.choice([",", ";", "\t", " ", "|"])
    mark = "." if separator == "," else random.choice([".", ","])
    rows = [[repr(value).replace(".", mark) for value in row] for row in values.tolist()]
    if random.random() < 0.5:
        rows.insert(0, [f"c{index}" for index in range(shape[1])])
    text = random.choice(["\n", "\r\n"]).join(map(separator.join, rows))
    content = text.encode(random.choice(["utf-8", "utf-16", "utf-16-le"]))
    assert values_of(table_of(tmp_path, content)) == values.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_any_bytes_give_a_table_or_a_data_error(seed, tmp_path):
    random = np.random.default_rng(seed)
    pieces = [*'12.,;\t "#-e\n\n\n', "nan", "x", "3,5", "total", "\xe9"]
    refused = 0
    for _ in range(100):
        try:
            table = table_of(tmp_path, "".join(random.choice(pieces, random.integers(40))))
            assert all(len(table.numbers(c)) == len(table.lines) for c in table.numeric)
        except DataError as fault:
            refused += "table.csv" in str(fault)
    assert refused > 10


def test_gaps_are_nan_and_text_columns_are_told_apart(tmp_path):
    table = table_of(tmp_path, "day,x,y\nMon,,1\nTue,2,NaN\n#N/A,3,#N/A\nThu,4,5\n")
    assert table.numeric == [1, 2]
    assert np.isnan(values_of(table)).tolist() == [[1, 0], [0, 1], [0, 1], [0, 0]]
    assert table.lines.tolist() == [2, 3, 4, 5]


def test_a_column_is_found_by_name_in_any_case_or_by_number(tmp_path):
    table = table_of(tmp_path, "Top Speed,2020,a,a\n1,2,3,4\n5,6,7,8\n")
    assert [table.find(name) for name in ("top_speed", "2020", "4")] == [0, 1, 3]
    with pytest.raises(DataError, match="names several columns; give 3 or 4"):
        table.find("a")
    with pytest.raises(DataError, match="no column 'Top Sped'; did you mean 'Top Speed'"):
        table.find("Top Sped")


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_that_the_file_does_not_explain_is_not_guessed(cell, tmp_path):
    content = f"x;y\n1;{cell}\n2;700\n"
    with pytest.raises(DataError, match=r"line 2, column 'y'.*1\.234 or 1234; say which"):
        values_of(table_of(tmp_path, content))
    read = {values_of(table_of(tmp_path, content, mark))[0][1] for mark in ".,"}
    assert read == {1.234, 1234}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        ("x,y\n", "holds no table"),
        ("y\n1\n2\n", "two or more columns"),
        (b"PK\x03\x04 a workbook", "save the table as CSV"),
        ("x,y\n1,2\n3\n5,6\n", "line 3: has 1 cells"),
        ("x,y\n1\n3,4\n5,6\n", "line 2: has 1 cells"),
        ("x,y\n1,2\n3,4\n5,6\n7", "line 5: has 1 cells"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "has . cells, but the table has . columns"),
        ("x,y\n1,2O\n3,4\n5,6\n", "line 2, column 'y': '2O' is not a finite number"),
        ("x,y\n1,2\n3,inf\n5,6\n", "line 3, column 'y': 'inf' is not a finite number"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_line(content, message, tmp_path):
    with pytest.raises(DataError, match=message):
        values_of(table_of(tmp_path, content))
