"""From files on disk to observations in the database. `loader` runs these steps in order.

1. `files` lists a station's files, `file_scan` picks those to read, and `renames` recognises
   those that only changed their name. `uploads` keeps the files that came through the UI.
2. `batches` reads them outside any transaction, and `parsing` finds what is new in each.
3. `storing` writes a batch in one transaction. New lines at new times are appended. All else
   goes through `merging`, which compares the values (`rows`) with the stored ones (`matching`).
4. `line_imports` records which lines were loaded, and `reports` tells the user the outcome.

`storage.sources` defines source, recipe and bookmark, and `storage.precedence` candidate.
"""
