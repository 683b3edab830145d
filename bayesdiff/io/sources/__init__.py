"""Step 1: a file or a data frame becomes a `Table`.

`source` loads the bytes. Text (`decoding`, `delimited`) and a `workbook` give rows of cells, in
which `grids` finds the table under its `header`. Data `frames` and `typed_files` have named
columns: Parquet, the files of `statistics_packages`, and `json_records`.
"""
