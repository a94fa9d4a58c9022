"""From what a user names to an instance."""

from collections.abc import Iterable
from os import PathLike
from os.path import isfile
from typing import IO, TYPE_CHECKING, Any, Literal

from blockshop.errors import InputError
from blockshop.instances import benchmarks
from blockshop.instances.instance import Instance

if TYPE_CHECKING:
    from pandas import DataFrame


def load(
    source: "str | PathLike[str] | IO[Any] | DataFrame",
    *,
    sheet: str | int | None = None,
    pick: str | int | None = None,
    layout: Literal["job-rows", "machine-rows", "long"] | None = None,
    header: int | None = None,
    job_column: str | None = None,
    quantity_column: str | None = None,
    machines: Iterable[str] | None = None,
    ignore: Iterable[str] | None = None,
    keep: Iterable[str] | None = None,
    blank_as_zero: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """The instance in a file, an open file or a DataFrame, or the benchmark of that name. "-" is standard input.

    The keywords settle what a file leaves open. They are the command's flags, which error messages name: `job_column`
    is --job-column. How the file was read is logged, and what was assumed is logged as a warning.
    """
    options = {name: value for name, value in locals().items() if name != "source" and value is not None}
    if isinstance(source, str) and not isfile(source) and (benchmark := benchmarks.find(source)):  # noqa: PTH113
        if unused := [name for name, value in options.items() if value is not False and name != "time_unit"]:
            raise InputError(f"--{unused[0].replace('_', '-')} is for files, and {benchmark.name} is built in.")
        return Instance(benchmark.instance().times, name=benchmark.name, time_unit=time_unit)

    from blockshop.instances.readers.reading import Reading
    from blockshop.instances.readers.sources import read

    return read(source, Reading(**options))
