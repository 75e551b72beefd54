"""The process that runs Streamlit. It ends with the command that started it, however that ends."""

import os
import sys
import threading
from pathlib import Path

from streamlit.web import cli


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # the parent holds this pipe open and never writes to it
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    script = Path(__file__).with_name("app.py")
    cli.main(["run", str(script), *sys.argv[1:]], prog_name="streamlit")
