"""Mail, from the run that queues it to a real SMTP server on loopback."""

import json
from datetime import date

import pytest
import trustme

from flows import delivery
from pipeline.project.settings import Project
from tests.delivery.network import searchable
from tests.delivery.smtp_server import free_port, smtp_server
from tests.flows.depot import depot, put, shorten

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")

HEADER = "asset,asset_type,site,division,failed_at,is_dangerous\n"
LOG = HEADER + "".join(
    f"{name}-{day % 2},tram,{name} depot,{name},2023-03-{day:02} 08:00,false\n"
    for name in ("Quillon", "Zarvex")
    for day in range(1, 20, 3)
)
DANGER = "component," + HEADER + "brake,Quillon-1,tram,Quillon depot,Quillon,2023-03-21 08:00,true\n"
BOSS, QUILLON, ZARVEX = "boss@example.org", "q@example.org", "z@example.org"


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(delivery, "RETRY_DELAYS_SECONDS", (0, 0))
    shorten(monkeypatch.setattr, keep=["report"], analyses=["indicators", "maintenance.alerts"])


@pytest.fixture
def night(call, tmp_path, monkeypatch):
    def night(day, *options):
        monkeypatch.setattr(Project, "today", lambda _: date.fromisoformat(day))
        return call("run", tmp_path, "--direct", *options)

    return night


def settings(port, *recipients, top="", mail='security = "none"'):
    tables = "".join(f'[[recipient]]\naddress = "{address}"\n{more}\n' for address, more in recipients)
    return f'{top}\n[mail]\nhost = "127.0.0.1"\nport = {port}\nsender = "railrel@example.org"\n{mail}\n{tables}'


def attachments(message):
    return {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()}


def text(message):
    return message.get_body(["plain"]).get_content()


def test_each_recipient_gets_their_own_documents_once_on_their_occasions(night, tmp_path):
    recipients = (
        (BOSS, ""),
        (QUILLON, 'division = "quillon"\nwhen = ["weekly", "alert"]'),
        (ZARVEX, 'division = "Zarvex"\nwhen = "alert"\ndocuments = "report"'),
    )
    with smtp_server() as inbox:

        def subjects(day):
            assert night(day, "--strict").status == 0
            return [(to, message["Subject"]) for to, message in inbox.take()]

        depot(
            tmp_path, {"log.csv": LOG}, settings(inbox.port, *recipients, top='split_by = "division"\nlanguage = "uk"')
        )
        night("2023-03-21")
        mail = dict(inbox.take())
        assert list(mail) == [BOSS, QUILLON]
        for address, folder in ((BOSS, "out"), (QUILLON, "out/divisions/Quillon")):
            files = {name: (tmp_path / folder / name).read_bytes() for name in ("report.html", "targets.xlsx")}
            assert attachments(mail[address]) == files
        assert text(mail[BOSS]).startswith("Дані по 19.03.2023.")
        assert subjects("2023-03-22") == []

        put(tmp_path, "danger.csv", DANGER)
        night("2023-03-23")
        [(to, alert)] = inbox.take()
        assert (to, alert["Subject"], "(brake, Quillon depot)" in text(alert)) == (
            QUILLON,
            "Quillon: нові сповіщення",
            True,
        )
        assert all("zarvex" not in searchable(part) for part in (text(alert).encode(), *attachments(alert).values()))
        assert subjects("2023-03-26") == []
        assert subjects("2023-03-27") == [(QUILLON, "Quillon: щотижневий звіт")]
        assert subjects("2023-04-01") == [(BOSS, "Звіт про надійність: щомісячний звіт")]
        assert subjects("2023-04-02") == []


def test_mail_waits_for_a_server_that_is_down_or_refuses_and_goes_to_nobody_else(night, call, tmp_path, webhook):
    port, top = free_port(), f'split_by = "division"\nnotify = "http://{webhook.address}/hook"'
    own = 'division = "Quillon"\nwhen = ["weekly", "alert"]'
    kept = ((QUILLON, own), (BOSS, ""))
    files = {"log.csv": LOG, "danger.csv": DANGER}
    depot(tmp_path, files, settings(port, *kept, ("left@example.org", own), (ZARVEX, own), top=top))
    down = night("2023-03-22", "--strict")
    assert (down.status, down.err.count("the server cannot be reached")) == (4, 4)
    assert 'Undelivered: 2 notifications through "mail:q@example.org (' in call("status", tmp_path).out

    depot(tmp_path, {}, settings(port, *kept, (ZARVEX, 'division = "Zarvex"\nwhen = "alert"'), top=top))
    with smtp_server(port) as inbox:
        inbox.refusals[BOSS] = "550 No such user"
        assert "the server answered 550 No such user. It is kept" in night("2023-03-28").err
        sent = [(to, message["Subject"]) for to, message in inbox.take()]
        assert sent == [(QUILLON, "Quillon: new alerts"), (QUILLON, "Quillon: weekly report")]
        inbox.refusals.clear()
        for _ in range(2):
            assert night("2023-03-29", "--strict").status == 0
        assert [to for to, _ in inbox.take()] == [BOSS]

        depot(tmp_path, {}, settings(port, (QUILLON, 'division = "Quilon"'), top=top))
        assert 'no division "Quilon". Did you mean "Quillon"?' in call("notify", tmp_path).out
    assert [message["subject"].split(": ")[1] for message in webhook.messages] == ["1 new alert", "a test"]


def test_no_password_goes_in_the_clear_or_into_a_file_and_no_edited_workbook_is_mailed(
    night, call, tmp_path, monkeypatch
):
    monkeypatch.setenv("RAILREL_SMTP_PASSWORD", "hidden-word")
    with smtp_server(password="hidden-word") as inbox:
        depot(tmp_path, {"log.csv": LOG}, settings(inbox.port, (BOSS, ""), mail='user = "railrel"'))
        assert "does not offer STARTTLS" in night("2023-03-22").err
        assert (inbox.logins, inbox.take()) == ([], [])
        assert [path for path in tmp_path.rglob("*") if path.is_file() and b"hidden-word" in path.read_bytes()] == []

        (tmp_path / "out" / "targets.xlsx").write_text("private notes")
        plain = 'user = "railrel"\nsecurity = "none"\nallow_plain_login = true'
        depot(tmp_path, {}, settings(inbox.port, (BOSS, ""), mail=plain))
        assert "targets.xlsx could not be attached" in call("notify", tmp_path).err
        assert [attachments(message) for _, message in inbox.take()] == [{}]


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(
    ("issued_for", "is_trusted", "password", "result"),
    [
        ("127.0.0.1", True, "hidden word", "sent."),
        ("127.0.0.1", True, "hidden пароль", "sent."),
        ("127.0.0.1", True, "hidden but wrong", "refused the login (535)"),
        ("127.0.0.1", True, "", "RAILREL_SMTP_PASSWORD is not set"),
        ("127.0.0.1", False, "hidden word", "its certificate is not trusted"),
        ("other.example.org", True, "hidden word", "its certificate is not trusted"),
    ],
)
def test_a_login_goes_only_to_a_trusted_server(
    call, tmp_path, monkeypatch, security, issued_for, is_trusted, password, result
):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("RAILREL_SMTP_PASSWORD", password)
    mail = f'security = "{security}"\nuser = "railrel"\n' + 'ca_file = "ca.pem"' * is_trusted
    with smtp_server(None, security, authority.issue_cert(issued_for), password.removesuffix(" but wrong")) as inbox:
        done = call("notify", depot(tmp_path, {}, settings(inbox.port, (BOSS, ""), (ZARVEX, ""), mail=mail)))
    assert (done.status, done.out.count(result)) == (int(result != "sent."), 2)
    assert [to for to, _ in inbox.take()] == [BOSS, ZARVEX] * (result == "sent.")
    assert bool(inbox.logins) == ("sent" in result or "login" in result)
    assert "hidden" not in done.out + done.err


@pytest.mark.parametrize(
    ("title", "shown"),
    [
        ("A\r\nBcc: x@example.org\r\n\r\nB", "A Bcc: x@example.org B"),
        ("=?utf-8?q?A=0D=0ABcc:_x@example.org?=", "=?utf-8?q?A=0D=0ABcc:_x@example.org?="),
        ("A\u2028B\x85C\0D", "A B C D"),
        ("Дистанція " * 20, ("Дистанція " * 20).strip()),
    ],
)
def test_a_title_reaches_the_subject_as_text(call, tmp_path, title, shown):
    with smtp_server() as inbox:
        call("notify", depot(tmp_path, {}, settings(inbox.port, (BOSS, ""), top=f"title = {json.dumps(title)}")))
    [(to, message)] = inbox.take()
    assert (to, " ".join(message["Subject"].replace(" :", ":").split())) == (BOSS, f"{shown}: a test")
    assert {name for name in message if not name.startswith(("Content-", "MIME-"))} == {
        *("From", "To", "Subject", "Date", "Message-ID", "Auto-Submitted")
    }


@pytest.mark.parametrize(
    ("toml", "error"),
    [
        (settings(25, (BOSS + r"\r\nBcc: x@example.org", "")), "is not an address"),
        (settings(25, (f"{BOSS}, {ZARVEX}", "")), "is not an address"),
        (settings(25, (BOSS, ""), mail='security = "none"\nuser = "u"'), "would be sent in the clear"),
        (settings(25, (BOSS, ""), mail='password = "hidden"'), "password_env"),
        (settings(25, (BOSS, ""), mail='password_env = "hidden"'), "the name of an environment variable"),
        (settings(25, (BOSS, 'division = "North"')), "Add split_by"),
        (settings(25, (BOSS, ""), (BOSS.upper(), "")), "listed twice"),
        (settings(25, (BOSS, 'when = "montly"')), 'Did you mean "monthly"'),
        (f'[[recipient]]\naddress = "{BOSS}"', "Add a [mail] table"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_remedy(call, tmp_path, toml, error):
    done = call("status", depot(tmp_path, {}, toml))
    assert (done.status, error in done.err, "hidden" in done.err) == (2, True, False), done.err
