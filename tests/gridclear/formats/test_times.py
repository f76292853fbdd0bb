"""Hours, dates and timestamps, however they are written, become periods in order of time."""

import io
import random
from datetime import datetime, time, timedelta

import pandas as pd
import pytest
import xlsxwriter

from gridclear.errors import InvalidInput
from gridclear.formats import Options, read_files, read_market

PLANTS = "id,mw,price\nWind,100,0\nGas,9000,50\n"


def tables(dates=None, **texts):
    files = {f"{name}.csv": text.encode() for name, text in ({"offers": PLANTS} | texts).items() if text}
    return read_files(files, options=Options(dates=dates))


def column(header, times, name="Demand (MW)", first=100):
    """Its values count up through the rows."""
    return f"{header},{name}\n" + "".join(f"{each},{first + at}\n" for at, each in enumerate(times))


def demand(imported):
    return imported["market"]["loads"][0]["series"]["mw"]


def ids(imported):
    return [period["id"] for period in imported["market"]["periods"]]


def lengths(imported):
    return [period.get("hours", 1) for period in imported["market"]["periods"]]


def stamps(start, count, step="h", form="%Y-%m-%d %H:%M", zone=None):
    return list(pd.date_range(start, periods=count, freq=step, tz=zone).strftime(form))


def on(day, times):
    return [f"{day},{each}" for each in times]


DAY = {
    "1 to 24": ("Hour", range(1, 25)),
    "0 to 23": ("Hour", range(24)),
    "hours": ("Hours", range(1, 25)),
    "HE": ("Interval", [f"HE{hour:02}" for hour in range(1, 25)]),
    "clock": ("Time", [f"{hour}:00" for hour in range(24)]),
    "to 24:00": ("Time", [f"{hour:02}:00" for hour in range(1, 25)]),
    "to 00:00": ("Time", [f"{hour % 24:02}:00" for hour in range(1, 25)]),
    "am and pm": ("Time", stamps("2025", 24, form="%I %p")),
    "ranges": ("MTU", [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)]),
    "to 59": ("Time", [f"{hour:02}:00 - {hour:02}:59" for hour in range(24)]),
    "short ranges": ("Hours", [f"{hour:02} - {(hour + 1) % 24:02}" for hour in range(24)]),
    "hundreds": ("Hour ending", [f"{hour:02}00" for hour in range(1, 25)]),
    "fractions": ("Time", [hour / 24 for hour in range(24)]),
    "iso": ("timestamp", stamps("2025-01-15", 24, form="%Y-%m-%dT%H:%M:%S")),
    "offsets": ("timestamp", stamps("2025-01-15", 24, form="%Y-%m-%d %H:%M:%S-05:00")),
    "no header": ("", stamps("2025-01-15", 24)),
    "day first": ("Date", stamps("2025-01-15", 24, form="%d/%m/%Y %H:%M")),
    "month first": ("Date", stamps("2025-01-15", 24, form="%m/%d/%y %I:%M %p")),
    "month names": ("Date", stamps("2025-01-15", 24, form="%d-%b-%Y %H:%M")),
    "endings": ("SETTLEMENTDATE", stamps("2025-01-15 01:00", 24, form="%Y/%m/%d %H:%M:%S")),
    "serial numbers": ("Date", [45672 + hour / 24 for hour in range(24)]),
    "date and hour": ("Date,Hour Ending", on("2025-01-15", range(1, 25))),
    "date and clock": ("Delivery Date,Hour Ending", on("01/15/2025", [f"{hour:02}:00" for hour in range(1, 25)])),
    "date once": ("Date,Hour", ["2025-01-15,0", *on("", range(1, 24))]),
    "parts": ("Year,Month,Day,Period", on("2025,1,15", range(1, 25))),
    "start and end": ("Start time,End time", [f"{hour:02}:00,{hour + 1:02}:00" for hour in range(24)]),
    "dated ranges": (
        "Time (CET/CEST)",
        map(
            " - ".join, zip(*(stamps(f"2025-01-15 0{at}:00", 24, form="%d.%m.%Y %H:%M") for at in (0, 1)), strict=True)
        ),
    ),
}
DAY = {name: (header, list(times)) for name, (header, times) in DAY.items()}


@pytest.mark.parametrize("name", DAY)
@pytest.mark.parametrize("other", ["1 to 24", "clock", "iso", "date and hour"])
def test_a_day_lines_up_however_it_is_written(name, other):
    header, *rows = column(*DAY[other], "Wind (MW)", first=1).splitlines()
    random.Random(1).shuffle(rows)
    imported = tables(demand=column(*DAY[name]), availability="\n".join([header, *rows]))
    assert demand(imported) == list(range(100, 124))
    assert imported["market"]["offers"][0]["series"] == {"max_mw": list(range(1, 25))}
    assert lengths(imported) == [1] * 24
    assert not any("missing" in warning for warning in imported["warnings"])


@pytest.mark.parametrize(
    ("header", "times", "first", "hours"),
    [
        ("Hour", range(1, 8761), "1", 1),
        (*DAY["to 24:00"], "00:00", 1),
        (*DAY["endings"], "2025-01-15 00:00", 1),
        (*DAY["offsets"], "2025-01-15 00:00-05:00", 1),
        (*DAY["date and hour"], "2025-01-15 H01", 1),
        ("Time", ["22:00", "23:00", "00:00", "01:00"], "22:00", 1),
        ("Time", stamps("2025-01-15", 8, "15min"), "2025-01-15 00:00", 0.25),
        ("Interval ending", stamps("2025-01-15 00:05", 8, "5min"), "2025-01-15 00:00", 1 / 12),
        ("Settlement Date,Settlement Period", on("15/01/2025", range(1, 5)), "2025-01-15 P01", 0.5),
        ("Date,Period", on("2025-01-15", range(1, 97)), "2025-01-15 P01", 0.25),
        ("Period", range(1, 49), "1", 0.5),
        ("snapshot", range(48), "0", 1),
        ("Date,Hour,Interval", [f"2025-01-15,{h},{q}" for h in (1, 2) for q in (1, 2, 3, 4)], "2025-01-15 P01", 0.25),
        ("Hour,Minute", [f"{hour},{minute}" for hour in (7, 8) for minute in (0, 30)], "07:00", 0.5),
        ("Hour,Weekday", [f"{hour + 1},{'MTWRFSU'[hour // 24 % 7]}" for hour in range(200)], "1", 1),
        ("Day,Hour", [f"{day},{hour}" for day in (1, 2) for hour in (1, 2, 3)], "1 H01", 1),
        ("Season,Hour", [f"{day},{hour}" for day in ("Winter", "Summer") for hour in (1, 2)], "Winter H01", 1),
        ("Date", stamps("2025-01-30", 4, "D", "%Y-%m-%d"), "2025-01-30", 24),
        ("Date", stamps("2025-01-06", 4, "7D", "%d.%m.%Y"), "2025-01-06", 168),
        ("Month", ["Jul 2025", "Aug 2025"], "2025-07", 744),
        ("Month", ["July", "August"], "July", 744),
        ("Year,Month", ["2024,12", "2025,1"], "2024-12", 744),
        ("Period,Hours", ["peak,12", "night,12"], "peak", 12),
        ("Block,Hours", ["Peak,500", "Base,500"], "Peak", 500),
        ("Hour,Weight", ["1,365", "2,365"], "1", 365),
        ("Time,Duration (min)", ["00:00,20", "01:00,20"], "00:00", 1 / 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ids_and_lengths(header, times, first, hours):
    imported = tables(demand=column(header, times))
    assert (ids(imported)[0], set(lengths(imported))) == (first, {hours})
    assert demand(imported) == list(range(100, 100 + len(times)))


def test_hours_may_become_quarter_hours():
    times = stamps("2025-09-30 20:00", 4) + stamps("2025-10-01", 4, "15min")
    assert lengths(tables(demand=column("Time", times))) == [1] * 4 + [0.25] * 4


def berlin(day, count, form, step="h"):
    return stamps(day, count, step, form, "Europe/Berlin")


LONG_DAY = {
    "offsets": ("Time", berlin("2025-10-26", 25, "%Y-%m-%dT%H:%M%z")),
    "zones": ("Time", berlin("2025-10-26", 25, "%Y-%m-%d %H:%M %Z")),
    "a column of zones": ("Time Stamp,Time Zone", berlin("2025-10-26", 25, "%Y-%m-%d %H:%M,%Z")),
    "repeated": ("Time", berlin("2025-10-26", 25, "%d.%m.%Y %H:%M")),
    "numbered through": ("Date,Hour", on("2025-10-26", range(1, 26))),
    "25 in its place": ("Date,HE", on("2025-10-26", [1, 2, 3, 25, *range(4, 25)])),
    "letters": ("Date,Hour", on("2025-10-26", [1, 2, "3A", "3B", *range(4, 25)])),
    "star": ("Date,HE", on("2025-10-26", ["01", "02", "03", "03*", *range(4, 25)])),
    "flag": ("Date,HE,DSTFlag", on("2025-10-26", ["1,N", "2,N", "3,N", "3,Y", *(f"{h},N" for h in range(4, 25))])),
    "beside UTC": (
        "datetime_beginning_utc,datetime_beginning_local",
        list(
            map(",".join, zip(stamps("2025-10-25 22:00", 25), berlin("2025-10-26", 25, "%Y-%m-%d %H:%M"), strict=True))
        ),
    ),
    "no date": ("Hour", [1, 2, 3, 3, *range(4, 25)]),
}
SHORT_DAY = {
    "offsets": ("Time", berlin("2025-03-30", 23, "%Y-%m-%dT%H:%M%z")),
    "skipped": ("Time", berlin("2025-03-30", 23, "%d.%m.%Y %H:%M")),
    "numbered through": ("Date,Hour", on("2025-03-30", range(1, 24))),
    "no third hour": ("Date,HE", on("2025-03-30", [1, 2, *range(4, 25)])),
}


@pytest.mark.parametrize(
    ("day", "name"), [(day, name) for day in (LONG_DAY, SHORT_DAY) for name in day], ids=lambda each: str(each)[:20]
)
def test_days_of_23_and_25_hours_keep_each_hour(day, name):
    count = len(day[name][1])
    for wind in ("", column(*day["offsets"], "Wind (MW)", first=1)):
        imported = tables(demand=column(*day[name]), availability=wind)
        assert demand(imported) == list(range(100, 100 + count))
        assert lengths(imported) == [1] * count
        assert not any("missing" in warning for warning in imported["warnings"])


def test_a_long_day_of_quarter_hours_keeps_its_order():
    imported = tables(demand=column("Time", berlin("2025-10-26", 104, "%Y-%m-%d %H:%M", "15min")))
    assert (demand(imported), set(lengths(imported))) == (list(range(100, 204)), {0.25})
    assert ids(imported)[11:13] == ["2025-10-26 02:45", "2025-10-26 02:00*"]


@pytest.mark.parametrize("times", [range(1, 26), range(1, 24)])
def test_a_numbered_day_of_another_length_leaves_no_gap_before_the_next(times):
    day, following = ("2025-10-26", "2025-10-27") if len(times) == 25 else ("2025-03-30", "2025-03-31")
    imported = tables(demand=column("Date,Hour", on(day, times) + on(following, range(1, 25))))
    assert demand(imported) == list(range(100, 124 + len(times)))
    assert not any("missing" in warning for warning in imported["warnings"])


def test_a_repeated_hour_of_offers_is_not_taken_for_more_blocks():
    times = berlin("2025-10-26", 25, "%Y-%m-%d %H:%M")
    rows = [f"{each},A,10,{at}\n{each},A,10,{at + 50}\n" for at, each in enumerate(times)]
    [offer] = tables(offers="Time,id,mw,price\n" + "".join(rows))["market"]["offers"]
    assert [[block["price"] for block in each["blocks"]] for each in offer["series"]["curve"]] == [
        [at, at + 50] for at in range(25)
    ]


def test_the_empty_place_of_a_skipped_hour_is_no_period():
    text = column("Time", stamps("2025-03-30", 24)).replace(",102\n", ",\n")
    assert len(demand(tables(demand=text))) == 23


def test_an_ambiguous_date_is_named_until_something_settles_it():
    text = column("Date,Hour", ["01/02/2025,1", "02/01/2025,1"])
    with pytest.raises(InvalidInput, match=r"row 2, column A.*'01/02/2025' could be 1 February.*2 January.*dates=day-"):
        tables(demand=text)
    assert demand(tables("day-first", demand=text)) == [101, 100]
    assert demand(tables("month-first", demand=text)) == [100, 101]
    assert demand(tables(demand=text + "13/02/2025,1,7")) == [101, 100, 7]
    wind = column("Date,Hour", ["2025-02-01,1", "2025-02-01,2"], "Wind (MW)", first=1)
    assert ids(tables(demand=column("Date,Hour", on("01/02/2025", (1, 2))), wind=wind))[0] == "2025-02-01 H01"


def test_a_gap_is_named():
    imported = tables(demand=column("Time", ["00:00", "01:00", "02:00", "05:00", "06:00"]))
    assert lengths(imported) == [1] * 5
    assert any("missing after '02:00'" in warning for warning in imported["warnings"])


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"demand": column("Hour", [1, 2, 2, 3])}, r"row 4.*period '2' is repeated.*row 3"),
        ({"demand": column("Hour", [*range(24), *range(24)])}, "row 26.*is repeated"),
        ({"demand": column("Time", berlin("2025-10-26", 25, "2025-07-15 %H:%M"))}, "'2025-07-15 02:00' is repeated"),
        ({"demand": column("Hour", [1, 2, "noon", 4])}, "row 4, column A.*'noon' is not a date"),
        ({"demand": column("Date", ["2025-02-28", "2025-02-30"])}, "row 3.*'2025-02-30' is not a date"),
        ({"demand": column("Date", ["13/01/2025", "01/14/2025"])}, "'13/01/2025' has the day first"),
        ({"demand": column("Date", ["13/01/2025", "14/01/2025"]), "dates": "month-first"}, "with the month first"),
        ({"demand": column("Period,Hours", ["a,1", "b,0"])}, "row 3, column B.*above 0"),
        ({"demand": column("Hour", range(1, 25)), "wind": column("Hour", range(1, 24), "Wind (MW)")}, "lacks.*'24'"),
        (
            {"demand": column(*DAY["iso"]), "wind": column("Time", stamps("2025-01-16", 24), "Wind (MW)")},
            "'wind.csv' lacks the period '2025-01-15 00:00' of file 'demand.csv'",
        ),
        (
            {"demand": column("Time", stamps("2025", 8, "30min")), "wind": column("Hour", range(4), "Wind (MW)")},
            "lacks the period '2025-01-01 00:30'",
        ),
        (
            {"demand": column("Time (UTC)", DAY["iso"][1]), "wind": column("Time (CET)", DAY["iso"][1], "Wind (MW)")},
            "one time zone",
        ),
    ],
    ids=range(12),
)
def test_bad_times_are_named(texts, words):
    with pytest.raises(InvalidInput, match=words):
        tables(**texts)


def test_instants_line_up_across_time_zones():
    utc = column("Time", stamps("2025-01-14 23:00", 3, form="%Y-%m-%dT%H:%MZ"), "Wind (MW)", first=1)
    imported = tables(demand=column("Time", berlin("2025-01-15", 3, "%Y-%m-%dT%H:%M%z")), wind=utc)
    assert (demand(imported), imported["market"]["offers"][0]["series"]) == ([100, 101, 102], {"max_mw": [1, 2, 3]})


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (lambda hour: [datetime(2025, 1, 15) + timedelta(hours=hour, milliseconds=-hour)], "2025-01-15 00:00"),
        (lambda hour: [datetime(2025, 1, 15), time(hour)], "2025-01-15 00:00"),
        (lambda hour: [datetime(2025, 1, 15), hour + 1], "2025-01-15 H01"),
        (lambda hour: [timedelta(hours=hour + 1)], "00:00"),
    ],
)
def test_a_workbooks_dates_and_times(cells, first):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet("Load")
        sheet.write_row(0, 0, [*("Date", "Hour")[: len(cells(0))], "MW"])
        for hour in range(24):
            sheet.write_row(hour + 1, 0, [*cells(hour), 100 + hour])
    imported = read_market(saved.getvalue())
    assert (ids(imported)[0], demand(imported), set(lengths(imported))) == (first, list(range(100, 124)), {1})
