"""Orders that are joined to the times of their products, carried columns, and what is said of the other columns."""

from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from blockshop import InputError, load
from tests.files.samples import shop, xlsx

ORDERS = "Order,Customer,Product,Qty\n0412,Ann,Gate,1\n0413,Bo,door ,2\n"
PRODUCTS = "Product,Colour,Cut (min),Weld (min)\nDoor,Red,3,4\nGate,Blue,5,6.5\nUnsold,Red,1,\n"
JOBS = ("0412", "0413 #1", "0413 #2")
TIMES = [[5, 6.5], [3, 4], [3, 4]]


@pytest.fixture
def joined(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def joined(orders=ORDERS, products=PRODUCTS, **options):
        Path("products.csv").write_text(products)
        return read(orders, **{"routing": "products.csv"} | options)

    return joined


def cells(text):
    return [line.split(",") for line in text.splitlines()]


@pytest.mark.parametrize(
    "products",
    [
        PRODUCTS,
        "Routing of 2027\n\nArtikel;Cut (min);Weld (min)\nDoor;3;4\nGate;5;6,5\n",
        "SKU,Description,Cut (min),Weld (min)\nD-1,Door,3,4\nG-1,Gate,5,6.5\n",
        "Station,Door,Gate\nCut,3 min,5 min\nWeld,4 min,6.5 min\n",
        "Product,Step,Station,Time (min)\nDoor,2,Weld,4\nDoor,1,Cut,3\nGate,1,Cut,5\nGate,2,Weld,6.5\n",
    ],
)
def test_a_routing_has_any_layout(joined, products):
    instance = joined(products=products)
    assert (instance.jobs, shop(instance)[2], instance.time_unit) == (JOBS, TIMES, "minutes")
    assert instance.orders == ("0412", "0413", "0413")


def test_a_routing_is_a_file_a_sheet_or_a_frame(joined, read):
    def add_products(sheet):
        products = sheet.parent.create_sheet("Products")
        for row in cells(PRODUCTS):
            products.append(row)
        sheet.parent.active = products

    expected = shop(joined())
    assert shop(read(xlsx(cells(ORDERS), add_products), "week.xlsx", routing="products")) == expected
    assert shop(joined(routing="week.xlsx:Products")) == expected
    orders, products = (pd.read_csv(StringIO(text), dtype={"Order": str}) for text in (ORDERS, PRODUCTS))
    assert shop(load(orders, routing=products)) == expected
    with pytest.raises(InputError, match=r"'Produkts', which is no file, and no sheet of .* Did you mean Products\?"):
        load("week.xlsx", routing="Produkts")


def test_families_and_carried_columns_come_from_either_sheet(joined):
    instance = joined(family="colour", carry="Customer,Colour")
    assert [instance.line.families[family] for family in instance.families] == ["Blue", "Red", "Red"]
    assert instance.carried == {"Customer": ("Ann", "Bo", "Bo"), "Colour": ("Blue", "Red", "Red")}


def test_orders_may_be_all_text_and_name_their_product_otherwise(joined):
    assert shop(joined("Order,Type\nA,Gate\nB,Door\n", product_column="Type"))[::2] == (("A", "B"), TIMES[:2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"orders": ORDERS.replace("Gate", "Gale")}, r"'Gale' in row 2, column 3 .* products.csv. Did you mean Gate\?"),
        ({"orders": "Order,SKU\nA,7\n", "products": "SKU,Cut\n007,1\n008,2\n"}, r"Did you mean 007\?"),
        ({"orders": ORDERS.replace("Gate", "")}, "product in row 2, .* is blank"),
        ({"orders": ORDERS.replace("Gate", "Unsold")}, "time in products.csv, row 4, column 4 .* is blank"),
        ({"orders": ORDERS.replace("0413,Bo,door ", "0412,Bo,Gate")}, "'0412' is repeated.*--job-column"),
        ({"orders": "Order,Type\nA,Gate\n"}, "--product-column: Order, Type"),
        ({"products": PRODUCTS + "Door,Red,1,1\n"}, "products.csv: The product name 'Door' is repeated"),
        ({"routing": "product.csv"}, r"Did you mean products.csv\?"),
        ({"routing": None}, "no column of times.* --routing"),
        ({"due": pd.Series([30, 40])}, "due must name a column, and is a Series"),
        ({"carry": "Custmer"}, r"--carry names 'Custmer'.* Did you mean Customer\?"),
        ({"family": "Customer", "orders": ORDERS.replace("Bo", "")}, "family in row 3, .* is blank"),
    ],
)
def test_faults_are_named_with_the_nearest_match(joined, change, message):
    with pytest.raises(InputError, match=message):
        joined(**change)


def test_a_carried_column_of_numbers_is_no_machine_and_stays_text(read):
    instance = read("Order,RAL,Bay,Cut\nA,9010,007,3\nB,3000,=1+1,4\n", family="RAL", carry=["Bay"])
    assert instance.machines == ("Cut",)
    assert instance.carried == {"Bay": ("007", "=1+1")}


@pytest.mark.parametrize("options", [{}, {"machines": "Cut"}, {"routing": pd.DataFrame({"Product": ["P"], "Cut": 3})}])
def test_the_notice_of_a_column_that_is_left_out_names_the_flag_that_would_use_it(read, caplog, options):
    text = "Order,Product,Colour,Due,Ready,Priority,Cut\nA,P,Red,2027-03-04,2027-03-01,1,3\nB,P,Red,2027-03-04,,2,3\n"
    instance = read(text, **options)
    assert (instance.m, instance.due, instance.releases, instance.families, instance.weights) == (1, *[None] * 4)
    assert "Colour (changeovers count only with --family Colour and --changeover)" in caplog.text
    assert "Due, Ready (dates count only with --start-date)" in caplog.text
    assert "Priority (priorities count only with --weight)" in caplog.text

    flags = {"family": "Colour", "weight": "Priority: as is", "start_date": "2027-03-01"}
    read(text, time_unit="minutes", **options | flags)
    assert "count only with" not in caplog.text
