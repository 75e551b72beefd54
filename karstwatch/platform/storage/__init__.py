"""Reading and writing the database, whose connections and tables are in `database`.

A file is a source (`sources`), and each reading of it is an import (`imports`). Each value that an
import supplies is a candidate (`candidates`, `duplicates`), and `precedence` picks the one to use
at each time. `station_writer` stores that outcome, and passes the values in use to `series_writer`,
which keeps a series' flags, daily values and digests in step. `series` reads them, through
`series_cache`. `corrections` and `results` hold people's edits and the analyses' output.
"""
