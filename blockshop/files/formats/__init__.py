"""The kinds of file. Each reader gives a `Table`, or a `Found` if the file itself says what its columns are."""
