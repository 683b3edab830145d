"""The explicit core of the reader. It is told each column's role, and guesses nothing.

`reshape` selects rows and rearranges the table until each role has one column. `outcome_rows` and
`count_rows` turn its rows into `records`, `assemble` adds those up, and `clusters` estimates the
design effect.
"""
