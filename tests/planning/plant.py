"""A plant that lives through its week minute by minute, and is handed new plans. It shares no code with the product."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from functools import cache
from types import SimpleNamespace

MINUTE = timedelta(minutes=1)


@dataclass
class Hours:
    """`shifts` are minutes from the midnight of each of the `weekdays`, and the periods are wall times."""

    zone: object
    weekdays: range
    shifts: list
    closed: set = field(default_factory=set)
    dated: list = field(default_factory=list)  # (begin, end, whether it is open), of which the last that applies holds

    def is_open(self, moment):
        wall = moment.astimezone(self.zone).replace(tzinfo=None)
        for begin, end, is_open in reversed(self.dated):
            if begin <= wall < end:
                return is_open
        for day in (wall.date(), wall.date() - timedelta(1)):
            minute = (wall - datetime.combine(day, time())) // MINUTE
            is_working_day = day.weekday() in self.weekdays and day not in self.closed
            if is_working_day and any(begin <= minute < end for begin, end in self.shifts):
                return True
        return False


@dataclass
class Piece:
    order: str
    family: str
    times: list
    release: datetime
    entered: int = 0  # the places so far
    left: int = 0  # the minutes of work where it is
    starts: list = field(default_factory=list)
    finishes: list = field(default_factory=list)
    held: dict = field(default_factory=dict)  # by machine: the moment before which it is not let in
    gone: datetime | None = None  # when it was taken off the line


@dataclass
class Place:
    """A station, or with no machine a buffer."""

    machine: int | None
    room: float
    changeovers: dict | None = None
    family: str | None = None
    changing: int = 0  # the minutes that are left of a changeover
    pieces: list = field(default_factory=list)
    down: list = field(default_factory=list)  # (begin, end), in UTC
    no_pause: bool = False
    runs_on: bool = False
    max_wait: int | None = None

    def is_down(self, moment):
        return bool(self.down) and any(begin <= moment < end for begin, end in self.down)


@dataclass
class Plant:
    places: list
    hours: Hours
    clock: datetime  # in UTC
    sequence: list = field(default_factory=list)
    changeovers: list = field(default_factory=list)  # the minutes of each

    def started(self):
        return [piece for piece in self.sequence if piece.entered]

    def run(self, until=None):
        """Or else until all is done."""
        while self.clock < until if until else any(piece.entered <= len(self.places) for piece in self.sequence):
            is_open = self.hours.is_open(self.clock)
            while is_open and self._move():
                pass
            self._work(is_open)
            self.clock += MINUTE

    def finish(self, place, start, minutes):
        while minutes:
            minutes -= not place.is_down(start) and (place.runs_on or self.hours.is_open(start))
            start += MINUTE
        return start

    def would_pause(self, place, minutes):
        return place.no_pause and self.finish(place, self.clock, minutes) > self.clock + minutes * MINUTE

    def keep_waiting_limits(self):
        """Rehearse the rest of the week, and hold back each piece that has waited too long, until none does."""
        for piece in self.sequence:
            piece.held = {}
        limited = [place for place in self.places if place.max_wait is not None]
        hours = SimpleNamespace(is_open=cache(self.hours.is_open))
        while limited:
            rehearsal = deepcopy(replace(self, hours=hours))
            rehearsal.run()
            is_kept = True
            for piece, tried in zip(self.sequence, rehearsal.sequence, strict=True):
                for place in (place for place in limited if place.machine >= len(piece.starts)):
                    k = place.machine
                    start, wanted = tried.starts[k], tried.starts[k + 1] - place.max_wait * MINUTE
                    while rehearsal.finish(place, start, piece.times[k]) < wanted:
                        piece.held[k] = start = start + MINUTE
                        is_kept = False
            if is_kept:
                return

    def _move(self):
        """Let one piece go on, or one changeover begin."""
        for index in range(len(self.places) + 1):
            piece = next((piece for piece in self.sequence if piece.entered <= index), None)
            if piece is None:
                continue
            place = self.places[index] if index < len(self.places) else Place(None, 1)
            if len(place.pieces) >= place.room or place.changing or place.is_down(self.clock):
                continue
            if place.changeovers and place.family not in (None, piece.family):
                place.changing = place.changeovers[place.family, piece.family]
                place.family = piece.family
                self.changeovers.append(place.changing)
                return True
            is_ready = piece.entered == index and not piece.left
            if is_ready and self.clock >= max(piece.release, piece.held.get(place.machine, piece.release)):
                if place.no_pause and self.would_pause(place, piece.times[place.machine]):
                    continue
                if index:
                    self.places[index - 1].pieces.pop(0)
                place.pieces.append(piece)
                place.family = piece.family
                piece.entered += 1
                if place.machine is not None:
                    piece.left = piece.times[place.machine]
                    piece.starts.append(self.clock)
                if index == len(self.places):
                    piece.gone = self.clock
                return True
        return False

    def _work(self, is_open):
        for place in self.places:
            if not (is_open or place.runs_on) or place.is_down(self.clock):
                continue
            place.changing = max(0, place.changing - is_open)
            for piece in (piece for piece in place.pieces if piece.left):
                piece.left -= 1
                if not piece.left:
                    piece.finishes.append(self.clock + MINUTE)
