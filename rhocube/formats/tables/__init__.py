"""The one reader of tables as people save them, and the one writer.

    table = open_table(source, expected=["f107", "kp"])
    flux = table.require(["f107", "flux"], units=["sfu"])  # Column(name="F10.7 (sfu)", unit="sfu")
    kp = table.find(["kp"])                                # None if there is none
    clock = Clock(table, date_order=None)                  # finds the time's column or columns
    for batch in table.batches():
        time = clock.read(batch)                           # UTC datetime64[us]; NaT if empty
        values = batch.numbers(flux)                       # float64; NaN if empty or "n/a"
        if kp:
            thirds = batch.numbers(kp, spellings={"3-": 8 / 3})  # or batch.text(kp): list of str
        batch.refuse(values < 0, flux, "is negative")      # InputError with file, line and value

`source` is a table in memory, a Parquet file, a workbook, or text (packed and encoded in any way
that `formats.text` knows) delimited by commas, semicolons, tabs, bars or spaces. `expected` names,
with those of time, tell the header from titles and comments above it. Names and units match
whatever their case, spacing and punctuation, and in Russian and Ukrainian too: "kgm3" matches
`Density [kg/m^3]`. `columns={"f107": "Fluss"}` makes `find` give that column for that name.
Batches are never empty; a table without rows has none. `batches()` may be called again.
`batch.place(row)` is "FILE, line N", and `batch.lines` holds the numbers.

`date_order` is "dmy" or "mdy". Without it, a date such as 05/11/2024 is read only if another row
settles the order. The message for the rest names `--date-order` and `date_order=`, so offer those.

`extra_columns.KeptColumns` gives the table's other columns, typed alike in every batch.
`positions.PositionTable` reads times with geodetic or Earth-fixed positions.
`write_table(frames, path)` streams DataFrames to CSV or Parquet; a path of None is stdout.
"""

from rhocube.formats.tables.opening import open_table
from rhocube.formats.tables.table import Batch, Column, Table
from rhocube.formats.tables.time_column import Clock
from rhocube.formats.tables.writer import write_table

__all__ = ["Batch", "Clock", "Column", "Table", "open_table", "write_table"]
