"""Who is looking at the page."""

from importlib.util import find_spec

import streamlit as st

from karstwatch.platform.editor import Editor, Visitor
from karstwatch.ui.drawing.markup import tag
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.launcher import LOOPBACK

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


def visitor() -> Visitor:
    """Who is visiting: whether they are local, and their verified email address.

    "Local" is judged by how the server really listens, so it holds however the server was started.
    """
    hosts = st.get_option("server.allowedHosts")
    is_local = (
        st.get_option("server.address") in LOOPBACK
        and bool(hosts)
        and set(hosts) <= set(LOOPBACK)
        and not any(name in st.context.headers for name in _PROXY_HEADERS)
    )
    user = st.user.to_dict()
    # Some providers do not say whether they have verified an address, and some say so in text.
    is_known = user.get("is_logged_in") and str(user.get("email_verified", True)).lower() == "true"
    return Visitor(is_local, str(user["email"]) if is_known and user.get("email") else None)


def show_sign_in(screen: Screen, editor: Editor) -> None:
    if editor.visitor.is_local:
        return
    st.divider()
    if st.user.get("is_logged_in"):
        rights = "an editor" if editor.may_write else "not a listed editor"
        who = editor.visitor.email or "an unverified address"
        screen.html(tag("p", f"Signed in as {who}, {rights}.", kind="caption"))
        st.button("Sign out", on_click=st.logout)
        return
    screen.caption("This UI is read-only.")
    if not editor.workspace.config.ui.editors:
        return
    if find_spec("authlib") and st.secrets.load_if_toml_exists() and "auth" in st.secrets:
        st.button("Sign in", on_click=st.login)
    else:
        screen.caption("Signing in needs the extra `login`, and [auth] in .streamlit/secrets.toml.")


def may_write(screen: Screen, editor: Editor) -> bool:
    """Whether the visitor may write; if not, show a notice.

    This only spares the visitor a useless form. It is the `Editor` that enforces the rule.
    """
    if not editor.may_write:
        advice = " Sign in as an editor to change anything." * bool(
            editor.workspace.config.ui.editors
        )
        screen.notice("info", f"This UI is read-only.{advice}")
    return editor.may_write
