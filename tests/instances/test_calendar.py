"""The calendar is held to a walk through the days, half an hour at a time."""

import json
import random
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from blockshop import InputError
from blockshop.instances.calendar import Calendar, Shift, shifts_as_text, shifts_of

STEP = timedelta(minutes=30)
HOUR = timedelta(hours=1)
MONDAY = datetime(2027, 3, 1)
WEEKS = [  # at whose end the clocks change, in Lord Howe by half an hour
    (None, MONDAY),
    ("Europe/Berlin", datetime(2027, 3, 22)),
    ("Europe/Berlin", datetime(2027, 10, 25)),
    ("Australia/Lord_Howe", datetime(2027, 3, 29)),
]


def random_periods(rng, monday):
    begins = [monday + rng.randrange(-48, 14 * 48) * STEP for _ in range(rng.randrange(4))]
    return [(begin, begin + rng.randint(1, 60) * STEP) for begin in begins]


def is_open(shifts, closed, extra, stops, wall):
    midnights = [datetime(wall.year, wall.month, wall.day) - timedelta(back) for back in (0, 1, 2)]
    is_in_shift = any(
        weekday == midnight.weekday() and midnight.date() not in closed and begin <= wall - midnight < end
        for midnight in midnights
        for weekday, begin, end in shifts
    )
    return (is_in_shift or any(a <= wall < b for a, b in extra)) and not any(a <= wall < b for a, b in stops)


@pytest.mark.parametrize("seed", range(24))
def test_a_calendar_equals_a_walk_through_the_days(seed):
    rng = random.Random(seed)
    zone, monday = WEEKS[seed % len(WEEKS)]
    begins = [rng.randrange(60) * STEP for _ in range(rng.randint(1, 9))]
    shifts = {Shift(rng.randrange(7), at, min(96 * STEP, at + rng.randint(1, 48) * STEP)) for at in begins}
    shifts.add(Shift(5, rng.randint(44, 53) * STEP, rng.randint(54, 58) * STEP))  # about when the clocks change
    closed = frozenset(monday.date() + timedelta(rng.randint(-7, 14)) for _ in range(rng.randrange(6)))
    extra, stops = random_periods(rng, monday), random_periods(rng, monday)
    calendar = Calendar(monday + rng.randrange(5 * 48) * STEP, tuple(sorted(shifts)), closed)
    calendar = calendar.with_extra(extra).with_stops(stops)
    calendar = calendar.in_zone(ZoneInfo(zone)) if zone else calendar
    assert Calendar.from_dict(json.loads(json.dumps(calendar.to_dict()))) == calendar

    moments = [monday.replace(tzinfo=zone and UTC) + step * STEP for step in range(-8 * 48, 16 * 48)]
    walls = [moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) if zone else moment for moment in moments]
    are_open = [is_open(shifts, closed, extra, stops, wall) for wall in walls]
    working = -sum(are_open[: moments.index(calendar.start)]) * STEP
    periods = list(calendar.closed_periods(moments[0], moments[-1] + STEP))
    for moment, wall, is_working in zip(moments, walls, are_open, strict=True):
        assert calendar.working_time(moment) == calendar.working_time(wall) == working
        assert any(begin <= moment < end for begin, end in periods) != is_working
        if is_working:
            assert calendar.start_at(working) == moment
            assert calendar.start_at(working).replace(tzinfo=None) == wall
            working += STEP
            assert calendar.finish_at(working) == moment + STEP


def test_what_takes_no_time_at_the_edge_of_a_shift_does_not_end_before_it_starts():
    calendar = Calendar(MONDAY, shifts_of("Mon-Fri 06:00-14:00"), frozenset([date(2027, 3, 2)]))
    assert calendar.span(0 * HOUR, 8 * HOUR) == (datetime(2027, 3, 1, 6), datetime(2027, 3, 1, 14))
    assert calendar.span(8 * HOUR, 8 * HOUR) == (datetime(2027, 3, 3, 6), datetime(2027, 3, 3, 6))


def test_the_open_periods_hold_the_working_time():
    calendar = Calendar(MONDAY, shifts_of("Mon-Fri 06:00-14:00"), frozenset([date(2027, 3, 2)]))
    assert list(calendar.open_periods(9 * HOUR)) == [
        (datetime(2027, 3, 1, 6), datetime(2027, 3, 1, 14)),
        (datetime(2027, 3, 3, 6), datetime(2027, 3, 3, 7)),
    ]


def test_a_calendar_keeps_the_zone_of_its_start():
    calendar = Calendar(datetime(2027, 3, 1, 6, tzinfo=timezone(HOUR)))
    assert calendar.working_time(datetime(2027, 3, 1, 6, tzinfo=UTC)) == HOUR
    assert calendar.finish_at(HOUR).isoformat() == "2027-03-01T07:00:00+01:00"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00", "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"),
        ("monday to Friday: 6-14, Sat 6.00 – 12.00", "Mon-Fri 06:00-14:00; Sat 06:00-12:00"),
        ("Sun-Thu 22:00-06:00", "Mon-Thu 22:00-06:00; Sun 22:00-06:00"),
        ("Mon, Wed 7am-12pm and 12:30pm-4pm;", "Mon 07:00-12:00,12:30-16:00; Wed 07:00-12:00,12:30-16:00"),
        ("06:00-00:00", "Mon-Sun 06:00-24:00"),
        ("Tues 06:00-06:00", "Tue 06:00-06:00"),
        ("Mon-Fri 8-17; Fri 8-12", "Mon-Thu 08:00-17:00; Fri 08:00-12:00"),
        ("Mon 8-12,13-17; Mon 9-11; Mon 18-20", "Mon 09:00-11:00,18:00-20:00"),
        ("Mon 14-22,6-14", "Mon 06:00-14:00,14:00-22:00"),
        ("Mon 6-14,22-6,14-22", "Mon 06:00-14:00,14:00-22:00,22:00-06:00"),
    ],
)
def test_shifts_are_read_as_people_write_them(text, meaning):
    assert shifts_as_text(shifts_of(text)) == meaning


@pytest.mark.parametrize(
    ("text", "begins"),
    [
        ("Fri 22:00-02:00,02:30-06:00", [22, 26.5]),
        ("Fri 22-02,02:30-04:00,04:30-06:00", [22, 26.5, 28.5]),
        ("Fri 18:00-23:30,00:00-03:00", [18, 24]),
        ("Fri 06-14,14-22,22-02,02:30-06", [6, 14, 22, 26.5]),
        ("Fri 02:30-06:00,22:00-02:00", [2.5, 22]),
        ("Fri 14-24,06-14", [6, 14]),
    ],
)
def test_hours_after_a_night_shift_belong_to_its_day(text, begins):
    assert [(shift.weekday, shift.begin / HOUR) for shift in shifts_of(text)] == [(4, begin) for begin in begins]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mon-Fry 06:00-14:00", "'Fry'. Did you mean Fri?"),
        ("Mon-Fri", "do not end with their hours"),
        ("Mon 06:00", "'06:00' is not from one time of day to another"),
        ("Mon 06:00-25:00", "'06:00-25:00' is not from"),
        ("Mon 06:75-14:00", "'06:75-14:00' is not from"),
        (" ; ", "no shifts"),
        ("Mon-Fri 9:00-5:00", "Write 05:00 or 17:00"),
        ("Mon 8-12,1-5", "Write 01:00 or 13:00"),
        ("Mon 1-5pm", "Write 01:00 or 13:00"),
    ],
)
def test_faulty_shifts_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        shifts_of(text)
