"""Links between the pages. A page is a site, a part of it and a view."""

import streamlit as st

from karstwatch.platform.model.configuration import Target
from karstwatch.ui.drawing.screen import escape_markdown, update_url

ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path d="M8 1C5 6 3 8 3 10.5a5 5 0 0 0 10 0C13 8 11 6 8 1z" fill="#0072B2"/></svg>'
)
"""The icon is inline, since Streamlit would fetch a named one from the internet."""


def address(target: Target | None, view: str = "") -> dict[str, str]:
    """The URL parameters of a page."""
    parts = {"site": target.site, "part": target.part, "view": view} if target else {}
    return {key: text for key, text in parts.items() if text}


def link(text: str, target: Target | None, view: str = "", icon: str = "", style: str = "") -> None:
    """Draw a link to a page. `style` names a class in styles/screen.css."""
    count = st.session_state["links"] = st.session_state.get("links", 0) + 1
    with st.container(
        key=f"{style or 'link'}-{count}", width="content" if style.startswith("tab") else "stretch"
    ):
        st.page_link(
            st.session_state["page"],
            label=escape_markdown(text),
            icon=f":material/{icon}:" if icon else None,
            width="stretch" if style.startswith("nav") else "content",
            query_params=address(target, view),
        )


def init_links(page: object) -> None:
    """Restart the numbering of links, and refresh the URL. Call it before each page is drawn."""
    st.session_state.update(page=page, links=0)
    update_url()  # a link to the same script leaves the browser's address as it was
