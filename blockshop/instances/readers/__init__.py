"""Readers for what people have.

`sources` finds out what a file is. `delimited`, `workbook`, `json_file` and `frame` make a `Table` of text of it.
`layouts` finds the table's header, and has `wide` or `long` make a `Draft`: the cells that hold times, and their names.
`sized` makes a draft of a benchmark file directly. `draft` reads the numbers, and returns the instance.
"""
