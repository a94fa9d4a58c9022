"""From-to tables. From red to white takes 40 minutes, and from white to red 10."""

from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from blockshop import InputError

ORDERS = "Order,Colour,Prime (min),Paint (min)\nA,Red,3,4\nB,White,5,6\nC,red ,1,1\n"
MATRIX = ",White,Red,Blue\nWhite,0,10,5\nRed,40,0,20\nBlue,30,25,0\n"


@pytest.fixture
def with_table(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_table(table, orders=ORDERS, **options):
        Path("table.csv").write_text(table)
        return read(orders, **{"family": "Colour", "changeover": "Paint=table.csv"} | options)

    return with_table


def at_paint(instance):
    assert not instance.setups[0].any()
    return (instance.setups[1] * instance.unit).tolist()


@pytest.mark.parametrize(
    "table",
    [
        MATRIX,
        "Colour changes\n\nFrom / To;white;RED\nWhite;-;10\nRed;40,0;x\n",
        "To \\ From,White,Red\nWhite,,40\nRed,10,\n",
        "From (s),White,Red\nWhite,n/a,600\nRed,2400,n/a\n",
        ",White,Red\nWhite,,0:10:00\nRed,40 min,\n",
        "Red,White,From\n10,0,White\n0,40,Red\n",
        ",White,Red,Remarks\nWhite,0,10,checked\nRed,40,0,\n",
        "From,To,Time (min)\nWhite,Red,10\nRed,White,40\n",
        "To,From,Minutes,Note\nRed,White,10,quick\nWhite,Red,40,\n",
    ],
)
def test_a_table_is_read_as_people_lay_it_out(with_table, table):
    instance = with_table(table)
    assert instance.families.tolist() == [0, 1, 0]
    assert at_paint(instance) == [[0, 40], [10, 0]]


def test_a_table_may_be_a_frame(with_table):
    frame = pd.read_csv(StringIO(MATRIX), index_col=0)
    assert at_paint(with_table("", changeover={"Paint": frame})) == [[0, 40], [10, 0]]


def test_families_may_be_numbers_and_may_take_a_changeover_within_themselves(with_table):
    orders = ORDERS.replace("Red", "3000").replace("red", "3000").replace("White", "9010")
    assert at_paint(with_table("RAL,9010,3000\n9010,2,10\n3000,40,1.5\n", orders)) == [[1.5, 40], [10, 2]]


def test_without_families_a_table_may_name_the_orders(with_table):
    instance = with_table(",B,A\nA,1,0\nB,0,2\n", "Order,Prime,Paint\nA,1,1\nB,1,1\n", family=None)
    assert at_paint(instance) == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (MATRIX.replace("White", "Whit"), {}, r"family 'White' of job 'B' is not in table.csv. Did you mean Whit\?"),
        (MATRIX.replace("\nWhite", "\nWhit"), {}, "Is 'White' spelled otherwise there. One side alone has Whit"),
        (MATRIX.replace("40", ""), {}, "no changeover from 'Red' to 'White'. If there is none, write 0"),
        (MATRIX.replace("40", "-40"), {}, "table.csv: The changeover in row 3, column 2 .* is negative"),
        (MATRIX.replace("40", "long"), {}, "row 3, column 2 .* 'long'"),
        (MATRIX + "Red,1,1,1\n", {}, "from 'Red' to 'White' is repeated"),
        ("White,Red\n0,10\n40,0\n", {}, "No column lists the families"),
        ("Station,From,To,Time\nPaint,Red,White,4\n", {}, "a table of its own"),
        (MATRIX, {"family": None}, "between White, Red, Blue. .* --family"),
        ("", {}, "table.csv: It is empty"),
    ],
)
def test_a_faulty_table_is_refused(with_table, table, options, message):
    with pytest.raises(InputError, match=message):
        with_table(table, **options)


@pytest.mark.parametrize(
    ("corner", "is_turned"),
    [
        ("Nach/Von", True),
        ("From (columns) To (rows)", True),
        ("To ↓ / From →", True),
        ("Rows: next colour\n", True),
        ("From (rows) To (columns)", False),
        ("From → To", False),
        ("Time to change", False),
    ],
)
def test_a_corner_or_a_title_says_which_way_a_table_is_read(with_table, caplog, corner, is_turned):
    instance = with_table(f"{corner},White,Red\nWhite,0,10\nRed,40,0\n")
    assert at_paint(instance) == ([[0, 10], [40, 0]] if is_turned else [[0, 40], [10, 0]])
    assert f"A {'column' if is_turned else 'row'} is the family before" in caplog.text


def test_changeovers_from_the_start_are_taken(with_table, caplog):
    instance = with_table(MATRIX + "Start,5,5,5\n")
    assert [set(station.changeovers) for station in instance.history if station.changeovers] == [{5}]
    assert "The next changeover is from the row for the start" in caplog.text
