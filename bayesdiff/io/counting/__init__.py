"""Step 4: rows that are alike become `records` of what they add to the counts.

Subjects and pairs go through `outcome_rows`; rows of counts through `count_rows`, and `from_rates`
where they give rates. Both leave out `totals`.
"""
