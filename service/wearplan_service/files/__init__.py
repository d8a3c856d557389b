"""Reads maintenance records as people keep them, and writes plans for spreadsheets.

A file is opened as sheets of cells (`sheets`). A sheet's header gives its `layout`, and the columns that are
wanted are held and converted in a `table`. Tables become life tables or events, and every row ends up in the
`result`. `reader` runs these steps.
"""
