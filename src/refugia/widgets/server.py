"""Voila, as `refugia explore` runs it: as a script, in a scratch folder."""

import threading
import webbrowser
from html import escape
from pathlib import Path

from voila.app import Voila


class Server(Voila):
    def launch_browser(self) -> None:
        """Voila's own page would lack the token, and stay behind among the temporary files.

        The token goes through a file, since other users can read a command line.
        """
        page = Path("open.html").absolute()
        page.write_text(f'<meta http-equiv="refresh" content="0;url={escape(self.display_url)}">')
        threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()


if __name__ == "__main__":
    Server.launch_instance()
