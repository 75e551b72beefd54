"""From the bytes of a file to measurements with units and times. No database, disk or clock.

A file passes through these steps:

1. `content` unpacks and decodes the bytes into a `Document`.
2. One of the `formats` recognises it and cuts it into `Table`s of text, mostly through `tables`.
3. `reader` parses the timestamps (`times`) and numbers (`columns`) into a `Reading`, still in the
   file's own units and clock.
4. `measurements` chooses the columns to load, and converts them to stored units and times
   (`timed_columns`). It turns rain from counters, tips and rates into amounts (`totals`).

`model` defines the records between the steps. A "stamp" is a row's timestamp as the file writes it.
"""
