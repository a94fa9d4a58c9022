"""A plant that lives through its week minute by minute, and is handed new plans. It shares no code with the product."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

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


@dataclass
class Place:
    """A station, or with no machine a buffer."""

    machine: int | None
    room: float
    changeovers: dict | None = None
    family: str | None = None
    changing: int = 0  # the minutes that are left of a changeover
    pieces: list = field(default_factory=list)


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
            if self.hours.is_open(self.clock):
                while self._move():
                    pass
                self._work()
            self.clock += MINUTE

    def _move(self):
        """Let one piece go on, or one changeover begin."""
        for index in range(len(self.places) + 1):
            piece = next((piece for piece in self.sequence if piece.entered <= index), None)
            if piece is None:
                continue
            place = self.places[index] if index < len(self.places) else Place(None, 1)
            if len(place.pieces) >= place.room or place.changing:
                continue
            if place.changeovers and place.family not in (None, piece.family):
                place.changing = place.changeovers[place.family, piece.family]
                place.family = piece.family
                self.changeovers.append(place.changing)
                return True
            if piece.entered == index and not piece.left and self.clock >= piece.release:
                if index:
                    self.places[index - 1].pieces.pop(0)
                place.pieces.append(piece)
                place.family = piece.family
                piece.entered += 1
                if place.machine is not None:
                    piece.left = piece.times[place.machine]
                    piece.starts.append(self.clock)
                return True
        return False

    def _work(self):
        for place in self.places:
            place.changing = max(0, place.changing - 1)
            for piece in (piece for piece in place.pieces if piece.left):
                piece.left -= 1
                if not piece.left:
                    piece.finishes.append(self.clock + MINUTE)
