"""The calendar is held to a walk through the days, half an hour at a time."""

import random
from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from blockshop import InputError
from blockshop.instances.calendar import Calendar, Shift, shifts_as_text, shifts_of

STEP = timedelta(minutes=30)
HOUR = timedelta(hours=1)
MONDAY = datetime(2027, 3, 1)


def random_calendar(rng):
    shifts = []
    for _ in range(rng.randint(1, 9)):
        begin = rng.randrange(48) * STEP
        shifts.append(Shift(rng.randrange(7), begin, begin + rng.randint(1, 48) * STEP))
    closed = frozenset(MONDAY.date() + timedelta(rng.randint(-7, 14)) for _ in range(rng.randrange(6)))
    return Calendar(MONDAY + rng.randrange(7 * 48) * STEP, tuple(sorted(set(shifts))), closed)


def is_open(calendar, moment):
    midnights = [datetime(moment.year, moment.month, moment.day) - timedelta(back) for back in (0, 1)]
    return any(
        weekday == midnight.weekday() and midnight.date() not in calendar.closed and begin <= moment - midnight < end
        for midnight in midnights
        for weekday, begin, end in calendar.shifts
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_calendar_equals_a_walk_through_the_days(seed):
    calendar = random_calendar(random.Random(seed))
    moments = [MONDAY + step * STEP for step in range(-8 * 48, 16 * 48)]
    working = -sum(is_open(calendar, moment) for moment in moments if moment < calendar.start) * STEP
    periods = list(calendar.closed_periods(moments[0], moments[-1] + STEP))
    for moment in moments:
        assert calendar.working_time(moment) == working
        assert any(begin <= moment < end for begin, end in periods) != is_open(calendar, moment)
        if is_open(calendar, moment):
            assert calendar.start_at(working) == moment
            working += STEP
            assert calendar.finish_at(working) == moment + STEP
    assert shifts_of(shifts_as_text(calendar.shifts)) == calendar.shifts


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
    ],
)
def test_shifts_are_read_as_people_write_them(text, meaning):
    assert shifts_as_text(shifts_of(text)) == meaning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mon-Fry 06:00-14:00", "'Fry'. Did you mean Fri?"),
        ("Mon-Fri", "do not end with their hours"),
        ("Mon 06:00", "'06:00' is not from one time of day to another"),
        ("Mon 06:00-25:00", "'06:00-25:00' is not from"),
        ("Mon 06:75-14:00", "'06:75-14:00' is not from"),
        (" ; ", "no shifts"),
    ],
)
def test_faulty_shifts_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        shifts_of(text)
