"""The line: its stations, the families between which they change over, and its calendar."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import cache, cached_property
from math import inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.arguments import distinct_names, durations_as_objects, one_for_each
from blockshop.instances.calendar import Calendar
from blockshop.instances.hours import Period, merged
from blockshop.instances.limits import MAX_SETUPS, MAX_TICKS, check_limit
from blockshop.instances.units import SECONDS_IN
from blockshop.support.errors import InputError, whole_number

Times = NDArray[Any]  # in ticks on the line of an instance, and in the user's unit before that


@dataclass(frozen=True, eq=False)
class Station:
    """A machine, and the room behind it."""

    name: str | None = None
    capacity: int = 1  # the jobs that it holds at once
    buffer: int | float = 0  # the places after it, or math.inf
    changeovers: Times | None = None  # [family before, family after]; stations may share one table
    families: tuple[str, ...] | None = None  # if it has families of its own: which each of the line's is here
    max_wait: Any = None  # the longest time from a job's finish here until it enters the next station. None is no limit
    down: tuple[Period, ...] = ()  # when it takes no job in and does no work. They are merged
    no_pause: bool = False  # a job enters only when its operation can end before the next stop
    runs_on: bool = False  # an operation goes on while the line is closed


class FirstCosts(NamedTuple):
    """What changeovers cost up to the next job, on a line whose stations have families before the plan goes on."""

    position: int  # of that job
    so_far: int  # before it
    by_family: tuple[int, ...]  # of the change to it


_TIMES = {"changeovers": "setups"}  # the fields of a station that hold times, and their keywords in `Instance`


@dataclass(frozen=True, eq=False)
class Line:
    """Every job passes these stations in order, and none overtakes another.

    Attributes:
        stations: In the order in which a job passes them.
        calendar: The start, the shifts and the closed days. An instance that has one has a time unit.
        families: A name for each family, if they have names.
        family_column: The name of the column that the families came from, such as Colour.
        family_count: The size of a table of changeovers. It is None unless changeovers were given, even if all of 0.
        changeover_costs: What a change costs on all stations together, by the family before and the one after.
        first_costs: They hold in place of those for the first jobs of a sequence.
        cost_unit: The amount of money of which those are whole multiples.
        stated: "buffers" and "capacities", where they were given. They are then stored even if they change nothing.
    """

    stations: tuple[Station, ...]
    calendar: Calendar | None = None
    families: tuple[str, ...] | None = None
    family_column: str | None = None
    family_count: int | None = None
    changeover_costs: NDArray[np.int64] | None = None
    first_costs: FirstCosts | None = None
    cost_unit: Fraction = Fraction(1)
    stated: frozenset[str] = field(default=frozenset(), repr=False)

    def __post_init__(self) -> None:
        for number, station in enumerate(self.stations, 1):
            if station.capacity > 1 and station.changeovers is not None and station.changeovers.any():
                name = repr(station.name) if station.name else f"Machine {number}"
                raise InputError(
                    f"{name} holds {station.capacity} jobs at once, so it cannot have changeovers between them."
                )

    @classmethod
    def of(
        cls,
        m: int,
        machines: Any = None,
        *,
        setups: Any = None,
        buffers: Any = None,
        capacities: Any = None,
        max_wait: Any = None,
    ) -> "Line":
        """From the keywords of `Instance`, which are checked here."""
        columns: dict[str, Sequence[Any]] = {}
        stated = set()
        if machines is not None:
            columns["name"] = distinct_names("machines", machines, m)
        if setups is not None:
            columns["changeovers"] = list(_setup_tables(setups, m))
        if buffers is not None:
            columns["buffer"] = [*_buffers(buffers, m), 0]
            stated.add("buffers")
        if capacities is not None:
            columns["capacity"] = _capacities(capacities, m)
            stated.add("capacities")
        if max_wait is not None:
            columns["max_wait"] = [*_waiting_limits(max_wait, m), None]
        if not columns:
            return _plain_line(m)
        stations = (Station(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True))
        family_count = None if setups is None else len(columns["changeovers"][0])
        return cls(tuple(stations), family_count=family_count, stated=frozenset(stated))

    @cached_property
    def features(self) -> frozenset[str]:
        """What sets it apart from a plain blocking line, by the names that refusals use."""
        has = {
            "setups": any(station.changeovers is not None for station in self.stations),
            "buffers": any(station.buffer for station in self.stations),
            "capacities": any(station.capacity > 1 for station in self.stations),
            "waiting limits": self.max_wait is not None,
        }
        return frozenset(name for name, is_there in has.items() if is_there)

    @cached_property
    def stop_features(self) -> frozenset[str]:
        """Those of its rules that follow the clock, and not working time, by the names that refusals use."""
        closes = self.calendar is not None and not self.calendar.is_always_open
        is_down = any(station.down for station in self.stations)
        has = {
            "stations that are down": is_down,
            "no-pause stations": any(station.no_pause and (closes or station.down) for station in self.stations),
            "runs-on stations": closes and any(station.runs_on for station in self.stations),
            "waiting limits under a calendar": (closes or is_down) and self.max_wait is not None,
        }
        return frozenset(name for name, is_there in has.items() if is_there)

    def finer_ticks(self, unit: Fraction, time_unit: str) -> int:
        """Into how many a tick must be divided, so that every stop begins and ends at a whole one."""
        assert self.calendar is not None
        grain = self.calendar.grain(period for station in self.stations for period in station.down)
        return (grain / (unit * SECONDS_IN[time_unit] * 10**6)).denominator

    def without_stops(self) -> "Line":
        """Under it no job ends later in working time, unless a station ran on."""
        rules: dict[str, Any] = {"down": (), "no_pause": False, "runs_on": False, "max_wait": None}
        return replace(self, stations=tuple(replace(station, **rules) for station in self.stations))

    @property
    def has_changeovers(self) -> bool:
        return self.family_count is not None

    @property
    def longest_changeover(self) -> int:
        tables = [station.changeovers for station in self.stations if station.changeovers is not None]
        return max((int(table.max()) for table in tables), default=0)

    def changeovers_between(self, before: Any, after: Any) -> NDArray[np.int64]:
        """From families, or from arrays of them, to the ticks on each station, which is the last axis."""
        ticks = np.zeros((*np.shape(before), len(self.stations)), np.int64)
        for machine, station in enumerate(self.stations):
            if station.changeovers is not None:
                ticks[..., machine] = station.changeovers[before, after]
        return ticks

    def with_station(self, machine: int, **changes: Any) -> "Line":
        stations = list(self.stations)
        stations[machine] = replace(stations[machine], **changes)
        return replace(self, stations=tuple(stations))

    # Its times, so that an instance can hold them in the same ticks as those of its jobs

    def times(self) -> dict[str, Times]:
        """By their place among the keywords of `Instance`, such as "setups[2]". A shared table is listed once."""
        places: dict[int, tuple[str, Times]] = {}
        for name, keyword in _TIMES.items():
            for machine, station in enumerate(self.stations):
                if (values := getattr(station, name)) is not None:
                    places.setdefault(id(values), (f"{keyword}[{machine}]", values))
        times = dict(places.values())
        if self.max_wait:
            times["max_wait"] = np.fromiter((0 if limit is inf else limit for limit in self.max_wait), object)
        return times

    def converted(self, convert: Callable[[str, Times], Times]) -> "Line":
        """The same line with each entry of `times` converted. A table that is all 0 is dropped."""
        if not (given := self.times()):
            return self
        results = {place: convert(place, values) for place, values in given.items()}
        kept = {id(given[place]): values for place, values in results.items() if values.any()}
        stations = []
        for machine, station in enumerate(self.stations):
            times: dict[str, Any] = {name: kept.get(id(getattr(station, name))) for name in _TIMES}
            if station.max_wait is not None:
                times["max_wait"] = results["max_wait"].item(machine)
            stations.append(replace(station, **times))
        return replace(self, stations=tuple(stations))

    # As the keywords of `Instance`, which are also the keys of its stored form

    @cached_property
    def machines(self) -> tuple[str, ...] | None:
        return None if self.stations[0].name is None else tuple(str(station.name) for station in self.stations)

    @cached_property
    def setups(self) -> NDArray[np.int64] | None:
        """A full table for every station, which may take far more memory than the line does."""
        if self.family_count is None:
            return None
        zeros = np.zeros((self.family_count, self.family_count), np.int64)
        tables = np.stack([zeros if station.changeovers is None else station.changeovers for station in self.stations])
        tables.flags.writeable = False
        return tables

    @cached_property
    def buffers(self) -> tuple[int | float, ...] | None:
        is_there = "buffers" in self.features | self.stated
        return tuple(station.buffer for station in self.stations[:-1]) if is_there else None

    @cached_property
    def capacities(self) -> tuple[int, ...] | None:
        is_there = "capacities" in self.features | self.stated
        return tuple(station.capacity for station in self.stations) if is_there else None

    @cached_property
    def max_wait(self) -> tuple[Any, ...] | None:
        limits = tuple(inf if station.max_wait is None else station.max_wait for station in self.stations[:-1])
        return limits if any(limit is not inf for limit in limits) else None

    # The other keys of its stored form

    def description(self) -> dict[str, Any]:
        station_families = [station.families and list(station.families) for station in self.stations]
        costs = self.changeover_costs
        return {
            "calendar": self.calendar and self.calendar.to_dict(),
            "family_column": self.family_column,
            "family_names": self.families and list(self.families),
            "station_families": station_families if any(station_families) else None,
            "changeover_costs": None if costs is None else costs.tolist(),
            "first_costs": self.first_costs and [*self.first_costs[:2], *self.first_costs.by_family],
            "cost_unit": None if costs is None else str(self.cost_unit),
        } | self.stops_to_dict()

    def described(self, data: Mapping[str, Any]) -> "Line":
        if not isinstance(data.get("family_names", []), list):
            raise InputError("family_names must be a list with a name for each family.")
        stations = list(self.stations)
        if "station_families" in data:
            for machine, names in enumerate(
                one_for_each("station_families", data["station_families"], len(stations), "machine")
            ):
                if names is not None:
                    names = one_for_each("station_families", names, len(data.get("family_names", ())), "family")
                    stations[machine] = replace(stations[machine], families=tuple(map(str, names)))
        costs = None
        if "changeover_costs" in data:
            stored = one_for_each("changeover_costs", data["changeover_costs"], self.family_count or 0, "family")
            rows = [one_for_each("changeover_costs", row, len(stored), "family") for row in stored]
            costs = np.array([[whole_number("changeover_costs", cost, 0, MAX_TICKS) for cost in row] for row in rows])
        first_costs = None
        if "first_costs" in data:
            numbers = one_for_each("first_costs", data["first_costs"], 2 + (self.family_count or 0), "family")
            position, so_far, *by_family = (whole_number("first_costs", number) for number in numbers)
            first_costs = FirstCosts(position, so_far, tuple(by_family))
        return replace(
            self,
            stations=tuple(stations),
            first_costs=first_costs,
            changeover_costs=costs,
            calendar=Calendar.from_dict(data["calendar"]) if "calendar" in data else None,
            family_column=str(data["family_column"]) if "family_column" in data else None,
            families=tuple(map(str, data["family_names"])) if "family_names" in data else None,
        ).with_stops_from(data)

    def stops_to_dict(self) -> dict[str, Any]:
        """By machine, for each of these rules that some station has. A plan stores them so too."""
        data: dict[str, list[Any]] = {
            "down": [[[edge.isoformat() for edge in period] for period in each.down] for each in self.stations],
            "no_pause": [station.no_pause for station in self.stations],
            "runs_on": [station.runs_on for station in self.stations],
        }
        return {key: values for key, values in data.items() if any(values)}

    def with_stops_from(self, data: Mapping[str, Any]) -> "Line":
        line = self
        for key in data.keys() & {"down", "no_pause", "runs_on"}:
            for machine, value in enumerate(one_for_each(key, data[key], len(self.stations), "machine")):
                line = line.with_station(machine, **{key: self._periods(value) if key == "down" else value is True})
        return line

    def _periods(self, stored: Any) -> tuple[Period, ...]:
        def moment(text: str) -> datetime:
            if self.calendar is None:
                raise ValueError(text)
            return self.calendar.with_offset(datetime.fromisoformat(text))

        try:
            return tuple(merged((moment(begin), moment(end)) for begin, end in stored))
        except (TypeError, ValueError, OverflowError):
            raise InputError("down needs a calendar, and for each machine its periods in ISO 8601.") from None

    def __getstate__(self) -> Mapping[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "setups"}


@cache
def _plain_line(m: int) -> Line:
    return Line((Station(),) * m)


def _setup_tables(setups: Any, m: int) -> NDArray[Any]:
    try:
        tables = durations_as_objects(np.asarray(setups))
    except ValueError:  # ragged
        tables = np.empty(0)
    if tables.ndim != 3 or len(tables) != m or not tables.shape[1] == tables.shape[2] > 0:
        raise InputError(f"setups must be {m} square tables, one for each machine: [machine][family before][after].")
    check_limit(tables.size, MAX_SETUPS, "setup times")
    return tables if tables.dtype.kind in "iufO" else np.array(setups, object)


def _buffers(buffers: Any, m: int) -> list[int | float]:
    """One number stands for every buffer."""
    values = buffers if isinstance(buffers, Iterable) else [buffers] * (m - 1)
    return [
        inf if isinstance(places, Real) and places == inf else whole_number(f"buffers[{machine}]", _whole(places))
        for machine, places in enumerate(one_for_each("buffers", values, m - 1, "machine but the last"))
    ]


def _waiting_limits(max_wait: Any, m: int) -> list[Any]:
    """One time stands for every limit."""
    values = max_wait if isinstance(max_wait, Iterable) else np.full(m - 1, max_wait)
    limits = one_for_each("max_wait", values, m - 1, "machine but the last")
    return [None if isinstance(limit, Real) and limit == inf else limit for limit in limits]


def _capacities(capacities: Any, m: int) -> list[int]:
    values = one_for_each("capacities", capacities, m, "machine")
    return [whole_number(f"capacities[{machine}]", _whole(jobs), 1) for machine, jobs in enumerate(values)]


def _whole(value: Any) -> Any:
    """A list that holds math.inf becomes floats in NumPy."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
