import numpy as np
import pytest

from rigid_tube_mpc.files.tables import read_table
from rigid_tube_mpc.simulation.traces import read_trace

TIMES, SPEEDS = [0, 0.5, 1, 1.5], [10, 10.5, 11.25, 12]
PLAIN = "time,speed\n0,10\n0.5,10.5\n1,11.25\n1.5,12\n"
ROWS = PLAIN.split("\n", 1)[1]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "drive.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def timed(*times, header="time,speed"):
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(times, SPEEDS, strict=True))])


def steady(times):
    return "time (s),speed (m/s)\n" + "".join(f"{time},10\n" for time in times)


FORMS = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": PLAIN.replace(",", "   "),
    "blanks and units": "Time (s) Speed (m/s)\n" + ROWS.replace(",", " "),
    "aligned names": "Test time   Lead speed\n" + ROWS.replace(",", "   "),
    "blanks and decimal commas": GERMAN.replace(";", " "),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": 'time,speed\n0,10\n"0,5","10,5"\n1,"11,25"\n"1,5",12\n',
    "three decimals": "time;speed\n0,000;10,000\n0,500;10,500\n1,000;11,250\n1,500;12,000\n",
    "separator hint": "sep=;\n" + GERMAN,
    "padded": PLAIN.replace(",", " , "),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in PLAIN.split()),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "upper case": PLAIN.upper(),
    "titles": "My drive\nDate,8,10,2019\nCars,2\n\n" + PLAIN,
    "units row": "time,speed\n[s],[m/s]\n" + ROWS,
    "comments": "# logger 2\n# " + PLAIN.replace("1,", "# a bump\n1,"),
    "blank rows": PLAIN.replace("\n", "\n\n,\n"),
    "footer": PLAIN + "\nAverage,10.9\nExported on Monday\n",
    "repeated header": PLAIN.replace("1,", "time,speed\n1,"),
    "repeated row": PLAIN.replace("0.5,10.5\n", "0.5,10.5\n" * 2),
    "no header": ROWS,
    "no header, and trailing separators": ROWS.replace("\n", ",\n"),
    "rows named with #": "lap,time,speed\n" + "".join(f"#1,{row}\n" for row in ROWS.split()),
    "ditto marks": "time,speed,note\n" + ROWS.replace("\n", ',"\n'),
    "text with a line break": 'note,time,speed\n"a,\nb",0,10\n,0.5,10.5\n,1,11.25\n,1.5,12\n',
    "stray quote": 'time,speed,note\n0,10,"a\n0.5,10.5,\n1,11.25,\n1.5,12,\n',
    "relative speed beside": "time,Velocity,RelativeVelocity\n" + ROWS.replace("\n", ",-3\n"),
    "other times beside": "time,speed,step_time\n" + ROWS.replace("\n", ",1\n"),
    "seconds since 1970": timed(1617024452.1, 1617024452.6, 1617024453.1, 1617024453.6),
    "milliseconds": timed(0, 500, 1000, 1500, header="time_ms,speed"),
    "grouped milliseconds": 'time (ms),speed\n0,10\n500,10.5\n"1,000",11.25\n"1,500",12\n',
    "clock through midnight": timed("23:59:59", "23:59:59.5", "00:00:00", "00:00:00.5"),
    "noon": timed("11:59:59 AM", "11:59:59.5 AM", "12:00:00 PM", "12:00:00.5 PM"),
    "ISO through a change of zone": timed(
        "2024-03-31T01:59:59+01:00",
        "2024-03-31T01:59:59.5+01:00",
        "2024-03-31T03:00:00+02:00",
        "2024-03-31T01:00:00.500Z",
    ),
    "local dates": timed(
        "01/02/24 23:59:59", "01/02/24 23:59:59.5", "02/02/24 0:00:00", "02/02/24 0:00:00.5"
    ),
    "month names": timed(*(f"4 Mar 2024 10:15:0{time}" for time in TIMES)),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_trace(write, text):
    trace = read_trace(write(text))
    assert (trace.time.tolist(), trace.speed.tolist()) == (TIMES, SPEEDS)


@pytest.mark.parametrize("last", ["2.O,12", "l.9,12", "2s,12"])
def test_a_mistyped_last_row_is_no_footer(write, last):
    with pytest.raises(ValueError, match="line 6, column 'time'"):
        read_trace(write(PLAIN + last))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_trace(write, encoding):
    assert read_trace(write("Fahrt nach Köln\n" + PLAIN, encoding)).speed.tolist() == SPEEDS


@pytest.mark.parametrize(
    ("head", "factor"),
    [
        ("time,Speed (km/h)", 1 / 3.6),
        ("time,speed_1_kph", 1 / 3.6),
        ("time,speed\ns,km/h", 1 / 3.6),
        ("All speeds in km/h\ntime,speed", 1 / 3.6),
        ("Limit in km/h\ntime,speed [mph]", 0.44704),
        ("X.TXT,A schedule\nTest Time, secs Target Speed, mph", 0.44704),
        ('X.TXT,A schedule\n"Test Time, secs Target Speed, mph",', 0.44704),
        ("cycSecs,cycMps", 1),
        ("CYCSECS,CYCMPH", 0.44704),
    ],
)
def test_a_stated_unit_is_used(write, head, factor):
    trace = read_trace(write(f"{head}\n{ROWS}"))
    assert trace.speed == pytest.approx(np.multiply(SPEEDS, factor))
    assert "states no unit" not in str(trace.remarks)


@pytest.mark.parametrize("title", ["", "The 65 mph test\n", "Braking in m/s^2\n"])
def test_a_unit_is_never_assumed_silently(write, title):
    path = write(title + PLAIN)
    assert "states no unit; took m/s" in read_trace(path).remarks[0]
    told = read_trace(path, unit="km/h")
    assert (told.speed[0], told.remarks) == (pytest.approx(10 / 3.6), [])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN.replace("12", "120"), {}, "line 5.*too fast for m/s.*--unit"),
        ("time,speed (mph)\n" + ROWS, {"unit": "km/h"}, "says mph, but --unit.*km/h"),
        ("In km/h or mph\n" + PLAIN, {}, "both km/h and mph"),
        ("time,speed (furlong/day)\n" + ROWS, {}, "not in a known unit"),
        (PLAIN, {"unit": "warp"}, "expected one of m/s, km/h, mph"),
        (PLAIN, {"column": "v9"}, "no column 'v9'. It has 'time', 'speed'"),
        (PLAIN, {"column": "time"}, "is the time"),
        ("time,v1,v2\n0,1,2\n1,1,2\n", {}, "several.*'v1', 'v2'.*--column"),
        ("time,v,v\n0,1,2\n1,1,2\n", {"column": "v"}, "columns 2 and 3"),
        ("a,speed\n" + ROWS, {}, "--time-column"),
        (timed(0, 1, 0.5, 2), {}, "line 4.*backwards"),
        (timed("10:00:00", "10:00:01", "09:00:02", "09:00:03"), {}, "line 4.*backwards"),
        (timed(0, 0, 1, 1), {}, "line 3.*two speeds.*--where.*--rate"),
        (timed(0, 0.1, 0.2, 2.3), {}, "line 5.*dropout of 2.1 s since line 4"),
        (timed(0, 100, 200, 300), {}, "unlikely in seconds"),
        (timed(45355.5, 45355.50001, 45355.50002, 45355.50003), {}, "If these are dates"),
        (timed(*(f"0{day}/02/24 10:00:0{day}" for day in (1, 2, 3, 4))), {}, "line 3.*date jumps"),
        (PLAIN.replace("10.5", "fast"), {}, "line 3.*'fast'"),
        (PLAIN.replace("0,10\n", "#REF!,10\n"), {}, "line 2.*'#REF!'"),
        (PLAIN.replace("12", "inf"), {}, "line 5.*finite"),
        (PLAIN.replace("10.5", "-4"), {}, "line 3.*got -4"),
        (PLAIN.replace("10.5", "10,5"), {}, "line 3: expected 2 cells, got 3"),
        ("time;speed\n0;10,500\n1;11,250\n", {}, "line 2.*could be 10.5 or 10500"),
        ("time,speed\n0,10\n", {}, "at least 2 rows"),
        ("time,speed\n", {}, "found none"),
        ("", {}, "found none"),
        ("PK\3\4\0\0" + "x" * 50, {}, "binary"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(write, text, options, message):
    with pytest.raises(ValueError, match=f"(drive.csv|--unit).*{message}"):
        read_trace(write(text), **options)


def test_options_pick_the_columns(write):
    path = write("a,b,Lead Speed [km/h],c\n5,0,36,1\n4,1,72,2\n")
    for column in ("lead speed", "LEAD_SPEED", "Lead Speed [km/h]", "3"):
        trace = read_trace(path, column, time_column="B")
        assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 1], pytest.approx([10, 20]))


def test_short_dropouts_are_bridged_with_a_remark(write):
    trace = read_trace(write("t,v (m/s)\n0,\n0.1,5\n0.2,5\n0.3,\n0.4,NaN\n0.5,6\n0.6,-0.02\n"))
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 0.1, 0.4, 0.5], [5, 5, 6, 0])
    assert "the longest 0.3 s, before line 7" in str(trace.remarks)


@pytest.mark.parametrize("step", [1, 10, 120])
def test_sparse_regular_files_have_no_dropouts(write, step):
    trace = read_trace(write(steady(range(0, 5 * step, step))))
    assert (trace.time[-1], trace.remarks) == (4 * step, [])


def test_any_numeric_column_can_be_read(write):
    table = read_table(write("Run 4\nTime;Gap;Note\n0;1.234,5;a\n1;;b\n2;\u22127,5;c\n"))
    np.testing.assert_array_equal(table.numbers("gap"), [1234.5, np.nan, -7.5])
    assert (table.lines, table.title) == ([3, 4, 5], "Run 4")


@pytest.mark.parametrize(
    ("name", "options", "seconds", "top_speed"),
    [
        ("cats_hard_brake.csv", {}, 100, 24.87),
        ("i24_radar_cruise.csv", {"unit": "km/h"}, 418.5, 34.78),
        ("openacc_dynamic_part16.csv", {"column": "Speed1"}, 119.9, 11.17),
        ("openacc_handling_part10.csv", {"column": "Speed5"}, 249.8, 23.08),
        ("uddscol.txt", {}, 1369, 25.35),
        ("us06col.txt", {}, 600, 35.90),
        ("wltc_3b.csv", {}, 1800, 36.47),
    ],
)
def test_published_traces_are_read_as_they_are(shared_data, name, options, seconds, top_speed):
    trace = read_trace(shared_data / "traces" / name, **options)
    assert (trace.time[-1], trace.speed.max()) == pytest.approx((seconds, top_speed), abs=0.005)
