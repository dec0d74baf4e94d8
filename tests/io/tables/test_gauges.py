"""A gauge file reads the same however a spreadsheet saved it, or the message names the line."""

import csv
from datetime import UTC, datetime, timedelta

import pytest

from polrad.errors import PolradError
from polrad.io.tables.gauges import GaugeFormat, read_gauges
from polrad.io.tables.output import csv_text
from polrad.io.tables.times import parse_zone
from polrad.model.maps import Period

START = datetime(2024, 6, 1, 12, tzinfo=UTC)
HOUR = Period(START, START + timedelta(hours=1))
HEADER = "name,latitude,longitude,amount"


@pytest.fixture
def read(tmp_path):
    def read_gauge_text(text, saved_as="utf-8", span=HOUR, **stated):
        (tmp_path / "gauges.csv").write_bytes(text.encode(saved_as))
        return read_gauges(tmp_path / "gauges.csv", GaugeFormat(**stated), span)

    return read_gauge_text


@pytest.mark.parametrize(
    ("text", "saved_as"),
    [
        (f"{HEADER}\nZürich,45.125,-10.5,12.7\n", "utf-8"),
        (f"{HEADER}\r\n\r\nZürich,45.125,-10.5,12.7\r\n,,,\r\n", "utf-8-sig"),
        ("Station\tLat\tLon\tRainfall (mm)\nZürich\t45.125\t-10.5\t12.7", "utf-16"),
        ("Messwerte Juni\n\nName;Breite;Länge;Niederschlag\nZürich;45,125;-10,5;12,7\n", "cp1252"),
        ('Gauge Name,LAT,LONG,precip_in\n"Zürich","45,125","−10,5","0,5"\n', "utf-8"),
        ("amount [cm],lng,lat,site\n1.27,-10.5,45.125,Zürich\n", "utf-8"),
        (f"{HEADER}\nZürich,45.125 N,10.5°W,0.5 in\n", "utf-8"),
        (f"{HEADER},units\nZürich,45°07′30″N,W 10 30,0.5,inches\n", "utf-8"),
        ("name,lat (°N),lon (°W),rain\nZürich,45.125,10.5,12.7mm\n", "utf-8"),
    ],
)
def test_every_spelling_gives_the_same_gauge(read, text, saved_as):
    ((gauge,), _) = read(text, saved_as)
    assert gauge.name == "Zürich"
    values = (gauge.latitude_deg, gauge.longitude_deg, gauge.amount_mm)
    assert values == pytest.approx((45.125, -10.5, 12.7))


@pytest.mark.parametrize("unit", ["0.1 mm", "[1/100 in]", "hundredths of an inch"])
def test_a_row_that_gives_a_scaled_unit_is_not_passed_over(read, unit):
    with pytest.raises(PolradError, match="line 2 seems to give the unit"):
        read(f"{HEADER}\n,,,{unit}\nA,45,10,127\n")


@pytest.mark.parametrize(
    ("start", "end", "stated"),
    [
        ("2024-06-01T12:00:00Z", "2024-06-01T13:00:00.000Z", {}),
        ("2024-06-01 14:00+02:00", "2024/6/1 08:00 -0500", {}),
        ("01.06.2024 12:00", "1.6.24 13:00:00", {}),
        ("6/1/2024 12:00 PM", "6/1/2024 1:00 PM", {"date_order": "mdy"}),
        ("01/06/2024 12:00", "01/06/2024 13:00", {}),
        ("1 Jun 2024 12:00", "June 1, 2024 1:00 pm", {}),
        ("01-Jun-24 12:00", "Sat, 01 Jun 2024 13:00:00 GMT", {}),
        ("202406011200", "20240601T130000Z", {}),
        ("45444.5", "45444,541667", {}),
        ("1717243200", "1717246800", {}),
        ("2024-06-01 14:00", "2024-06-01 15:00", {"zone": parse_zone("Europe/Rome")}),
        ("2024-06-01 23:00", "2024-06-01 24:00", {"zone": parse_zone("UTC+11")}),
    ],
)
def test_every_date_format_gives_the_same_hour(read, start, end, stated):
    ((gauge,), _) = read(f'{HEADER},start,end\nA,45,10,1,"{start}","{end}"\n', **stated)
    assert gauge.period == HOUR


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Start Date,Start Time,End Date,End Time", "2024-06-01,12:00,2024-06-01,13:00"),
        ("date,from,to", "2024-06-01,12:00,13:00"),
        ("start_utc,end_utc", "2024-06-01 12:00,2024-06-01 13:00"),
        ("Start (UTC+2),End (UTC+2)", "2024-06-01 14:00,2024-06-01 15:00"),
    ],
)
def test_times_in_other_columns(read, columns, cells):
    ((gauge,), _) = read(f"{HEADER},{columns}\nA,45,10,1,{cells}\n")
    assert gauge.period == HOUR


def test_codes_for_no_reading_are_not_rain_and_a_trace_is_none(read):
    cells = ("", "NA", "-999", "9999", "M", "T", "0")
    gauges, _ = read("\n".join([HEADER, *(f"G{n},45,10,{c}" for n, c in enumerate(cells))]))
    assert [gauge.amount_mm for gauge in gauges] == [None] * 5 + [0, 0]


def test_a_repeated_row_counts_once(read):
    gauges, warnings = read(f"{HEADER}\nA,45,10,1\nA,45,10,1\n")
    assert len(gauges) == 1
    assert warnings == ["line 3 repeats an earlier row and counts once"]


def test_a_row_of_sums_and_a_row_without_a_position_are_passed_over_aloud(read):
    gauges, warnings = read(f"{HEADER}\nA,45,10,1\nB,n/a,10,2\nTotal:,45,20,3\n")
    assert [gauge.name for gauge in gauges] == ["A"]
    assert sorted(warning[:6] for warning in warnings) == ["line 3", "line 4"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,45,10,2,,", "line 4.*another amount for the same time on line 2"),
        ("B,95,10,1,,", "line 4.*not a latitude"),
        ("B,45,10 N,1,,", "line 4.*not a longitude"),
        ("B,45,512300,1,,", "line 4.*not a longitude"),
        ("B,45,10,lots,,", "line 4.*not a number"),
        ("B,45,10,1,yesterday,today", "line 4.*not a date"),
        ("B,45,10,1,12:00,13:00", "line 4.*not a date"),
        ("B,45,10,1,Jun 1 12:00,Jun 1 13:00", "line 4.*not a date"),
        ("B,45,10,1,2024-06-01 12:00 CST,2024-06-01 13:00 CST", "line 4.*several time zones"),
        ("B,45,10,1,2024-06-01 12:00,", "line 4.*only one of start and end"),
        ("B,45,10,1,2024-06-02,2024-06-01", "line 4.*no later than it starts"),
        ("B,45,10,1,03/04/2024 12:00,03/04/2024 13:00", "line 4.*--date-order"),
    ],
)
def test_a_bad_cell_is_named_by_its_line(read, row, message):
    with pytest.raises(PolradError, match=message):
        read(f"{HEADER},start,end\nA,45,10,1,,\n\n{row}\n")


def test_units_and_zones_are_never_guessed_against_the_file(read):
    with pytest.raises(PolradError, match=r"line 2.*in and in mm"):
        read("name,lat,lon,rain_mm\nA,45,10,1\n", units="in")
    with pytest.raises(PolradError, match="local time; give --timezone"):
        read(f"{HEADER},Start (CST),End (CST)\nA,45,10,1,2024-06-01 14:00,2024-06-01 15:00\n")


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", 'a;=1+"1"'])
def test_no_name_becomes_a_formula_whatever_the_separator(name):
    line = csv_text(["n", "name"], [{"n": -1.5, "name": name}]).split("\n", 1)[1]
    for separator in ",;\t":
        cells = next(csv.reader([line.removeprefix("-1.5,")], delimiter=separator))
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert line.startswith("-1.5,")
