"""Step 3: does the table bear out those roles?

Start at `guard`. It puts each question as a `case`: `guessed_outcome`, `frequencies`, `repeats`,
`matched_groups` and `miscast_columns`. The patterns that they look for are in `structure`.
"""
