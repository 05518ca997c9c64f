"""Half-hourly readings as people have them: in tables and spreadsheets of many layouts.

`recognition` finds a table's layout, `source` streams its cells, and `reader` makes readings of them.
"""
