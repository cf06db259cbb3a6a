"""Reads tables and series from files as publishers and spreadsheets write them.

A file's bytes become rows of cells (`formats`), and those under a header a `Table`. `time` finds
each row's period and `layouts` its series, which become `columns` that a `DataSet` joins. `entsoe`
goes from that publisher's XML straight to columns. `notation` reads single cells and headers.
"""
