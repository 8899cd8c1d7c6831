from fractions import Fraction

import pytest

from tests.instances.shops import cells, quietly, refusal, warned

MARCH = {"origin": "2026-03-02T06:00", "unit": "hours"}


@pytest.fixture
def column(saved):
    """A file with a job for each of the given cells."""

    def save(header, *given, separator=";"):
        more = [] if header.startswith("time") else ["1"]
        rows = [["job", "operation", "machine", *["time"] * len(more), header]]
        rows += [[f"J{i}", "1", "M", *more, f'"{cell}"'] for i, cell in enumerate(given)]
        return saved("".join(separator.join(row) + "\n" for row in rows))

    return save


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", "1/10"), ("2,5", "5/2"), ("0,125", "1/8"), ("1.234,5", "1234.5"), ("1,234.5", "1234.5"),
        ("1 500", "1500"), ("1'500", "1500"), ("1.000.000", "1000000"), ("1.5E+02", "150"), ("１２", "12"),
        ("0.30000000000000004", "3/10"), ("0.333333333333333", "1/3"), ("0:20", "1/3"), ("26:30", "26.5"),
        ("90 min", "1.5"), ("1,5 h", "1.5"), ("PT1H30M", "1.5"), ("1 day, 2:00:00", "26"),
    ],
)  # fmt: skip
def test_numbers_and_durations_are_exact(column, text, value):
    assert cells(quietly(column("time", text), unit="h"), "time") == [Fraction(value)]


def test_a_thousand_or_a_decimal(column):
    for text, separator in [("1,500", ","), ("1,500", ";"), ("1.500", ";"), ("1.500", "\t")]:
        assert "--decimal" in refusal(column("time", text, separator=separator))
    assert "faults" not in refusal(column("time", "1,500", "2,500"))
    assert cells(quietly(column("time", "1,500"), decimal="point"), "time") == [1500]
    assert cells(quietly(column("time", "1,500"), decimal=","), "time") == [1.5]
    assert cells(quietly(column("time", "1,500", "2,5")), "time") == [1.5, 2.5]
    assert cells(quietly(column("time", "1.125", separator=",")), "time") == [1.125]
    assert cells(warned("read as 1500", column("time", "1.500", "2,5")), "time") == [1500, 2.5]


def test_units(column, saved):
    assert cells(quietly(column("time (min)", "90"), unit="hours"), "time") == [1.5]
    assert cells(quietly(saved("job,operation,machine,time (h),due (days)\nA,1,M,1,2\n")), "due") == [48]
    assert cells(warned("hours and minutes", column("time", "1:30")), "time") == [1.5]
    assert "--unit" in refusal(column("time", "1:30", "45"))
    assert "h:mm:ss" in refusal(column("time (min)", "1:30"))
    warned("'weeks' is no unit", column("time (weeks)", "1"))
    warned("as --unit says", "example:flexible", unit="minutes")
    assert "Did you mean 'hours'" in refusal(column("time", "1"), unit="huors")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14 16:30", "2026-03-14T16:30:00", "14.03.2026 16:30", "14/3/26 16:30", "3/14/2026 4:30 PM",
        "2026/03/14 16:30", "14-Mar-2026 16:30", "Saturday, March 14, 2026 4:30 pm", "2026年3月14日 16:30",
        "14/03 16:30",
    ],
)  # fmt: skip
def test_dates(column, text):
    assert cells(quietly(column("due", text), **MARCH), "due") == [12 * 24 + 10.5]


def test_a_day_or_a_month(column):
    message = refusal(column("release", "03/04/2026"), **MARCH)
    assert all(part in message for part in ("line 2", "4 March 2026", "3 April 2026", "--date-order"))
    assert cells(quietly(column("release", "03/04/2026"), date_order="mdy", **MARCH), "release") == [42]
    assert cells(quietly(column("release", "03/04/2026", "03/13/2026"), **MARCH), "release") == [42, 258]
    assert "different orders" in refusal(column("release", "13/03/2026", "03/14/2026"), **MARCH)
    assert "no date under" in refusal(column("release", "03/14/2026"), date_order="dmy", **MARCH)
    assert "--date-order" in refusal(column("release", "1"), origin="03/04/2026", unit="hours")


def test_what_dates_need_and_mean(column):
    assert "--origin 2026-03-02T06:00 --unit hours" in refusal(column("due", "2026-03-14"))
    assert "--unit" in refusal(column("due", "2026-03-14"), origin="2026-03-02")
    assert "not a duration" in refusal(column("time", "2026-03-14"), **MARCH)
    assert "time of day" in refusal(column("release", "8:00"), **MARCH)
    assert "not a number or a date" in refusal(column("due", "2026-02-30"), **MARCH)
    assert cells(warned("00:00", column("due", "2026-03-02"), **MARCH), "due") == [-6]
    assert cells(quietly(column("release", "2026-02-01"), **MARCH), "release") == [0]


def test_time_zones(column):
    path = column("due", "2026-03-02T10:00Z")
    assert "time zone" in refusal(path, **MARCH)
    assert cells(quietly(path, origin="2026-03-02T06:00+01:00", unit="hours"), "due") == [5]
