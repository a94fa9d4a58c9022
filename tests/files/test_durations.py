"""Times in every notation, their units, and columns that only look like times."""

from datetime import date, datetime, time, timedelta
from io import BytesIO, StringIO

import pandas as pd
import pytest

from blockshop import InputError, load
from tests.files.samples import values, warnings_in, xlsx

SECONDS = {"h:mm:ss": 1, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


def seconds(instance):
    return [[round(time * SECONDS[instance.time_unit], 6) for time in row] for row in values(instance)]


SPELLINGS = {
    8640: [
        *("2h 24m", "2h24m", "2H 24M", "2h24", "2 h 24", "2 hrs, 24 mins", "2 hours and 24 minutes", "2h:24m"),
        *("2 Std. 24 Min.", "2 godz. 24 min", "2 ч 24 мин", "2小时24分钟", "2時間24分", "144m", "144 mn", "2:24 h"),
        *("PT2H24M", "PT144M", "PT2.4H", "PT2,4H", "pt2h24m", "P0DT2H24M0S", "P0Y0M0DT2H24M", "0 days 02:24:00"),
    ],
    93784: [
        *("1 days 02:03:04", "1 day, 2:03:04", "1 day 02:03:04", "1.02:03:04", "1 02:03:04", "+01 02:03:04.000000"),
        *("1d 2h 3m 4s", "1d 02:03:04", "P1DT2H3M4S", "26:03:04 h"),
    ],
    571.5: ["9:31.5", "0 days 00:09:31.500000", "9m 31.5s", "9 min 31 s 500 ms", "571500 ms", "PT9M31.5S"],
    571: ["9:31 min", "9m31", "9 min 31 sec"],
    1209600: ["2 weeks", "P2W", "14 days", "1 week 7 days"],
    86400: ["1 day", "1 days", "P1D"],
}


@pytest.mark.parametrize(("cell", "value"), [(cell, value) for value, cells in SPELLINGS.items() for cell in cells])
def test_a_duration_in_any_spelling(read, cell, value):
    for delimiter in ",;\t":
        text = f'Job|Cut|Weld\nA|15 min|"{cell}"\nB|"{cell}"|"{cell}"\n'.replace("|", delimiter)
        assert seconds(read(text)) == [[900, value], [value, value]]


def test_timedeltas_however_pandas_saves_them(read):
    table = [[2700, 92700], [0.5, 86400]]
    frame = pd.DataFrame(table, ["Gate", "Rail"], ["Cut", "Weld"]).apply(pd.to_timedelta, unit="s").rename_axis("Job")
    as_python = frame.map(lambda duration: str(duration.to_pytimedelta()))
    for text in (frame.to_csv(), frame.T.rename_axis("Station").to_csv(sep=";"), as_python.to_csv()):
        assert seconds(read(text)) == seconds(load(pd.read_csv(StringIO(text), sep=None, engine="python"))) == table
    assert seconds(read(frame.reset_index().to_string(index=False), "a.txt")) == table
    assert seconds(read(frame.reset_index().to_json(orient="records", date_format="iso"), "a.json")) == table


@pytest.mark.parametrize(
    ("text", "times", "is_told"),
    [
        ("Job,Cut (mm:ss),Weld [M:SS]\nA,09:31,75:02\n", [[571, 4502]], False),
        ("Job,Cut mm:ss,Weld_min:sec\nA,9:31,1:15:02\n", [[571, 4502]], False),
        ("Job,Cut,Weld\n,mm:ss,hh:mm\nA,9:31,1:15\n", [[571, 4500]], False),
        ("All times in mm:ss\nJob,Cut,Weld\nA,9:31,0\n", [[571, 0]], False),
        ("Station,A\nCut (mm:ss),9:31\nWeld (h:mm),1:15\n", [[571, 4500]], False),
        ("Station (mm:ss),A\nCut,9:31\nWeld,1:15\n", [[571, 75]], False),
        ("Job,Machine,Time (mm:ss)\nA,Cut,9:31\nA,Weld,1:15\n", [[571, 75]], False),
        ("Job Cut (mm:ss) Weld (mm:ss)\nA 9:31 1:15\n", [[571, 75]], False),
        ("Job,Cut (mm:ss),Weld (s)\nA,9:31,75\n", [[571, 75]], False),
        ("Job,Cut (mm:ss),Weld (mm:ss)\nA,0:09:00,0:12:00\n", [[540, 720]], False),
        ("Job,Cut (mm:ss),Weld (mm:ss)\nA,9:31,1:05:00\n", [[571, 3900]], False),
        ("Job,Cut (mm:ss),Weld\nA,9:31,1:15\n", [[571, 75]], True),
        ("Job,Cut (min),Weld (min)\nA,9:31,2\n", [[571, 120]], True),
        ("Job,Cut,Weld\nA,9:31.5,1:15\n", [[571.5, 75]], True),
        ("Job,Cut (mm:ss),Weld (mm:ss)\nA,09:31:00,00:45:00\nB,02:10:00,03:00:00\n", [[571, 45], [130, 180]], True),
        ("Job,Cut (mm:ss),Weld (mm:ss)\nA,9:31,25:30:00\n", [[571, 1530]], True),
    ],
)
def test_a_header_says_how_to_read_a_clock_time(read, caplog, text, times, is_told):
    assert seconds(read(text)) == times
    assert ("is read as" in caplog.text) == is_told
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Job,Cut [ms],Weld (sec)\nA,650,2\n", [[0.65, 2]]),
        ("JOB,CUT (MS),WELD (S)\nA,650,2\n", [[0.65, 2]]),
        ("Job,Cut\uff08ms\uff09,Weld\uff08s\uff09\nA,650,2\n", [[0.65, 2]]),
        ("Job,cut_ms,weld_s\nA,650,2\n", [[0.65, 2]]),
        ("Job,Cut (msec),Weld (min)\nA,650,2\n", [[0.65, 120]]),
        ("Job,Cut (µs),Weld (milliseconds)\nA,650,2\n", [[0.00065, 0.002]]),
        ("Job,Cut,Weld\n,ms,s\nA,650,2\n", [[0.65, 2]]),
        ("Job,Cut,Weld\nA,650ms,20 ms\n", [[0.65, 0.02]]),
        ("Job,Cure (weeks),Dry (day),Pack (h)\nA,1,1,2\n", [[604800, 86400, 7200]]),
        ("Station,A\nCut (ms),650\nWeld (s),2\n", [[0.65, 2]]),
        ("Station,A (ms),B (s)\nCut,650,2\n", [[0.65], [2]]),
        ("Station,Unit,A\nCut,ms,650\nWeld,s,2\n", [[0.65, 2]]),
        ("Job,Machine,Time,UoM\nA,Cut,1.5,HR\nA,Weld,20,MIN\n", [[5400, 1200]]),
        ("Job,Cut,Unit,Weld,Unit\nA,1.5,h,20,min\n", [[5400, 1200]]),
        ("Job,Cut,Weld,Unit\nA,1.5,2,h\nB,3,4,min\n", [[5400, 7200], [180, 240]]),
    ],
)
def test_mixed_units_are_converted(read, text, times):
    assert seconds(read(text)) == times


@pytest.mark.parametrize(
    ("name", "cell", "value"), [("Weld", "45 s", 45), ("Weld", "1:02:03", 3723), ("Weld (s)", 7, 7)]
)
def test_a_clock_time_beside_seconds_could_be_hours_or_minutes(read, name, cell, value):
    text = f"Job,Cut,{name}\nA,9:31,{cell}\n"
    with pytest.raises(InputError, match=r"9:31 in row 2, column 2.*--time-unit seconds.*--time-unit hours"):
        read(text)
    assert seconds(read(text, time_unit="seconds")) == [[571, value]]
    assert seconds(read(text, time_unit="hours")) == [[571 * 60, value]]


def test_a_table_all_in_milliseconds_keeps_its_numbers_until_a_unit_is_asked_for(read):
    text = "Job,Cut (ms),Weld (ms)\nA,650,20\n"
    assert (values(read(text)), read(text).time_unit) == ([[650, 20]], None)
    assert seconds(read(text, time_unit="seconds")) == [[0.65, 0.02]]


def test_names_that_resemble_units_are_none(read, caplog):
    instance = read("Job,H: Milling,MS,M: Saw (US),Belt (S),Period\nA,1,2,3,4,day\nB,1,2,3,5,week\n")
    assert (values(instance), instance.time_unit) == ([[1, 2, 3, 4], [1, 2, 3, 5]], None)
    assert "No unit" not in caplog.text


def formatted(number_format, *rows):
    def dress(sheet):
        for row in sheet.iter_rows(min_row=2, min_col=2):
            for cell in row:
                cell.number_format = number_format

    return xlsx([["Job", "Cut", "Weld"], *rows], dress)


@pytest.mark.parametrize("number_format", ["h:mm", "hh:mm:ss", "mm:ss", "h:mm AM/PM", "[h]:mm", 'd "days" h:mm;@'])
def test_a_workbook_holds_durations_of_days_in_any_format_of_time(read, number_format):
    workbook = formatted(number_format, ["A", 0.125, 1.125], ["B", 1, 60.5])
    assert seconds(read(workbook, "a.xlsx")) == [[10800, 97200], [86400, 5227200]]


def test_a_date_whose_format_hides_its_day_is_no_duration(read):
    assert read(formatted("h:mm", ["A", 0.125, 46450.5]), "a.xlsx").machines == ("Cut",)


def test_long_durations_that_pandas_took_for_dates(read):
    frame = pd.read_excel(BytesIO(formatted("h:mm", ["A", 0.125, 1.125], ["B", 2.5, 1.5])), engine="openpyxl")
    saved = BytesIO()
    frame.to_excel(saved, index=False, engine="openpyxl")
    for instance in (load(frame), read(frame.to_csv(index=False)), read(saved.getvalue(), "a.xlsx")):
        assert seconds(instance) == [[10800, 97200], [216000, 129600]]


def test_a_workbook_under_mm_ss(read):
    header = ["Job", "Cut (mm:ss)", "Weld (mm:ss)"]
    typed = xlsx([header, ["A", time(9, 31), timedelta(hours=25, minutes=30)]])
    true = xlsx([header, ["A", time(0, 9, 31), time(0, 25, 30)]])
    assert seconds(read(typed, "a.xlsx")) == seconds(read(true, "a.xlsx")) == [[571, 1530]]


UNREADABLE = [
    *("~15", "ca. 15", "approx 2 h", "10-15", "10 to 15 min", "15*", "10+5", "15 (20)", "5'30\"", "1½", "1 1/2 h"),
    *("1:75", "1:02:03:04", "12:45:00 AM", "15 minuts", "5 min/pc", "2 shifts", "P1M", "24m 2h", "1w 2d", "2H"),
    *("1/1/1900 3:00:00 AM", "01.01.1900 03:00", "1900-01-12 00:00:00"),
]


@pytest.mark.parametrize("cell", UNREADABLE)
def test_a_column_that_looks_like_times_is_never_left_out(read, cell):
    for text in (
        f"Job;Cut;Weld;Paint\nA;3;{cell};4\nB;5;{cell};6\n",
        f"Weld;Cut\n{cell};3\n",
        f"Station;A;B\nCut;3;{cell}\nWeld;5;{cell}\n",
    ):
        with pytest.raises(InputError, match=r"The time in row 2.* is .*(not a number|\[h\]:mm:ss)"):
            read(text)
    with pytest.raises(InputError, match=r"Takt is one of several that could hold the times.*\n  Racks is one"):
        read(f"Job;Machine;Takt;Racks\nA;Cut;{cell};2\nA;Weld;{cell};3\n", layout="long")
    assert read(f"Job;Cut;Weld\nA;3;{cell}\n", ignore="Weld").machines == ("Cut",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Job,Cut,Weld\nA,15 min,2 takte\n", r"\(Weld\) is '2 takte'"),
        ("Job,Cut,Weld\nA,2 ore lav 5,3 ore lav 1\nB,5 xyz 1,~4\n", "row 2"),
        ("Job,Cut,Weld\nA,0 days 00:45:00,-1 days +23:00:00\n", "negative"),
        ("Job,Cut,Weld\nA,0 days 00:45:00,NaT\n", "'NaT'"),
        ("Job,Cut (mm:ss)\nA,9.31\n", "its header says mm:ss"),
        ("Job,Cut (min),Cable\nA,3,5m\n", "minutes or metres.*--keep Cable"),
        ("Station,J1,J2\nCut,3,?\nWeld,5,?\n", r"row 2 \(Cut\), column 3"),
    ],
)
def test_other_faulty_times(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "cell",
    [
        *("RAL 9010", "12 kg", "10x20", "2 x 3 m", "5%", "$5", "#5", "W12", "4711-2", "03-04", "2027-03-04"),
        *("4 Mar 2027", "2:30 PM", "dry for 5 min", "24h express", "2nd", "12A", "2XL", "1:100", '12"', "1900-01-01"),
    ],
)
def test_other_text_with_digits_is_left_out(read, cell):
    for cut in ("3", "3 min"):
        assert read(f"Job;Cut;Extra\nA;{cut};{cell}\nB;{cut};{cell}\n").machines == ("Cut",)


def test_a_missing_date_of_a_database_is_no_duration(read):
    rows = [["Job", "Cut", "Sent", "Seen"], ["A", time(1), datetime(1900, 1, 1), date(2027, 3, 4)]]
    assert read(xlsx(rows), "a.xlsx").machines == ("Cut",)


@pytest.mark.parametrize(
    "text",
    [
        "Order,Wash (min),Coat (min),Racks\nA,13,41,4\n",
        "Order,Racks,Wash (min)\nA,4,13\n",
        "Order,Wash (min),Racks\nA,13,4\n",
        "Order,Wash (min),Racks,Coat (h)\nA,13,4,1\n",
        "Order,wash_s,coat_s,Racks\nA,13,41,4\n",
        "Order,Wash (min),Coat,Racks\nA,13,41 min,4\n",
        "Order,Wash,Coat,Racks\n,min,min,\nA,13,41,4\n",
        "Order,Wash (mm:ss),Coat (mm:ss),Racks\nA,13:00,41:00,4\n",
        "Station,A,B\nWash (min),13,5\nRacks,4,2\nCoat (min),41,6\n",
    ],
)
def test_a_column_with_no_unit_among_stations_with_one_is_refused(read, text):
    with pytest.raises(InputError, match=r"Racks is not named after a machine.*--keep Racks.*--ignore Racks"):
        read(text)
    assert "Racks" not in read(text, ignore="Racks").machines
    assert "Racks" in read(text, time_unit="minutes", keep="Racks").machines
    text = text.replace("Racks", "Zork")
    with pytest.raises(InputError, match=r"Zork has no unit.*--time-unit.*--ignore Zork"):
        read(text)
    assert "Zork" in read(text, time_unit="minutes").machines


@pytest.mark.parametrize(
    "text",
    [
        "Order,Wash,Dry (min),Coat\nA,13,5,41\n",
        "Times in minutes\nOrder,Dry (h),Bake (h),Coat\nA,1,2,41\n",
        "Order,Wash (min),Coat,Cure (min)\nA,13,0,9\n",
    ],
)
def test_a_unit_that_is_meant_for_all_is_taken_so(read, text):
    instance = read(text)
    assert ("Coat" in instance.machines, instance.time_unit) == (True, "minutes")


def test_a_column_in_another_kind_of_unit_is_left_out(read):
    assert read("Order,Wash (min),Oven (°C),Press [bar]\nA,13,200,6\n").machines == ("Wash (min)",)
