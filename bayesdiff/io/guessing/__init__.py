"""The layer of the reader that guesses what it was not told, and doubts what it was.

`roles` and `summaries` guess which column holds what, and `layout` undoes what a table does only
for the eye. The doubts are about `wrong_columns`, `frequencies`, `repeats` of subjects, `pairing`,
`clustering`, `totals` and other `double_counting`.

Strong evidence is an error and weak evidence a warning. Either names the options that read the
table the other way, and the one that dismisses the doubt.
"""
