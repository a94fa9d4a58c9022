"""A column that numbers the rows, before their names."""

import pytest

from blockshop import InputError
from tests.files.formats.test_prose import NAMED, TIMES, labelled
from tests.files.samples import values, warnings_in


def counted(header, counters, rows=NAMED):
    lines = (f"{counter},{row.replace(' ', ',')}\n" for counter, row in zip(counters, rows.splitlines(), strict=True))
    return header + "".join(lines)


@pytest.mark.parametrize("name", ["Lp.", "S/N", "№ п/п", "序号", "Sıra"])  # noqa: RUF001
@pytest.mark.parametrize(
    "counters", ["1 2 3 4", "0 1 2 3", "1. 2. 3. 4.", "01 02 03 04", "1.0 2.0 3.0 4.0", "3 1 4 2", "10 20 30 40"]
)
@pytest.mark.parametrize("names", ["Widget", "Order"])
def test_a_counter_before_the_names_is_no_station(read, caplog, name, counters, names):
    instance = read(counted(f"{name},{names},Cut,Weld,Paint\n", counters.split()))
    assert (values(instance), instance.jobs[0]) == (TIMES, "Gate")
    assert f"{name} (it numbers the rows)" in warnings_in(caplog)


@pytest.mark.parametrize(
    "text",
    [
        counted("", "1234"),
        counted("Lp.,Widget,Cut,Weld,Paint\n", "1234") + "Razem,,113,165,165\n",
        counted("Lp.,Maszyna,J1,J2,J3,J4\n", "123", labelled("Press{}")),
        counted("No.,Station,A,B,C,D\n", "123", labelled("Press{}")),
        "Lp.,Job,Machine,Czas\n"
        + "".join(f"{3 * j + k + 1},J{j},M{k},{time}\n" for j, row in enumerate(TIMES) for k, time in enumerate(row)),
    ],
)
def test_a_counter_in_other_layouts(read, text):
    assert values(read(text)) == TIMES


def test_other_numbers_before_the_names_are_doubted(read):
    header = "Lp.,Widget,Cut,Weld,Paint\n"
    for numbers in ("1258", "7253"):
        with pytest.raises(InputError, match=r'stands before the names.*--ignore "Lp\."'):
            read(counted(header, numbers))
    assert read(counted(header, "1234"), keep="Lp.").m == 4
    assert read(counted(header, "1234"), job_column="Lp.").jobs == ("1", "2", "3", "4")


def test_items_with_a_bracket_are_names(read):
    assert read("Widget,Cut\n1),3\n2),4\n").jobs == ("1)", "2)")
