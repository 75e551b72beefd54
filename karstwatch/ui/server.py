"""The process that runs Streamlit. It ends with the command that started it, however that ends.

Its arguments are that command's process id, and then Streamlit's options.
"""

import sys
from pathlib import Path

from streamlit import net_util
from streamlit.web import cli

from karstwatch.processes import end_with_parent


def _forbid_address_lookups() -> None:
    """Stop Streamlit from asking the internet for this machine's address.

    It does so whenever a page from another origin connects, and no option turns that off. Without
    an address it simply refuses the page.
    """
    for name in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, name, lambda: None)


if __name__ == "__main__":
    parent_pid, *options = sys.argv[1:]
    end_with_parent(int(parent_pid))
    _forbid_address_lookups()
    script = Path(__file__).with_name("app.py")
    cli.main(["run", str(script), *options], prog_name="streamlit")
