"""Tables for LaTeX: each is a plain `tabular` in a float, laid out here so that it fits a journal's page.

Nothing is scaled, and no package is needed. Lengths are in points, and are those of the class `article` at 10 pt,
whose text is as narrow as any common journal's. The widths of text are upper estimates for Computer Modern.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import product, zip_longest
from math import ceil

from blockshop.reports.study.table import Best, Table
from blockshop.support.text import printable

_PAGE_WIDTH = 345
_COLUMN_WIDTH = 221  # on an A4 page of two columns
_FLOAT_HEIGHT = 470  # of the page's 550, which leaves room for the title
_LINE_HEIGHT = 10
_PADDING = 2  # on each side of a cell
_LAYOUTS = ((8, 60), (8, 24), (7, 18), (6, 14))  # the size of the type, and the most characters in a line of a cell
_EM = {8: 8.0, 7: 7.5, 6: 6.9}  # by that size. Smaller type is drawn broader
_EMS = {  # by character
    **dict.fromkeys("fijl.,:;[]!'|", 0.33),
    **dict.fromkeys("rst() _", 0.42),
    **dict.fromkeys("0123456789acegoz/", 0.54),
    **dict.fromkeys("bdhknpquvxy", 0.6),
    **dict.fromkeys("ABCDEFGHIJKLNOPQRSTUVXYZw-=+<>±×", 0.84),
}
_MOST_WAITING_FLOATS = 16  # LaTeX gives up if too many wait for a page

_OPENING = r"""% Made by Blockshop. It needs no package, and takes its rules from booktabs if that is loaded.
\providecommand{\toprule}{\hline}
\providecommand{\midrule}{\hline}
\providecommand{\bottomrule}{\hline}
\suppressfloats[t]"""

_GREEK = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"}
_SYMBOLS = {**_GREEK, "λ": "lambda", "·": "cdot", "×": "times", "±": "pm"}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{character: f"{{{character}}}" for character in "[]*"},  # which `\\` would take for its own
    **{symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}


def document(paragraphs: Iterable[str], tables: Iterable[Table]) -> str:
    """Text for `\\input`."""
    parts = [_OPENING, *(rf"{{\raggedright\noindent {_prose(text)}\par}}\smallskip" for text in paragraphs)]
    floats = (text for table in tables for text in _floats(table))
    for position, text in enumerate(floats):
        if position and position % _MOST_WAITING_FLOATS == 0:
            parts.append(r"\clearpage")
        parts.append(text)
    return "\n\n".join(parts) + "\n"


def _floats(table: Table) -> Iterator[str]:
    """One float, unless the table is larger than a page in every layout. Each part repeats the headings."""
    blocks, size = _layout(table)
    parts = [page for block in blocks for page in _pages(block)]
    for number, part in enumerate(parts, 1):
        title = table.title if len(parts) == 1 else f"{table.title} (part {number} of {len(parts)})"
        environment, placement = ("table", "htbp") if _width_of(part, size) <= _COLUMN_WIDTH else ("table*", "tp")
        label = "-".join(re.findall(r"[a-z0-9]+", title.lower()))
        lines = [
            rf"\begin{{{environment}}}[{placement}]",
            rf"\caption{{{_prose(title)}}}\label{{tab:{label}}}",
            rf"{{\fontsize{{8}}{{{_LINE_HEIGHT}}}\selectfont\raggedright {_prose(table.caption_with_bold)}\par}}",
            rf"\smallskip\centering\fontsize{{{size}}}{{{_LINE_HEIGHT}}}\selectfont\tabcolsep={_PADDING}pt",
            rf"\begin{{tabular}}{{{''.join(side[0] for side in part.alignments())}}}",
            r"\toprule",
            _row(part.header),
            r"\midrule",
            *map(_row, part.rows),
            r"\bottomrule",
            r"\end{tabular}",
            rf"\end{{{environment}}}",
        ]
        yield "\n".join(lines)


def _layout(table: Table) -> tuple[list[Table], int]:
    """The fewest blocks of columns that fit across the page, in the largest type that allows it."""
    forms = [table, table.turned()] if table.can_turn else [table]
    layouts = [(_blocks(_wrapped(form, most), size), size) for (size, most), form in product(_LAYOUTS, forms)]
    fitting = [(blocks, size) for blocks, size in layouts if all(_width_of(one, size) <= _PAGE_WIDTH for one in blocks)]
    return min(fitting or layouts[-1:], key=lambda layout: len(layout[0]))


def _wrapped(table: Table, most: int) -> Table:
    """With line breaks in its long cells, and between the words of its headings."""
    header = ["\n".join(_pieces(heading, most)) for heading in table.header]
    widths = [most if side == "left" else 100 for side in table.alignments()]  # a number is never broken
    rows = [
        [type(cell)(textwrap.fill(printable(cell), width)) for cell, width in zip(row, widths, strict=True)]
        for row in table.rows
    ]
    return table._replace(header=header, rows=rows)


def _blocks(table: Table, size: int) -> list[Table]:
    """The columns in as few blocks as fit across the page. Each begins with the columns that name the rows."""
    widths = _column_widths(table, size)
    keys = list(range(table.keys))
    blocks = [[*keys]]
    for column in range(table.keys, len(widths)):
        if blocks[-1] != keys and sum(widths[index] for index in (*blocks[-1], column)) > _PAGE_WIDTH:
            blocks.append([*keys])
        blocks[-1].append(column)
    return list(map(table.with_columns, blocks))


def _pages(block: Table) -> list[Table]:
    caption_lines = ceil(_EM[8] * _ems(block.caption_with_bold) / _COLUMN_WIDTH)
    room = _FLOAT_HEIGHT // _LINE_HEIGHT - caption_lines - _height(block.header)
    pages: list[list[list[str]]] = [[]]
    for row in block.rows:
        if pages[-1] and sum(map(_height, [*pages[-1], row])) > room:
            pages.append([])
        pages[-1].append(row)
    return [block._replace(rows=rows) for rows in pages]


def _height(row: list[str]) -> int:
    return 1 + max(cell.count("\n") for cell in row)


def _width_of(table: Table, size: int) -> float:
    return sum(_column_widths(table, size))


def _column_widths(table: Table, size: int) -> list[float]:
    columns = zip(table.header, *table.rows, strict=True)
    return [2 * _PADDING + _EM[size] * max(map(_ems, column)) for column in columns]


def _ems(cell: str) -> float:
    """Of its widest line. Bold type is a sixth wider."""
    widest = max(sum(_EMS.get(character, 1.1) for character in line) for line in cell.split("\n"))
    return 1.17 * widest if isinstance(cell, Best) else widest


def _row(row: list[str]) -> str:
    def typeset(cell: str, line: str) -> str:
        escaped = re.sub(r"^-(?=\d)", "$-$", _escaped(line))
        return rf"\textbf{{{escaped}}}" if isinstance(cell, Best) else escaped

    lines = zip_longest(*(cell.split("\n") for cell in row), fillvalue="")
    return "\n".join(" & ".join(map(typeset, row, line)) + r" \\" for line in lines)


def _prose(text: str) -> str:
    """TeX does not break a long name by itself."""
    return " ".join(r"\allowbreak{}".join(map(_escaped, _pieces(word, 15))) for word in printable(text).split())


def _pieces(text: str, most: int) -> list[str]:
    """Its words, of which the long ones are cut up."""
    return [word[start : start + most] for word in printable(text).split() for start in range(0, len(word), most)]


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)
