"""No secret, and no character that acts, leaves the program. The pages are in ui/test_pages.py."""

import json
import os
import socket
import subprocess
import sys
import tomllib
import traceback
from contextlib import chdir

import pandas as pd
import pytest
import sqlalchemy as sa
from hypothesis import given, settings
from hypothesis import strategies as st
from support.hostile_text import (
    ACTING,
    DATABASE,
    FORGED,
    HOSTILE,
    MISPLACED,
    SECRET,
    WEBHOOK,
    plant,
)
from support.observatories import ONE_STATION, rows
from typer.testing import CliRunner

from karstwatch.cli import app
from karstwatch.errors import ConfigError, KarstwatchError
from karstwatch.platform.config.load import load_config
from karstwatch.platform.queries.table_files import write_table
from karstwatch.platform.storage.database.urls import describe_url, resolve_url
from karstwatch.safe_text import hide_secrets, printable

pytest_plugins = ["support.receivers"]
needs_posix_names = pytest.mark.skipif(os.name == "nt", reason="Windows allows no such file names")


def printed(folder, *words):
    with chdir(folder.path):
        return CliRunner().invoke(app, words, catch_exceptions=False, color=True).output


@pytest.mark.parametrize(
    "text",
    [
        f"postgresql://me:{SECRET}@{SECRET}/{SECRET}@db/karst",
        f"postgresql://me:{SECRET} {SECRET}@db/karst",
        f"/srv/postgresql:/me:{SECRET}@db/karst",
        f"postgresql://db/karst?sslpassword={SECRET}&user=me",
        f"host=db password='a {SECRET}'",
        f"KARSTWATCH_SMTP_PASSWORD={SECRET}",
        f"'https://db/workflows/1?sig={SECRET}'.",
    ],
)
def test_a_secret_is_hidden_by_its_shape(text):
    assert SECRET not in hide_secrets(text)


@pytest.mark.parametrize(
    "text",
    [
        "The UI is at http://127.0.0.1:8501 for ana@example.org",
        "Set it to postgresql://USER:PASSWORD@HOST/NAME.",
        r"C:\data\a@b.csv at 2024-03-01T12:00:00+01:00",
        "Čabranka, چشمه\u200cعلی, עין\u200f גדי, 12 µS/cm",
    ],
)
def test_ordinary_text_is_unchanged(text):
    assert printable(hide_secrets(text)) == text


@pytest.mark.thorough
@settings(deadline=None)
@given(st.text(st.characters(codec="utf-8", exclude_characters='"\\')))
def test_what_is_shown_can_be_pasted_into_the_configuration(text):
    assert tomllib.loads(f'key = "{printable(text)}"') == {"key": text}
    assert len(printable(text).splitlines()) <= 1


@pytest.mark.parametrize("text", MISPLACED)
def test_a_misplaced_secret_is_in_no_error(folder, text):
    with pytest.raises(ConfigError) as caught:
        load_config(folder.configure(text).path)
    assert SECRET not in "".join(traceback.format_exception(caught.value)) + repr(caught.value)


@pytest.mark.parametrize("password", ["cave@word", "a@b@c", "a/b?c@d:e", "@", "a b#c"])
@pytest.mark.parametrize("query", ["", "?application_name=me@home"])
def test_a_password_may_hold_any_sign(tmp_path, password, query):
    url = resolve_url(f"postgresql://kw@lab:{password}@db:5433/k{query}", tmp_path)
    parts = sa.make_url(url)
    assert (parts.username, parts.password, parts.host) == ("kw@lab", password, "db")
    assert describe_url(url).startswith("postgresql+psycopg://kw%40lab:***@db:5433/k")


def test_a_password_whose_end_is_unclear_is_refused_with_advice(tmp_path):
    with pytest.raises(ConfigError, match="%40"):
        resolve_url("postgresql://kw:a@b/c@db/k", tmp_path)


def test_a_database_that_fails_shows_no_password(folder):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}/k?sslpassword={SECRET}"
        folder.configure(f"database = 'postgresql://kw:{SECRET}@{SECRET}@{place}'")
        with pytest.raises(KarstwatchError, match="cannot open") as caught:
            folder.status()
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    assert SECRET not in repr(load_config(folder.path))


def test_a_misplaced_argument_is_repeated_without_its_password(folder):
    done = folder.command("backup", "b", DATABASE)
    assert (done.returncode, "extra argument" in done.stderr) == (2, True)
    assert SECRET not in done.stderr


def test_tracebacks_logs_and_warnings_are_safe(folder):
    script = f"""
import logging, warnings
from karstwatch.cli import app, main
text = {f"{DATABASE} {WEBHOOK} {HOSTILE}"!r}
@app.command()
def fail():
    warnings.warn(text)
    logging.getLogger("library").error(text)
    logging.getLogger("karstwatch.own").debug("%s", text, exc_info=ValueError(text))
    raise RuntimeError(text) from ValueError(text)
main()
"""
    done = subprocess.run(
        [sys.executable, folder.write("fail.py", script), "fail"],
        env={**os.environ, "KARSTWATCH_DEBUG": "1"},
        capture_output=True,
        check=False,
    )
    said = done.stderr.decode(errors="replace")
    assert (done.returncode, said.count("kw:***@"), "Traceback" in said) == (1, 7, True)
    assert SECRET not in said
    assert "\nFORGED" not in said
    assert not ACTING.search(said.replace("\r\n", "\n"))


def test_a_servers_answer_is_safe(folder, mailbox, monkeypatch):
    monkeypatch.setenv("KARSTWATCH_SMTP_PASSWORD", SECRET)
    mailbox.unknown, mailbox.refusal = {"duty@example.org"}, f"550-{SECRET}\x1b[2J\r\n550 FORGED"
    said = printed(folder.configure(mailbox.config), "test-alert")
    assert said.endswith("failed (550 ***\\u001b[2J FORGED).\n")


@needs_posix_names
def test_planted_text_and_secrets_reach_no_exit(folder, webhook, mailbox, monkeypatch):
    monkeypatch.setenv("KARSTWATCH_SMTP_PASSWORD", SECRET)
    plant(folder, mailbox.config + webhook.config.removeprefix("[alerts]\n"))
    (mail,), (post,) = mailbox, webhook.taken
    exits = {"mail": mail.get_content().replace("\r\n", "\n"), "subject": mail["Subject"]}
    exits["chat"] = post["text"]
    for command in ("status", "imports v/s", "conflicts v/s", "corrections v/s"):
        exits[command] = printed(folder, *command.split())
        exits[f"{command} as JSON"] = printed(folder, *command.split(), "--json")
    exits["log"] = printed(folder, "ingest", "--replace")
    exits["inspect"] = printed(folder, "inspect", f"in/a {HOSTILE}.csv").partition(".csv")[2]
    printed(folder, "report", "v", "--output", "v.html")
    report = (folder.path / "v.html").read_text(encoding="utf-8")
    exits["report"] = report.partition("<script>")[0].replace("\nFORGED", "")
    for name, text in exits.items():
        assert r"\u202e" in text, name
        assert not ACTING.search(text), name
        assert not FORGED.search(text), name
        assert SECRET not in text, name
    assert "<b>@" not in exits["report"] + exits["chat"]
    assert post["opened"][0]["subject"] == f"in/c {HOSTILE}.csv"
    assert json.loads(exits["corrections v/s as JSON"])[0]["reason"] == HOSTILE
    assert SECRET.encode() not in (folder.path / "karstwatch.db").read_bytes()


@pytest.mark.parametrize(("name", "read"), [("t.csv", pd.read_csv), ("t.xlsx", pd.read_excel)])
def test_exported_text_is_neither_formula_nor_control(tmp_path, name, read):
    write_table(pd.DataFrame({"reason": ["=1+1", "\t=1+1", "a\x1b\nb", "ž"]}), tmp_path / name)
    assert read(tmp_path / name)["reason"].tolist() == ["'=1+1", r"'\t=1+1", r"a\u001b\nb", "ž"]


@needs_posix_names
def test_init_writes_a_valid_configuration_for_any_name(folder):
    file = folder.write(f"a\x7f{HOSTILE}.csv", rows(1, 2))
    printed(folder, "init", "--file", file.name, "--timezone", "UTC")
    assert load_config(folder.path).stations[0].files[0] == file.name


@pytest.mark.thorough
@pytest.mark.parametrize("encoding", ["ascii", pytest.param("cp1252", marks=pytest.mark.thorough)])
def test_a_narrow_console_takes_any_text(folder, encoding):
    folder.write("Č.csv", rows(1, 2, column="Q 水🌊 (m³/s)"))
    words = [sys.executable, "-m", "karstwatch", "inspect"]
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    found, missing = (
        subprocess.run([*words, name], cwd=folder.path, env=environment, capture_output=True)
        for name in ("Č.csv", "水.csv")
    )
    settings = tomllib.loads(found.stdout.decode(encoding).partition("karstwatch.toml:")[2])
    assert (settings["files"], list(settings["columns"])) == (["Č.csv"], ["Q 水🌊 (m³/s)"])
    assert missing.stderr.startswith(rb"Error: \u6c34.csv")


@pytest.mark.thorough
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_no_command_fails_on_a_narrow_console(folder, encoding):
    folder.configure(ONE_STATION.replace("sites.v", "sites.'水'")).write("in/Č.csv", rows(1, 2))
    for command in (
        "run",
        "status",
        "imports 水/s",
        "export 水/s discharge",
        "results 水/s floods",
    ):
        done = subprocess.run(
            [sys.executable, "-m", "karstwatch", *command.split()],
            cwd=folder.path,
            env={**os.environ, "PYTHONIOENCODING": encoding},
            capture_output=True,
        )
        assert done.returncode == 0, done.stderr
