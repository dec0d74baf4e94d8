import pytest

from polrad.errors import PolradError
from polrad.io.text.decoding import read_text
from polrad.io.text.table import Column, read_table
from polrad.io.text.words import normalise, parse_number

COLUMNS = {
    "name": Column(("name", "station"), required=False),
    "height": Column(("height", "hght", "höhe"), units=("m", "km")),
    "temperature": Column(("temperature", "temp"), units=("C", "K")),
}
CLEAN = "name,height,temperature\nZürich,500,12.5\nSäntis,2500,-0.5\n"
VALUES = [("Zürich", 500, 12.5), ("Säntis", 2500, -0.5)]


@pytest.fixture
def table_of(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", COLUMNS)

    return read


def values(table):
    return [
        (row.cells["name"], table.number(row, "height"), table.number(row, "temperature"))
        for row in table.rows
    ]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "t").write_bytes(CLEAN.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "t") == CLEAN


def test_a_code_page_is_reported(table_of):
    assert "Windows-1252" in table_of(CLEAN, "cp1252").warnings[0]
    assert not table_of(CLEAN).warnings


def test_a_stray_byte_spoils_nothing_else(tmp_path):
    (tmp_path / "t").write_bytes("Zürich 5".encode() + b"\xb0")
    assert read_text(tmp_path / "t") == "Zürich 5°"


def test_a_workbook_or_a_missing_file_is_named_as_such(tmp_path):
    (tmp_path / "t").write_bytes(b"PK\x03\x04\x14\x00\x06\x00\x08\x00\x00\x00!\x00\xb5U")
    with pytest.raises(PolradError, match="not a text file"):
        read_text(tmp_path / "t")
    with pytest.raises(PolradError, match="No such file"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5", 1.5),
        ("1,5", 1.5),
        (" −2,25\u00a0", -2.25),
        ("0,016", 0.016),
        ("1.234", 1.234),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234", 1234),
        ("1,234,567", 1234567),
        ("+6,84E-3", 0.00684),
        (".5", 0.5),
        ("１２", 12),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_0", "1,2,3", "12 5", "3 mm", "-"])
def test_not_numbers(text):
    with pytest.raises(PolradError, match="not a number"):
        parse_number(text)


def test_an_ambiguous_number_needs_its_decimal_mark():
    with pytest.raises(PolradError, match=r"3\.5 or 3500"):
        parse_number("3,500")
    assert parse_number("3,500", ",") == parse_number("3.500", ".") == 3.5
    assert parse_number("3,500", ".") == parse_number("3.500", ",") == 3500


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n") + ",,,,\n\n",
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        'Height and temperature, "June\n\n' + CLEAN,
        "Height and temperature\n" + CLEAN,
        "```csv\n" + CLEAN.replace("Zürich", "\x1b[32mZürich\x1b[0m") + "```\n",
        "# " + CLEAN + "# the end\nname,height,temperature\n",
        "Station;Höhe [m];Temp. (°C)\nZürich;500;12,5\n;;\nSäntis;2.500;−0,5",
        'TEMP_C,note,Name,HeightInM\n12.5,"a\nb",Zürich,500\n-0.5,,Säntis,"2,500"\n',
    ],
)
def test_tables_as_people_save_them(table_of, text):
    assert values(table_of(text)) == VALUES


@pytest.mark.parametrize(
    "text",
    ["Height (km),temp_k\n1,280\n", "HGHT TEMP\n km K\n-------\n 1 280\n"],
)
def test_units(table_of, text):
    table = table_of(text)
    assert table.units == {"height": "km", "temperature": "K"}
    assert [table.number(row, "temperature") for row in table.rows] == [280]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("height,wind\n1,2\n", "column for: temperature or temp;"),
        ("height (ft),temp\n1,2\n", "line 1: 'ft' is not a known unit"),
        ("height,temp (C),temp (K)\n1,2,3\n", "line 1: both"),
        ("title\n\nname,height,temp\n\nA,500,12,5\n", "line 5 has 4 values under 3"),
        ("name,height,temp\nA,1,2\nB,2,warm\n", "line 3, column 'temp': 'warm'"),
        ("name;height;temp\nA;1,500;2\n", "line 2, column 'height': '1,500' could be"),
        ('name,height,temp\nA,1,2\n"B,2,3\nC,3,4\n', "line 3: a quote"),
    ],
)
def test_faults_name_the_line(table_of, text, message):
    with pytest.raises(PolradError, match=message):
        values(table_of(text))


def test_missing_cells(table_of):
    table = table_of("height,temp\n1,N/A\n2\n3,0\n")
    assert [table.is_missing(row, "temperature") for row in table.rows] == [True, True, False]


def test_normalise():
    assert normalise(" Höhe_ÜberNN ") == "hohe uber nn"
