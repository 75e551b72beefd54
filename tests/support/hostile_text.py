"""A marked secret in wrong places, and an observatory with hostile text wherever users write."""

import json
import re

from support.observatories import flood_log, rows

SECRET = "s3cret"
DATABASE, WEBHOOK = f"postgresql://kw:{SECRET}@127.0.0.1/k", f"https://127.0.0.1/hooks/{SECRET}"
MISPLACED = [
    f"database = ['{DATABASE}']",
    f"database = {{ password = '{SECRET}' }}",
    f"database = 'host=127.0.0.1 password={SECRET}'",
    f"database = 'mysql://kw:a@{SECRET}@127.0.0.1/k?key={SECRET}'",
    f"database = 'postgresql://kw:a@b/{SECRET}@127.0.0.1/k'",
    f"database = '{WEBHOOK}'",
    f"database = {DATABASE}",
    f"workers = 'postgresql://kw:{SECRET} {'x' * 60}@127.0.0.1/k'",
    f"alerts = '{WEBHOOK}'",
    f"[[alerts]]\nsmtp_password = '{SECRET}'",
    f"[alerts]\nsmtp_password = '{SECRET}'",
    f"[alerts]\nwebhook = ['{WEBHOOK}']",
    f"[alerts]\nwebhook = 'https://[{SECRET}]/'",
    f"[alerts]\nwebhook = 'https://127.0.0.1:{SECRET}/'",
    f"[alerts]\nwebhook = 'https://:{SECRET}@127.0.0.1/'",
    f"[alerts]\nwebhook_format = '{WEBHOOK}'",
    f"[alerts]\nemail_to = '{WEBHOOK}'",
    f"[sites.v]\nalerts.webhook = '{WEBHOOK}'",
    f"[sites.v]\nalerts = '{WEBHOOK}'",
]

HOSTILE = "Č水\x1b[2J\x9b\u202e\u2028<b>@all\nFORGED"
ACTING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u202e]")
FORGED = re.compile(r"^\s*FORGED", re.MULTILINE)


def plant(folder, alerts=""):
    """In names, file names, a heading, a cell, an author and a reason."""
    name = f"name = {json.dumps(HOSTILE)}\n"
    folder.configure(
        f"{alerts}[sites.v]\n{name}timezone = 'UTC'\n[sites.v.stations.s]\n{name}files = ['in/*']\n"
    )
    log = flood_log(4, [30]).astype(object).assign(**{HOSTILE.replace("\n", " "): 1})
    log.iloc[5, 0] = HOSTILE.replace("\n", " ")
    folder.write(f"in/a {HOSTILE}.csv", log)
    folder.write(f"in/b {HOSTILE}.csv", rows(9, 9, start="2024-01-01"))
    folder.write(f"in/c {HOSTILE}.csv", "nonsense\n")
    folder.ingest()
    folder.correct("v/s", "discharge", scale=2, author=HOSTILE, reason=HOSTILE)
    folder.run()
    return folder
