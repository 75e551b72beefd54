import json
import time
from email import message_from_bytes

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.observatories import ONE_STATION, flood_log, rows
from support.simulated_catchments import SITE, simulate

from karstwatch.errors import ConfigError
from karstwatch.platform.alerts.detect import Alert
from karstwatch.platform.alerts.messages import AlertChanges, as_mail, as_payload
from karstwatch.platform.analyses.floods import job as floods
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.progress import FileReport, Notice
from karstwatch.platform.service.update_cycle import WATCH, UpdateCycles
from karstwatch.platform.service.updating import run_once

pytest_plugins = ["support.receivers"]

DISCORD = "/api/webhooks/123/s3cret"
TEAMS = "/powerautomate/automations/direct/workflows/1a/triggers/manual/paths/invoke?sig=s3cret"
WATCHED = ONE_STATION + "alerts = { above.discharge = 5, below.discharge = 0.5, hold = '1h' }\n"


def subjects(folder):
    alerts = folder.status().alerts
    return (alerts["kind"] + ": " + alerts["subject"]).tolist()


def test_a_threshold_is_sent_once_and_cleared_once(either_folder, webhook):
    folder = either_folder.configure(webhook.config + WATCHED)
    for hour, flows in enumerate([(1, 1, 2, 3), (4, 6, 5.5, 4), (5, 7, 6, 5), (4, 3, 2, 2)]):
        folder.write(f"in/{hour}.csv", rows(*flows, start=f"2024-03-01 0{hour}:00"))
        folder.run()
        folder.run()
        assert subjects(folder) == ["threshold: discharge above 5"] * (max(flows) > 5)
    opened, cleared = webhook.taken
    assert opened["opened"][0]["message"] == "6 m3/s at 2024-03-01T01:15:00+01:00"
    assert (cleared["opened"], cleared["text"]) == ([], "Over: threshold: v/s discharge above 5")


@pytest.mark.thorough
def test_a_failed_delivery_is_tried_again_and_names_no_secret(folder, webhook):
    folder.configure(webhook.config + WATCHED).write("in/a.csv", rows(0.4, 0.3))
    webhook.status = 302
    done = folder.command("run")
    assert "failed (status 302)" in done.stderr
    assert "s3cret" not in done.stderr
    webhook.status = 200
    folder.run()
    assert [own["opened"][0]["subject"] for own in webhook.taken] == ["discharge below 0.5"]
    status = folder.command("status")
    assert (status.returncode, "discharge below 0.5" in status.stdout) == (1, True)


def test_refused_files_and_failing_jobs_arrive_by_e_mail(folder, mailbox, monkeypatch):
    folder.configure(mailbox.config + ONE_STATION).write("in/a.csv", flood_log(5, [50]))
    bad = folder.write("in/žlutý.csv", "nonsense\n")
    with monkeypatch.context() as patch:
        patch.setattr(floods, "floods_despite_cycles", lambda *arguments: 1 / 0)
        patch.setenv("KARSTWATCH_SMTP_PASSWORD", "wrong")
        folder.run()
        assert mailbox == []
        patch.setenv("KARSTWATCH_SMTP_PASSWORD", "s3cret")
        folder.run()
    monkeypatch.setenv("KARSTWATCH_SMTP_PASSWORD", "s3cret")
    bad.unlink()
    folder.run()
    opened, cleared = (message.get_content().splitlines() for message in mailbox)
    assert opened[0].startswith("Alert: refused file: v/s in/žlutý.csv")
    assert opened[1] == "Alert: failing job: v/s floods: ZeroDivisionError: division by zero"
    assert sorted(cleared) == [
        "Over: failing job: v/s floods",
        "Over: refused file: v/s in/žlutý.csv",
    ]
    assert mailbox[0]["To"] == "duty@example.org"


def test_a_station_is_silent_after_its_limit(folder):
    start = pd.Timestamp.now("+01:00").tz_localize(None).floor("h") - pd.Timedelta(hours=5)
    folder.configure(ONE_STATION + "alerts.silent = '3h'").write(
        "in/a.csv", rows(1, 2, start=start)
    )
    folder.run()
    assert subjects(folder) == ["silent station: values"]
    folder.write("in/b.csv", rows(1, 2, start=start + pd.Timedelta(hours=4)))
    folder.run()
    assert subjects(folder) == []


@pytest.mark.thorough
@pytest.mark.parametrize(("age_days", "alerts"), [(0, 1), (400, 0)])
def test_silence_is_learnt_from_deliveries_and_an_archive_has_none(
    folder, monkeypatch, age_days, alerts
):
    folder.configure(ONE_STATION)
    first = pd.Timestamp("2024-03-01")
    for day in (0, 1, 2, 3, 5, 7):
        now_s = (first + pd.Timedelta(days=day + age_days, hours=1)).timestamp()
        monkeypatch.setattr(time, "time", lambda now_s=now_s: now_s)
        if day < 4:
            folder.write(f"in/{day}.csv", rows(1, 2, start=first + pd.Timedelta(days=day)))
            folder.ingest()
        assert len(subjects(folder)) == alerts * (day == 7)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[alerts]\nwebhook = 'ftp://x/s3cret'", "begins with https://"),
        ("[alerts]\nemail_to = 'a@example.org'", "smtp_host"),
        (ONE_STATION + "alerts.above.dischage = 1", "discharge"),
    ],
)
def test_mistaken_settings_are_explained(folder, text, error):
    with pytest.raises(ConfigError, match=error) as caught:
        folder.configure(text).status()
    assert "s3cret" not in str(caught.value)


def test_a_test_message_proves_the_channel(folder, webhook):
    assert "Sent by webhook" in folder.configure(webhook.config).command("test-alert").stderr
    assert len(webhook.taken) == 1


@pytest.mark.thorough
def test_a_low_outlook_is_an_alert_until_it_is_out_of_date(folder, monkeypatch):
    weather, flow = simulate("temperate", 5)
    folder.write("weather.csv", weather)
    folder.write("spring.csv", flow)
    for threshold_m3s, day, expected in (
        (flow.max().item(), "2005-01-10", ["low-flow outlook: discharge"]),
        (flow.max().item(), "2006-01-10", []),
        (flow.min().item() / 100, "2005-01-10", []),
    ):
        folder.configure(SITE + f"[sites.v.simulation]\nthreshold_m3s = {threshold_m3s}")
        folder.run("v", "simulation")
        monkeypatch.setattr(time, "time", pd.Timestamp(day).timestamp)
        assert subjects(folder) == expected


def notices(folder, *arguments):
    events = []
    with Workspace.open(folder.path, create=True) as workspace:
        run_once(workspace, *arguments, listener=events.append)
    return "\n".join(event.text for event in events if isinstance(event, Notice))


def refused(*names):
    return AlertChanges(
        tuple(Alert("refused file", "v/s", name, "it has no table") for name in names), ()
    )


@pytest.fixture
def two_addresses(mailbox, monkeypatch):
    monkeypatch.setenv("KARSTWATCH_SMTP_PASSWORD", "s3cret")
    return mailbox.config.replace("'duty@example.org'", "['duty@example.org', 'ana@example.org']")


def test_a_refused_address_is_named_and_alone_is_tried_again(either_folder, mailbox, two_addresses):
    folder = either_folder.configure(two_addresses + WATCHED)
    folder.write("in/a.csv", rows(6, 7))
    mailbox.unknown = {"ana@example.org"}
    for _ in range(2):
        assert "to ana@example.org through 127.0.0.1 failed (550 No such user)" in notices(folder)
    mailbox.unknown = set()
    assert notices(folder) == notices(folder) == ""
    folder.write("in/b.csv", rows(1, 2, start="2024-03-02"))
    folder.run()
    assert [(mail["Subject"].split(": ")[1], mail.delivered_to) for mail in mailbox] == [
        ("Alert", ["duty@example.org"]),
        ("Alert", ["ana@example.org"]),
        ("Over", ["duty@example.org", "ana@example.org"]),
    ]
    assert len({mail["Message-ID"] for mail in mailbox}) == 3
    assert mailbox[0]["Message-ID"].endswith("@example.org>")


def test_what_the_first_release_mailed_is_not_repeated(either_folder, mailbox, two_addresses):
    folder = either_folder.configure(WATCHED)
    folder.write("in/a.csv", rows(6, 7))
    folder.run()
    folder.sql(
        "INSERT INTO told_alerts SELECT 'e-mail', kind, target, subject, message, told_s "
        "FROM told_alerts"
    )
    folder.configure(two_addresses + WATCHED).run()
    assert mailbox == []
    folder.write("in/b.csv", rows(1, 2, start="2024-03-02"))
    folder.run()
    folder.run()
    assert [len(mail.delivered_to) for mail in mailbox] == [2]


def test_a_mail_that_was_taken_is_not_repeated_after_a_rude_goodbye(folder, mailbox, two_addresses):
    mailbox.goodbye = "421 Go away"
    folder.configure(two_addresses + WATCHED).write("in/a.csv", rows(6, 7))
    folder.run()
    folder.run()
    assert len(mailbox) == 1


def test_a_test_message_tries_and_reports_each_channel(folder, webhook, mailbox, two_addresses):
    webhook.status, mailbox.unknown = 500, {"ana@example.org"}
    done = folder.configure(two_addresses + f"webhook = '{webhook.url}/x'").command("test-alert")
    assert (done.returncode, len(mailbox)) == (1, 1)
    assert done.stderr.splitlines() == [
        "Error: the webhook at 127.0.0.1 failed (status 500).",
        "Sent by e-mail to duty@example.org.",
        "Error: e-mail to ana@example.org through 127.0.0.1 failed (550 No such user).",
    ]


@settings(deadline=None)
@given(st.lists(st.sampled_from(["=?", "utf-8?q?", "=0A", "?=", "=", "ž" * 20, " ", "\n", "X:1"])))
@example(["a =?utf-8?q?=0AX-Extra:_1?= .csv"])
def test_no_name_adds_a_header(parts):
    def headers(name):
        mail = as_mail(refused(name), "a@example.org", ["b@example.org"])
        return message_from_bytes(mail.as_bytes()).keys()

    assert headers("".join(parts)) == headers("a.csv")


@pytest.mark.parametrize(
    ("path", "setting", "keys"),
    [
        ("/hooks/x", "", {"text", "opened", "cleared"}),
        (DISCORD + "/slack", "", {"text", "opened", "cleared"}),
        (DISCORD, "", {"text", "opened", "cleared", "content", "allowed_mentions"}),
        (TEAMS, "", {"text", "opened", "cleared", "type", "attachments"}),
        (TEAMS, "webhook_format = 'plain'", {"text", "opened", "cleared"}),
        ("/relay", "webhook_format = 'discord'", {"content", "allowed_mentions"}),
        ("/relay", "webhook_format = 'teams'", {"type", "attachments"}),
    ],
)
def test_the_path_or_the_setting_chooses_the_payload(folder, webhook, path, setting, keys):
    folder.configure(f"[alerts]\nwebhook = '{webhook.url}{path}'\n{setting}\n{ONE_STATION}").run()
    assert [set(body) for body in webhook.taken] == [keys]
    assert webhook.agent.startswith("karstwatch/")


@pytest.mark.parametrize("name", ["a.csv", "_" * 250, "🌊" * 60, "ž" * 5000])
def test_long_news_fits_each_service_and_counts_what_is_left_out(name):
    news = AlertChanges(
        (*refused(*[name] * 300).opened, Alert("threshold", "v/s", "stage", "9 m")), ()
    )
    content = as_payload(news, "", "discord")["content"]
    assert len(content.encode("utf-16-le")) <= 2 * 2000
    teams = as_payload(news, "", "teams")
    assert len(json.dumps(teams, ensure_ascii=False).encode("utf-16")) < 28_000
    (attachment,) = teams["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert (teams["type"], attachment["content"]["type"]) == ("message", "AdaptiveCard")
    card = [block["inlines"][0]["text"] for block in attachment["content"]["body"]]
    for first, *others, last in (content.splitlines(), card):
        assert first == "Alert: threshold: v/s stage: 9 m"
        assert others
        assert last == f"and {300 - len(others)} more"


@pytest.mark.parametrize("kind", ["plain", "discord", "teams"])
def test_mentions_and_links_are_inert_in_chat(kind):
    news = refused("@channel <!here> [open](example.org) https://10.1.2.3 b.csv")
    payload = {**as_payload(news, "", kind), "opened": None}
    assert [s for s in ("@channel", "](", "example.org", "://") if s in json.dumps(payload)] == []
    assert "b.csv" in json.dumps(payload)
    assert " <!here>" not in payload.get("text", "") + payload.get("content", "")


@pytest.mark.parametrize("serving", [True, False])
def test_a_slow_scan_calls_no_station_silent(folder, monkeypatch, serving):
    clock, said = [pd.Timestamp("2024-03-01 00:20+01:00").timestamp()], []
    monkeypatch.setattr(time, "time", lambda: clock[0])
    slow = "alerts.silent = '1h'\n[sites.v.stations.slow]\nfiles = ['slow.csv']"
    folder.configure(ONE_STATION + slow).write("in/a.csv", rows(1, 2))
    folder.write("slow.csv", rows(1, 2))

    def listen(event):
        if isinstance(event, FileReport) and event.path == "slow.csv":
            clock[0] += 7200
            folder.write("in/b.csv", rows(1, 2, start="2024-03-01 02:00"))
        said.extend([event.text] if isinstance(event, Notice) else [])

    with Workspace.open(folder.path, create=True) as workspace:
        if serving:
            UpdateCycles(workspace, listen, lambda: False).run(WATCH)
        else:
            run_once(workspace, listener=listen)
    assert said == []
    assert notices(folder, "v/slow") == notices(folder) == ""
    clock[0] += 7200
    assert "Alert: silent station: v/s" in notices(folder)
    assert notices(folder, "v/slow") == ""
