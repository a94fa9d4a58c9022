"""From a file or a DataFrame to an `Instance`.

`sources.read` is the entrance. It takes three steps:

1. `parsing` picks one of the `formats`. A benchmark or named arrays say what everything in them is, and give the
   columns by their use at once: a `Found`. Any other format gives a `Table` of text.
2. `header` and `layouts` find a table's header and whether a row is a job (`wide`) or an operation (`long`). Every
   column and row gets one of the `roles`, by a flag or by `evidence`, or the table is refused. That is a `Found` too.
   `routing` joins that of a sheet of orders to those of products.
3. `jobs` reads the columns as `times` in one unit and as `moments`, and `sources` makes the instance.

`words`, `cells`, `dates` and `doubts` say what one name, cell or column means, and `changeovers` reads a from-to table.
A `Reading` carries the user's `options` through the steps, and collects what there is to tell the user.
"""
