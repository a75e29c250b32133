"""Reads tables with one thing a row, as people save them: CSV, workbooks and data frames.

`opening` gives a `Grid` of text for any of them. `table` finds the header and the rows in that,
and `column_types` says what the cells of a column stand for.
"""
