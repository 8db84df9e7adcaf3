"""Dates, times and steps, away from clock changes."""

from datetime import datetime, timedelta

import pytest

from profiles import ProfileError

START = datetime(2023, 5, 9)
HOURS = [START + timedelta(hours=hour) for hour in range(48)]
EXPECTED = {f"{time:%Y-%m-%dT%H:%M:%SZ}": 100 + at for at, time in enumerate(HOURS)}
HOUR = timedelta(hours=1)


def table(header: str, spell) -> str:
    return f"{header},load\n" + "".join(f"{spell(t)},{100 + at}\n" for at, t in enumerate(HOURS))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%dT%H",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y/%m/%d %H:%M",
        "%Y.%m.%d %H.%M",
        "%d.%m.%Y %H:%M Uhr",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%m-%d-%Y %I %p",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%d. Mai %Y %H:%M",
        "%d de mayo de %Y %Hh%M",
        '"%B %d, %Y %I:%M%p"',
        '"%a, %d %b %Y %H:%M:%S GMT"',
        "%a %d/%m/%Y %H:%M",
        "%Y年%m月%d日 %H时",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%d:%H%M",
        "%Y%m%dT%H%M%SZ",
        "%Y-%m-%d - %H:%M",
    ],
)
def test_the_usual_spellings_give_the_same_times(read, form):
    def spell(time):
        return form.encode("unicode_escape").decode()  # Windows formats ASCII only

    text = table("time", lambda t: t.strftime(spell(t)).encode().decode("unicode_escape"))
    assert read(text).to_dict() == EXPECTED


def ending(time: datetime) -> str:
    return f"{time:%Y-%m-%d},{time.hour + 1}"


LAYOUTS = {
    "unix seconds": ("timestamp", lambda t: (t - datetime(1970, 1, 1)) // timedelta(seconds=1)),
    "unix ms": ("time", lambda t: (t - datetime(1970, 1, 1)) // timedelta(milliseconds=1)),
    "serial": ("date", lambda t: round((t - datetime(1899, 12, 30)) / timedelta(days=1), 4)),
    "an offset": ("time", lambda t: f"{t - 5 * HOUR:%Y-%m-%d %H:%M}-05:00"),
    "a half-hour offset": ("time", lambda t: f"{t + 5.5 * HOUR:%d/%m/%Y %H:%M} +0530"),
    "an offset in the header": ("time (UTC+8)", lambda t: f"{t + 8 * HOUR}"),
    "a zone in the header": ("time [Europe/Paris]", lambda t: f"{t + 2 * HOUR}"),
    "a zone in the notes": ("Time zone: Asia/Tokyo\ntime", lambda t: f"{t + 9 * HOUR}"),
    "an export time in the notes": ("Exported 10:32 EDT\ntime", str),
    "a zone column": ("time,Time Zone", lambda t: f"{t - 4 * HOUR},EDT"),
    "standard time all year": ("time (EST)", lambda t: f"{t - 5 * HOUR}"),
    "date and time": ("date,time", lambda t: f"{t:%Y-%m-%d,%H:%M}"),
    "a date written once": ("date,hour", lambda t: f"{'' if t.hour else t.date()},{t.hour}"),
    "midnights and hours": ("date,hour", lambda t: f"{t.date()}T00:00:00,{t.hour}"),
    "hours from 0": ("date,hour", lambda t: f"{t:%Y%m%d},{t.hour}"),
    "hours from 1": ("Datum,Stunde", ending),
    "HE01": ("date,HE", lambda t: f"{t.date()},HE{t.hour + 1:02}"),
    "hhmm": ("date,time", lambda t: f"{t.date()},{t.hour * 100}"),
    "24:00": ("date,time", lambda t: f"{ending(t)}:00"),
    "00:00 for 24:00": ("date,time", lambda t: f"{t.date()},{t + HOUR:%H:%M}"),
    "ends by name": ("interval_end", lambda t: t + HOUR),
    "ends by the notes": ("Values are hour-ending\ntime", lambda t: t + HOUR),
    "inclusive ends": ("end", lambda t: t + HOUR - timedelta(minutes=1)),
    "parts": ("Year,Month,Day,Hour,Minute", lambda t: f"{t:%Y,%m,%d,%H,%M}"),
    "parts and periods": ("Year,Month,Day,Period", lambda t: f"{t:%Y,%b,%d},{t.hour + 1}"),
    "hour ranges": ("date,hours", lambda t: f"{t.date()},{t:%H} - {t + HOUR:%H}"),
    "tight ranges": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M}"),
    "inclusive ranges": ("date,time", lambda t: f"{t.date()},{t:%H:00–%H:59}"),
    "ISO ranges": ("interval", lambda t: f"{t:%Y-%m-%dT%H:%MZ}/{t + HOUR:%Y-%m-%dT%H:%MZ}"),
    "end before start": ("end,start", lambda t: f"{t + HOUR},{t}"),
    "from and to": ("date,from,to", lambda t: f"{t:%Y-%m-%d,%H:%M},{t + HOUR:%H:%M}"),
    "a time of publication": ("publishTime,time", lambda t: f"{t + 2 * HOUR}Z,{t}"),
    "a French header": ("Date et heure (PT60M)", str),
    "two named zones": ("start UTC+03:00,start UTC", lambda t: f"{t + 3 * HOUR},{t}"),
    "a drifting logger": ("time", lambda t: t + timedelta(seconds=t.hour % 3 - 1)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_usual_layouts_give_the_same_times(read, layout):
    assert read(table(*LAYOUTS[layout])).to_dict() == EXPECTED


@pytest.mark.parametrize(
    "names",
    [
        [str(hour) for hour in range(24)],
        [str(hour + 1) for hour in range(24)],
        [f"HE{hour + 1}" for hour in range(24)],
        [f"Hour {hour + 1} (MW)" for hour in range(24)],
        [f"{hour + 1}:00" for hour in range(24)],
        [f"{(hour + 1) % 24:02}:00" for hour in range(24)],
        [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
    ],
    ids=lambda names: names[-1],
)
def test_a_day_per_row_is_unfolded(read, names):
    lines = ["area,date," + ",".join(names) + ",total"]
    for day, area in ((0, "n"), (0, "s"), (1, "n"), (1, "s")):
        values = [100 + 24 * day + hour if area == "n" else 0 for hour in range(24)]
        lines.append(f"{area},2023-05-{9 + day:02},{','.join(map(str, values))},{sum(values)}")
    assert read("\n\n".join(lines), "--where", "area=N").to_dict() == EXPECTED
    with pytest.raises(ProfileError, match="--where area=n"):
        read("\n".join(lines))


def test_numbered_columns_beside_a_period_are_series_of_their_own(read):
    header = "Year,Month,Day,Period," + ",".join(map(str, range(1, 31)))
    rows = [f"{t:%Y,%m,%d},{t.hour + 1}" + f",{100 + at}" * 30 for at, t in enumerate(HOURS)]
    assert read("\n".join([header, *rows]), "--column", "7").to_dict() == EXPECTED


def test_intervals_may_be_numbered_within_the_hour(read):
    rows = [f"{ending(t)},{q},{97.5 + at + q}" for at, t in enumerate(HOURS) for q in (1, 2, 3, 4)]
    assert read("\n".join(["date,hour,interval,load", *rows])).to_dict() == EXPECTED


@pytest.mark.parametrize(
    ("layout", "cure", "options"),
    [
        (("time", lambda t: t + HOUR), "--label end", ["--label", "end"]),
        (("time", lambda t: f"{t:%Y-%m-%d %H}:59:59"), "--label end", ["--label", "end"]),
        (("local time", lambda t: t + HOUR * 2), "--timezone", ["--timezone", "Europe/Berlin"]),
        (("time (CET)", lambda t: t + HOUR * 2), "--timezone", ["--timezone", "Europe/Berlin"]),
        (("time (CST)", lambda t: t + HOUR * 8), "--timezone", ["--timezone", "asia/shanghai"]),
        (("date,n", ending), "--time-column n", ["--time-column", "n"]),
        (("a,b", lambda t: f"{t - 3 * HOUR},{t}"), "--time-column", ["--time-column", "b"]),
    ],
)
def test_times_that_read_two_ways_need_the_option(read, layout, cure, options):
    with pytest.raises(ProfileError, match=cure):
        read(table(*layout), "--column", "load")
    assert read(table(*layout), *options).to_dict() == EXPECTED


@pytest.mark.parametrize("name", ["Day-ahead", "Real-time load", "Interval kWh", "data"])
def test_values_are_not_mistaken_for_times(read, name):
    text = table(f"date,hour,{name}", lambda t: f"{ending(t)},{45_000.5 + t.hour}")
    assert read(text, "--column", "load").to_dict() == EXPECTED


def test_a_date_that_stays_past_midnight_is_refused(read):
    with pytest.raises(ProfileError, match="past midnight"):
        read(table("date,time", lambda t: f"{(t - 6 * HOUR).date()},{t:%H:%M}"))


def test_twelve_dates_could_be_days_or_months(read):
    text = "date,load\n" + "".join(f"01/{n:02}/2023,{n}\n" for n in range(1, 13))
    with pytest.raises(ProfileError, match=r'date_order = "dmy" \(--date-order dmy\)'):
        read(text)
    assert len(read(text, "--date-order", "mdy")) == 12 * 24
    assert len(read(text, "--date-order", "dmy")) == 365 * 24


def test_a_zone_in_the_file_outranks_the_option_and_says_so(read):
    values = read(table("time_utc", str), "--timezone", "Europe/Berlin")
    assert values.to_dict() == EXPECTED
    assert "timezone is not used" in values.attrs["warnings"]


def test_a_change_of_step_keeps_the_energy(read):
    times = HOURS[:24] + [HOURS[24] + quarter * HOUR / 4 for quarter in range(96)]
    rows = [f"{time},{100 if time.day == 9 else 25}" for time in times]
    values = read("\n".join(["time,load (MWh)", *rows]))
    assert list(values) == [100] * 48
    assert not values.attrs["warnings"]


def test_coarser_data_is_held(read):
    values = read("date,energy_mwh\n2023-05-19,48\n2023-05-20,72\n", "--step-minutes", "720")
    assert list(values) == [2, 2, 3, 3]
