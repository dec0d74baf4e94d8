"""The same readings, as loggers, services and spreadsheets lay them out."""

from datetime import UTC, date, datetime, timedelta

import openpyxl
import pyproj
import pytest

from polrad.errors import PolradError
from polrad.ground.gauges import summed_to
from polrad.io.tables.gauges import GaugeFormat, read_gauges
from polrad.io.tables.times import parse_zone
from polrad.model.maps import Period

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
ROME = parse_zone("Europe/Rome")
STATIONS = "id,name,lat,lon,elevation\n007,A,45,9,120\n008,B,46,9,80\n"


def minutes(start, end, since=NOON):
    return Period(since + timedelta(minutes=start), since + timedelta(minutes=end))


HOUR = minutes(0, 60)
EXPECTED = {
    ("A", 45, 9, 0.5, minutes(0, 30)),
    ("A", 45, 9, 0.0, minutes(30, 60)),
    ("B", 46, 9, 2.0, minutes(0, 30)),
    ("B", 46, 9, 1.5, minutes(30, 60)),
}


def plain(gauges):
    return {
        (g.name, round(g.latitude_deg, 5), round(g.longitude_deg, 5), g.amount_mm, g.period)
        for g in gauges
    }


@pytest.fixture
def read(tmp_path):
    def read_text(text, stations=None, span=HOUR, **stated):
        (tmp_path / "A.csv").write_text(text)
        if stations:
            (tmp_path / "stations.csv").write_text(stations)
            stated["stations"] = tmp_path / "stations.csv"
        return read_gauges(tmp_path / "A.csv", GaugeFormat(**stated), span)

    return read_text


def long(header, first, second, a="A,45,9", b="B,46,9", amounts=("0.5", "<0.1", "2", "1.5")):
    cells = [f"{place},{time}" for place in (a, b) for time in (first, second)]
    return "\n".join([header, *map(",".join, zip(cells, amounts, strict=True))])


ENDS = "2024-06-01 12:30", "2024-06-01 13:00"
LOCAL = "2024-06-01 14:30", "2024-06-01 15:00"
WIDE = f"{ENDS[0]},0.5,2\n{ENDS[1]},0,1.5\n"
# On the central meridian of UTM zone 32, the northing is 0.9996 of the meridian's arc.
UTM = {"a": "A,500000,4982950.4", "b": "B,500000,5094047.5"}


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        (long("name,lat,lon,time,rain", *ENDS), {}),
        (long("name,lat,lon,end,rain", *ENDS), {}),
        (long("name,lat,lon,time,rain", "2024-06-01 12:00", ENDS[0]), {"stamp": "start"}),
        (long("name,lat,lon,date,time,rain", "1.6.2024,12:30", "1.6.2024,1300"), {}),
        (
            long("name,lat,lon,year,month,day,hour,minute,rain", "2024,6,1,12,30", "2024,6,1,13,0"),
            {},
        ),
        (long("name,lat,lon,time,tz,rain", *(f"{t},Europe/Rome" for t in LOCAL)), {}),
        (long("name,lat,lon,time,rain", *(f"{t} CEST" for t in LOCAL)), {}),
        (long("name,lat,lon,Time (MESZ),rain", *LOCAL), {}),
        (long("name,lat,lon,Time (UTC+2),rain", *LOCAL), {}),
        (
            long("name,lat,lon,time,rain", "2024-06-01 07:30 CDT", "2024-06-01 08:00 CDT"),
            {"zone": parse_zone("America/Chicago")},
        ),
        (long("name,lat,lon,time,duration (min),rain", *(f"{t},30" for t in ENDS)), {}),
        (long("name,lat,lon,time,rain (mm/h)", *ENDS, amounts=("1", "0", "4", "3")), {}),
        (long("name,easting,northing,time,rain", *ENDS, **UTM), {"crs": pyproj.CRS(32632)}),
        (long("name,x,y,epsg,time,rain", *(f"32632,{t}" for t in ENDS), **UTM), {}),
        (long("station,time,rain", *ENDS, a="A", b="B"), {"stations": STATIONS}),
        (f"time,A,B\n{WIDE}", {"stations": STATIONS}),
        (f"time,tz,A,B\n{LOCAL[0]},CEST,0.5,2\n{LOCAL[1]},CEST,0,1.5\n", {"stations": STATIONS}),
        (f"time,A,B\n,cm,cm\n{ENDS[0]},0.05,0.2\n{ENDS[1]},0,0.15\n", {"stations": STATIONS}),
        (f",A (mm),B (mm)\n{WIDE}", {"stations": STATIONS}),
        (f"time,A,B\nlatitude,45,46\nlongitude,9,9\n{WIDE}", {}),
        (f"station,A,B\nlat,45,46\nlon,9,9\n{WIDE}", {}),
        (f"lat,45,46\nlon,9,9\ntime,A,B\n{WIDE}", {}),
        (f"name,lat,lon,{ENDS[0]},{ENDS[1]}\nA,45,9,0.5,0\nB,46,9,2,1.5\n", {}),
    ],
)
def test_every_layout_gives_the_same_readings(read, text, stated):
    assert plain(read(text, **stated)[0]) == EXPECTED


def test_stations_are_found_by_their_code_and_a_loggers_file_by_its_name(read):
    gauges, warnings = read(f"time,7,9\n{WIDE}", STATIONS, stamp="end")
    assert [(g.latitude_deg, g.amount_mm) for g in gauges] == [(45, 0.5), (45, 0)]
    assert warnings == ["line 2 and 1 more has no position for 9 and was passed over"]
    gauges, _ = read(f"time,rain\n{ENDS[0]},0.5\n{ENDS[1]},0\n", STATIONS)
    assert plain(gauges) == {each for each in EXPECTED if each[0] == "A"}


def test_a_workbook_with_a_sheet_of_stations(tmp_path):
    book = openpyxl.Workbook()
    for row in (("Station", "Lat", "Lon"), ("A", 45, 9), ("B", 46.0, 9)):
        book.active.append(row)
    sheet, half = book.create_sheet("Rain"), datetime(2024, 6, 1, 12, 30)
    for row in (
        ("June",),
        (),
        ("Time", "A", "B"),
        (half, 0.5, 2),
        (half.replace(hour=13, minute=0), 0, 1.5),
    ):
        sheet.append(row)
    book.save(tmp_path / "g.xlsx")
    gauges, warnings = read_gauges(tmp_path / "g.xlsx", GaugeFormat(stamp="end"), HOUR)
    assert (plain(gauges), warnings, gauges[0].line) == (EXPECTED, [], 4)
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "g.xlsx").read_bytes()[:900])
    with pytest.raises(PolradError, match="damaged"):
        read_gauges(tmp_path / "cut.xlsx", GaugeFormat(), HOUR)


@pytest.mark.parametrize(
    ("stated", "first_start", "hours"),
    [
        ({}, "2024-03-30T00:00Z", [24, 24]),
        ({"zone": ROME}, "2024-03-29T23:00Z", [24, 23]),
        ({"day_start": timedelta(hours=9)}, "2024-03-30T09:00Z", [24, 24]),
        (
            {"day_start": timedelta(hours=9), "stamp": "end", "zone": ROME},
            "2024-03-29T08:00Z",
            [24, 23],
        ),
    ],
)
def test_daily_tables(read, stated, first_start, hours):
    gauges, _ = read("name,lat,lon,date,rain\nA,45,9,2024-03-30,1\nA,45,9,2024-03-31,2", **stated)
    assert gauges[0].period.start == datetime.fromisoformat(first_start)
    assert [gauge.period.seconds / 3600 for gauge in gauges] == hours


def test_one_date_beside_a_short_total_still_means_that_total(read):
    (gauge,), (warning,) = read("name,lat,lon,date,rain\nA,45,9,2024-06-01,1\n")
    assert gauge.period is None and "whole total" in warning
    (gauge,), _ = read("name,lat,lon,date,rain\nA,45,9,2023-01-05,1\n")
    assert gauge.period.start.date() == date(2023, 1, 5)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("layout", ["time", "newest first", "start,end"])
def test_local_time_through_both_clock_changes(read, day, layout):
    midnight = datetime.fromisoformat(f"{day}T00:00Z")
    periods = [minutes(n, n + 30, midnight) for n in range(-60, 180, 30)]
    rows = [
        f"A,45,9,{n % 3},"
        + ",".join(f"{t.astimezone(ROME):%F %R}" for t in (p.start, p.end)[layout != "start,end" :])
        for n, p in enumerate(periods)
    ]
    rows, header = (rows[::-1], "time") if layout == "newest first" else (rows, layout)
    gauges, _ = read("\n".join([f"name,lat,lon,rain,{header}", *rows]), zone=ROME)
    assert {g.period: g.amount_mm for g in gauges} == {p: n % 3 for n, p in enumerate(periods)}


def test_a_time_that_the_clocks_skipped_shows_a_wrong_zone(read):
    with pytest.raises(PolradError, match=r"line 2.*does not exist"):
        read("name,lat,lon,rain,time\nA,45,9,1,2024-03-31 02:30\n", zone=ROME)


def test_codes_and_bad_flags_are_no_rain_and_nothing_is_passed_over_in_silence(read):
    cells = ("999.9,ok", "99.99,", "700,", "5,suspect", "99.9,7")
    rows = [f"G{n},45,9,{cell},0.1,300" for n, cell in enumerate(cells)]
    gauges, warnings = read(
        "\n".join(["In inches", "name,lat,lon,rain,flag,scale,elevation", *rows])
    )
    assert [gauge.amount_mm for gauge in gauges] == [None, None, None, None, 99.9]
    for told in ("line 3 and 2 more", "line 6", "(7)", "column 'scale';", "'inches'"):
        assert told in " ".join(warnings)


def test_running_totals(read):
    rows = [f"A,45,9,2024-06-01 12:{n}0,{mm}" for n, mm in enumerate((10, 10.2, 11, 11, 12, 14))]
    text = "\n".join(["name,lat,lon,time,rain", *rows])
    assert "--cumulative" in read(text)[1][-1]
    gauges, _ = read(text + "\nA,45,9,2024-06-01 13:00,0", cumulative=True)
    assert [gauge.amount_mm for gauge in gauges] == [0.2, 0.8, 0, 1, 2, None]
    assert gauges[0].period == minutes(0, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,A,B\n{WIDE}", "--stations"),
        (long("name,x,y,time,rain", *ENDS, **UTM), "--gauge-crs"),
        ("name,lat,lon,wind\nA,45,9,3\n", "column for: amount"),
        ("name,lat,lon,time,rain\nA,45,9,2024-06-01 12:30,1\nB,45,9,,1\n", "line 3 has no time"),
    ],
)
def test_what_is_missing_is_named(read, text, message):
    with pytest.raises(PolradError, match=message):
        read(text)


def test_a_logger_is_summed_to_the_periods_and_a_hole_is_no_reading(read):
    times = [NOON + timedelta(minutes=n) for n in range(10, 91, 10) if n != 50]
    gauges, _ = read("\n".join(["name,lat,lon,time,rain", *(f"A,45,9,{t},1" for t in times)]))
    halves = [minutes(n, n + 30) for n in (0, 30, 60)]
    sums = {gauge.period: gauge.amount_mm for gauge in summed_to(halves, gauges)}
    assert sums == dict(zip(halves, (3, None, 3), strict=True))
    (first, *_) = summed_to([minutes(0, 15), minutes(15, 30)], gauges)
    assert (first.period, first.amount_mm) == (halves[0], 3)
