"""The same data, saved in each ordinary way, gives the same values in the same hours."""

from datetime import timedelta

import pytest

from labcal.files.readers import frames
from tests.files.readers.support import (
    TIMES,
    VALUES,
    at,
    days,
    lines,
    load,
    question,
    values,
    window,
    xls,
    xlsx,
)

ISO = "{t:%Y-%m-%dT%H:%M},{v}"
PLAIN = lines(ISO)
PAIRS = list(zip(TIMES, VALUES, strict=True))
HOURS = ",".join(map(str, range(24)))
WIDE = {code: code + 0xFEE0 for code in map(ord, "0123456789.-:")}


def stamped(stamp):
    return "time,NO2\n" + "".join(f"{stamp(t)},{'' if v is None else v}\n" for t, v in PAIRS)


def dated(form):
    return lines('"{t:' + form + '}",{v}')


WAYS = {
    "plain": PLAIN,
    "CRLF": lines(ISO, end="\r\n"),
    "CR": lines(ISO, end="\r"),
    "doubled CR": lines(ISO, end="\r\r\n"),
    "no last newline": PLAIN.strip(),
    "blank lines": lines(ISO, end="\n\n"),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": lines("{t:%F}  {t:%H:%M}   {v}", "date time NO2", gap="NA"),
    "spaces, one name for the stamp": lines("{t:%F %H:%M} {v}", gap="NA", header="time NO2"),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "decimal commas": lines("{t:%d.%m.%Y %H:%M};{v}", "Zeit;NO2", mark=","),
    "quoted decimal commas": lines('{t:%F %T},"{v}"', mark=","),
    "all quoted": lines('"{t:%F %T}","{v}"', '"time","NO2"'),
    "padded": lines(" {t:%F %T} ,  {v} ", " time , NO2 "),
    "guarded from the spreadsheet": lines('="{t:%F %T}",\'{v}'),
    "trailing delimiters": lines(ISO + ",,", "time,NO2,,"),
    "leading empty column": lines("," + ISO, ",time,NO2"),
    "value first": lines("{v},{t:%F %T}", "NO2,time"),
    "row numbers": lines("{n}," + ISO, "No,time,NO2"),
    "unnamed row numbers": lines("{n}," + ISO, ",time,NO2"),
    "unnamed stamps": lines(ISO, ",NO2"),
    "station and place": lines("A1,52.5,13.4," + ISO, "station,latitude,longitude,time,NO2"),
    "no header": lines(ISO, ""),
    "title and footer": "Station 4, hourly\n\n" + PLAIN + "\nMean,12.3\nEnd\n",
    "title, no header": "Station 4\n" + lines(ISO, ""),
    "dates in the titles": "From,2024-03-12\nTo,2024-03-14\n" + lines("{v},{t:%F %T}", "NO2,time"),
    "a date as the title": "2024-04-02,exported\n" + PLAIN,
    "comments": "# logger 7\n# firmware 2,1\n" + PLAIN,
    "unit row": lines(ISO, "time,NO2\n,µg/m³"),
    "rows of units and kinds": lines("{t:%F %T},{n},{v}", "TIMESTAMP,RECORD,NO2\nTS,RN,ppb\n,,Avg"),
    "header of two lines": lines(ISO, 'time,"NO2\n(ppb)"'),
    "repeated header": PLAIN.replace("2024-03-13T00", "time,NO2\n2024-03-13T00"),
    "daily means between": PLAIN.replace("2024-03-13T00", "Daily mean,12\n2024-03-13T00"),
    "newest first": "time,NO2\n" + "\n".join(PLAIN.split()[:0:-1]),
    "sorted by value": "time,NO2\n" + "\n".join(sorted(PLAIN.split()[1:], key=lambda r: r[17:])),
    "gaps as absent rows": "\n".join(row for row in PLAIN.split() if not row.endswith(",")),
    "overlapping exports": PLAIN + "\n".join(PLAIN.split()[-9:]),
    "full-width": PLAIN.replace("NO2", "二氧化氮").translate(WIDE),
    "minus signs": PLAIN.replace(",-", ",−"),
    "exponents": lines(ISO).replace(",0.25", ",2.5E-01"),
    "units in cells": PLAIN.replace("5\n", "5 ppb\n"),
    **{f"gaps as {gap}": lines(ISO, gap=gap) for gap in ("NA", "NaN", "-", "#N/A", "No data")},
    **{f"gaps as {gap}": lines(ISO, gap=gap) for gap in ("-200", "-999", "9999", "-9999.000")},
    **{f"gaps as {gap}": lines(ISO, gap=gap) for gap in ("999.9", "9.99e37", "41#", "7.5x", "3A")},
    **{name: lines(ISO, "时间,浓度").encode(name) for name in ("utf-8-sig", "utf-16", "gbk")},
    **{name: PLAIN.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32")},
    "big5": lines(ISO, "時間,濃度").encode("big5"),
    "cp1251": lines(ISO, "Время,Диоксид азота").encode("cp1251"),
    **{
        form: dated(form)
        for form in (
            *("%Y/%m/%d %H:%M:%S", "%F %T.000", "%FT%TZ", "%FT%T+08:00", "%F %T -0500"),
            *(
                "%F %T UTC",
                "%d/%m/%Y %H:%M",
                "%m/%d/%Y %I:%M %p",
                "%m/%d/%y %H:%M",
                "%d.%m.%y %H:%M",
            ),
            *("%d-%b-%Y %H:%M", "%b %d, %Y %I:%M:%S %p", "%d %B %Y %H:%M", "%a, %d %b %Y %T GMT"),
            *("%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%Y%m%d %H:%M", "%F %H", "%H:%M %d.%m.%Y"),
        )
    },
    "unpadded": stamped(lambda t: f"{t.year}/{t.month}/{t.day} {t.hour}:00"),
    "Chinese": stamped(lambda t: f"{t.year}年{t.month}月{t.day}日{t.hour}时"),
    "midnight without a time": PLAIN.replace("T00:00", ""),
    "seconds that wander": stamped(lambda t: t + timedelta(seconds=t.hour % 3 - 1)),
    "last seconds": stamped(lambda t: t + timedelta(seconds=3599)),
    "serial numbers": stamped(lambda t: f"{(t - at('1899-12-30')) / timedelta(1):.5f}"),
    "Unix time": stamped(lambda t: (t - at("1970-01-01")) // timedelta(seconds=1)),
    "date and time": lines("{t:%F},{t:%H:%M},{v}", "Date,Time,NO2"),
    "time and date": lines("{t:%H:%M},{t:%F},{v}", "Time,Date,NO2"),
    "date and time, no header": lines("{t:%F},{t:%H:%M},{v}", ""),
    "date at midnight, and time": lines("{t:%F} 00:00:00,{t:%T},{v}", "Date,Time,NO2"),
    "dotted times": lines("{t:%d/%m/%Y};{t:%H.%M.%S};{v};;", "Date;Time;NO2;;", gap="-200,0"),
    "start, end and a third time": lines("{t},{e},{v},2024-04-01 10:00", "Start,End,NO2,Result"),
    "row numbers as R writes them": lines('"{n}","{t}",{v}', '"date","NO2"', gap="NA"),
    "beside a class of the air": lines(ISO + ",Good", "time,NO2,class").replace("Good", "Bad", 30),
    "date and HHMM": lines("{t:%Y%m%d},{t.hour}00,{v}", "Date,Time,NO2"),
    "date and hour": lines("{t:%F},{t.hour},{v}", "日期,小时,NO2"),
    "hours 1 to 24": lines("{t:%F},{h},{v}", "Date,Hour,NO2"),
    "24:00": lines("{t:%F} {h:02}:00,{v}"),
    "00:00 for 24:00": lines("{t:%F},{e:%H:%M},{v}", "Date,Time,NO2"),
    "hour ending, in the title": "All data GMT hour ending\n" + lines("{e:%F %T},{v}"),
    "ranges": lines("{t:%F},{t:%H:%M}-{e:%H:%M},{v}", "Date,Time,NO2"),
    "ranges with spaces": lines("{t:%F %H:%M} - {e:%H:%M},{v}"),
    "start and end": lines("{t:%F %T},{e:%F %T},{v}", "Start,End,Value"),
    "a date, from and to": lines("{t:%F},{t:%H:%M},{e:%H:%M},{v}", "Date,From,To,NO2"),
    "ends alone": lines("{e:%F %T},{v}", "End time,NO2"),
    "parts": lines("{t.year},{t.month},{t.day},{t.hour},{v}", "year,month,day,hour,NO2"),
    "parts and totals": lines("{t:%Y,%m,%d,%H},{v}", "year,month,day,hour,NO2")
    + "Total,216,936,828,840",
    "a station in two cases": lines("Kiel," + ISO, "site,time,NO2").replace("Kiel", "KIEL", 1),
    "parts, day first": lines("{t:%d,%m,%Y,%H,%M},{v}", "День,Месяц,Год,Час,Минута,NO2"),
    "parts, no header": lines("{t:%Y,%m,%d,%H},{v}", ""),
    "parts with minutes, no header": lines("{t:%Y,%m,%d,%H,%M},{v}", ""),
    "days": days("{t:%F},{cells}", "date," + HOURS),
    "days, 1 to 24": days("{t:%F},{cells}", "date," + ",".join(f"H{h:02}" for h in range(1, 25))),
    "days with a mean": days("{t:%F},{cells},12", "date," + HOURS + ",mean"),
    "days, no header": days("{t:%F},{cells}", ""),
    "days with flags": days("{t:%F}\t{cells}", "", "{v}\t{ok}", gap="-9999.000", join="\t"),
    "days in parts, with flags": days(
        "{t:%Y,%m,%d},{cells}",
        "ano,mes,dia," + ",".join(f"H{h:02},V{h:02}" for h in range(1, 25)),
        "{v},{ok}",
    ),
    "xlsx": xlsx(Data=[("time", "NO2"), *PAIRS]),
    "xlsx with notes": xlsx(Notes=[["Station 4"]], Data=[["Title"], [], ("time", "NO2"), *PAIRS]),
    "xlsx of text": xlsx(Data=[row.split(",") for row in PLAIN.split()]),
    "xlsx, date and time": xlsx(
        Data=[("Date", "Time", "NO2"), *((t.date(), t.time(), v) for t, v in PAIRS)]
    ),
    "xlsx, 24:00": xlsx(
        Data=[("Date", "Time", "NO2")]
        + [(t.date(), timedelta(hours=t.hour + 1), v) for t, v in PAIRS]
    ),
    "xlsx, merged dates": xlsx(
        Data=[("Date", "Time", "NO2")]
        + [(None if t.hour else t.date(), t.time(), v) for t, v in PAIRS]
    ),
    "xls": xls([("time", "NO2"), *PAIRS]),
    "xls, date and time": xls(
        [("Date", "Time", "NO2"), *((t.date(), t.time(), v) for t, v in PAIRS)]
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_same_data_gives_the_same_values(way):
    assert values(WAYS[way]) == VALUES


@pytest.mark.parametrize(
    "way",
    [
        "plain",
        "CRLF",
        "all quoted",
        "decimal commas",
        "24:00",
        "%m/%d/%Y %I:%M %p",
        "%d %B %Y %H:%M",
        "midnight without a time",
        "%F %T -0500",
    ],
)
def test_a_long_file_is_read_like_a_short_one(way):
    header, rows = WAYS[way].split("\n", 1)
    earlier = "".join(rows.replace("2024", str(year)) for year in range(1930, 2024))
    series = load(f"Title\n\n{header}\n{earlier}\n{rows}End\n")

    window = series.within(TIMES[0], TIMES[-1])
    assert window.values[:5].tolist() == VALUES[:5]
    assert window.rows[0] == 3 + 94 * 72 + 2


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("gb18030", "氮氧化物"),
        ("gb18030", "NO2(μg/m3)"),
        ("cp950", "氮氧化物"),
        ("cp1251", "Оксид углерода"),
        ("cp1250", "Stężenie tlenków azotu, średnia"),
        ("cp1250", "Oxid dusičitý, měření"),
        ("cp1252", "NO2 µg/m³"),
        ("cp1252", "Dioxyde d'azote, données validées"),
        ("cp1252", "Luftqualität München"),
    ],
)
def test_a_given_encoding_is_used(encoding, name):
    content = lines("{t:%F %T};{v}", f"time;{name}").encode(encoding)
    facts = load(content, encoding=encoding).facts

    assert (facts["column"], facts["encoding"]) == (name, encoding)
    assert "encoding" not in facts["assumed"]


@pytest.mark.parametrize(
    ("encoding", "name", "found"),
    [
        ("gbk", "二氧化氮浓度(μg/m3)", "gb18030"),
        ("cp950", "氮氧化物", "big5hkscs"),
        ("cp1251", "Оксид углерода", "cp1251"),
        ("cp932", "二酸化窒素の濃度", "cp932"),
    ],
)
def test_names_come_out_of_their_code_page(encoding, name, found):
    facts = load(lines("{t:%F %T};{v}", f"time;{name}").encode(encoding)).facts

    assert (facts["column"], facts["encoding"]) == (name, found)
    assert "encoding" in facts["assumed"]


def test_a_stray_byte_is_asked_about():
    asked = question(lines(ISO, "Zeit (MEZ·),NO₂ µg/m³ stündlich geprüft").encode() + b"\xe9")

    assert (asked.option, asked.text.en[:7]) == ("encoding", "Row 74:")


@pytest.mark.parametrize("way", ["plain", "CRLF", "all quoted", "padded", "date and time", "days"])
def test_a_file_in_compressed_batches_is_read_like_any_other(way, monkeypatch):
    for name, size in {"LONG_ROWS": 2, "SAMPLE_BYTES": 100, "_BATCH_BYTES": 150}.items():
        monkeypatch.setattr(frames, name, size)

    assert values(WAYS[way]) == VALUES


def test_messages_quote_the_cells_of_a_compressed_file(monkeypatch):
    for name, size in {"LONG_ROWS": 2, "SAMPLE_BYTES": 100, "_BATCH_BYTES": 150}.items():
        monkeypatch.setattr(frames, name, size)

    asked = question(PLAIN + "2024-03-13T01:00,7.5\n")
    assert "Rows 27 and 74: “2024-03-13T01:00” has two values, 3.5 and 7.5" in asked.text.en
    short = lines("{t:%F %T},{v},60", "time,NO2,O3").replace("01:00:00,3.5,", "01:00:00,")
    assert question(short, column="NO2").rows == (27,)


@pytest.mark.parametrize(
    ("encoding", "header", "unit"),
    [
        ("cp1252", "Zeit;NO2 [µg/m³]", "µg/m³"),
        ("gbk", "time;NO2(μg/m3)", "µg/m³"),
        ("big5", "time;NO2\n;μg/m3", "µg/m³"),
        ("gbk", "time;NO2\n;μmol/mol", "µmol/mol"),
    ],
)
def test_a_unit_that_a_wrong_guess_has_garbled_is_asked_about(encoding, header, unit):
    content = lines("{t:%F %T};{v}", header).encode(encoding)

    assert "garbled" in question(content).text.en
    assert window(content, encoding=encoding).unit == unit
