"""A planner moves an order in the list of orders, and evaluates that list."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

ORDERS = """Order,Qty,Due,Saw (min),Paint (min)
007,2,2027-03-01 09:00,30,10
=B,1,,10,20
"C, large",3,2027-03-01 07:00,10,10
"""
EVALUATE = ("evaluate", "orders.csv", "--start-date", "2027-03-01 06:00", "--blank-as-no-deadline")


@pytest.fixture
def book(command):
    Path("orders.csv").write_text(ORDERS)
    assert command(*EVALUATE, "--output", "plan.xlsx")[0] == 0
    return load_workbook("plan.xlsx")


def move_the_last_row_up(sheet):
    sheet.insert_rows(2)
    sheet.move_range("A5:H5", rows=-3)


def type_a_place_between(sheet):
    sheet["A4"] = 0.5


def number_all_anew(sheet):
    sheet["A2"], sheet["A3"], sheet["A4"] = 2, 3, 1


def move_and_number_anew(sheet):
    move_the_last_row_up(sheet)
    sheet["A2"], sheet["A3"], sheet["A4"] = 1, 2, 3


def orders_of(command, sequence):
    status, out, err = command(*EVALUATE, "--sequence", sequence, "--json")
    assert status == 0, err
    return [(order["order"], order["pieces"], order["lateness"]) for order in json.loads(out)["orders"]]


def test_a_plan_that_is_not_edited_comes_back_as_it_was(command, book):
    assert command(*EVALUATE, "--sequence", "plan.xlsx")[1] == command(*EVALUATE)[1]
    assert orders_of(command, "plan.xlsx:Jobs") == [("007", 2, -110), ("=B", 1, None), ("C, large", 3, 60)]


@pytest.mark.parametrize("edit", [move_the_last_row_up, type_a_place_between, number_all_anew, move_and_number_anew])
def test_an_order_is_moved_by_its_row_or_by_its_place(command, book, edit):
    edit(book["Orders"])
    book.active = book["Summary"]
    book.save("plan.xlsx")
    assert orders_of(command, "plan.xlsx") == [("C, large", 3, -20), ("007", 2, -80), ("=B", 1, None)]


@pytest.mark.parametrize("text", ['Order\n"C, large"\n007\n=B\n', "Note;Order\nrush;C, large\n;007\n;=B\n"])
def test_any_list_of_the_orders_will_do(command, book, text):
    Path("list.csv").write_text(text)
    assert [order for order, *_ in orders_of(command, "list.csv")] == ["C, large", "007", "=B"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"A4": 1}, "2 orders have the place 1. To put one before it, type 0.5"),
        ({"A4": "first"}, "needs a number in the column place"),
        ({"A4": -1}, "needs a number in the column place"),
        ({"B3": None}, "It lacks =B"),
        ({"B3": "D"}, "names 'D'"),
        ({"B3": "007"}, "lists '007' 2 times"),
        ({"B1": "Name"}, "no column Order or Job"),
    ],
)
def test_a_list_that_is_unclear_is_refused(command, book, cells, message):
    for cell, value in cells.items():
        book["Orders"][cell] = value
    book.save("plan.xlsx")
    status, out, err = command(*EVALUATE, "--sequence", "plan.xlsx")
    assert (status, out) == (2, "")
    assert message in err


def test_rows_and_places_that_disagree_are_refused(command, book):
    move_the_last_row_up(book["Orders"])
    book["Orders"]["A3"] = 2.5
    book.save("plan.xlsx")
    assert "Rows were moved and places were changed" in command(*EVALUATE, "--sequence", "plan.xlsx")[2]


def test_the_edited_list_is_not_written_over_and_a_missing_one_is_named(command, book):
    assert "the file that was read" in command(*EVALUATE, "--sequence", "plan.xlsx", "--output", "plan.xlsx")[2]
    assert "there is no file plna.xlsx" in command(*EVALUATE, "--sequence", "plna.xlsx")[2]
