"""Everything between the files and the UI. Each layer imports only those listed below it.

- `observatory`, `editor`: the entry points for Python users and for the UI
- `service`: a run, the scheduler behind `serve`, and backups
- `queries`: read-only views, such as status, results and exports
- `alerts`: detecting problems, and notifying people
- `jobs`: finding stale results, and computing them
- `curation`: corrections, conflicts, withdrawals and renaming
- `loading`: from files to stored values
- `config`: reading `karstwatch.toml`
- `analyses`, `storage`: what each analysis needs and computes; the database
- `model`: the plain records that all layers share
"""
