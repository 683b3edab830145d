"""Step 2: each column that matters gets a role, such as the group or the outcome.

Start at `roles`. It asks `summaries` and `wide` whether the table is already counted, and has it
`reshape`d until each role has one column. Where nothing tells, `advise` words the ways on.
"""
