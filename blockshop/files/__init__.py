"""From a file or a DataFrame to an `Instance`.

`sources.read` is the entrance. It takes four steps:

1. `parsing` picks one of the `formats`, which turns bytes into a `Table` of text. A format that states its size or
   declares its arrays skips step 2.
2. `header` and `layouts` find the table's header and whether a row is a job (`wide`) or an operation (`long`). `roles`
   gives every column and row a role, or refuses the table. That yields the `TimeCells`: the cells by job and machine.
   `routing` does the same for a sheet of orders and one of products.
3. `times` reads those cells as numbers in one unit, and `features` does so for due dates, weights and setups.
4. `sources` makes jobs and a line of them.

`words`, `cells`, `dates` and `doubts` say what one name, cell or column means, and `changeovers` reads a from-to table.
A `Reading` carries the user's `options` through the steps, and collects what there is to tell the user.
"""
