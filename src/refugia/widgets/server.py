"""Voila, as `refugia explore` runs it: as a script, in a scratch folder."""

import threading
import webbrowser
from html import escape
from pathlib import Path
from typing import Any

from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler


class ExplorerPage(TornadoVoilaHandler):
    def finish(self, chunk: Any = None) -> Any:
        if self.get_status() == 200 and self.request.method == "GET":
            script = Path(__file__).with_name("lifeline.js").read_text(encoding="utf-8")
            self.write(f"<script>{script}</script>")
        return super().finish(chunk)

    async def get(self, path: str | None = None) -> None:
        # Reading the token sets its cookie, without which a page may not shut its kernel down.
        _ = self.xsrf_token
        await super().get(path)


class Server(Voila):
    def init_handlers(self) -> list[tuple[Any, ...]]:
        return [
            (address, ExplorerPage if handler is TornadoVoilaHandler else handler, *options)
            for address, handler, *options in super().init_handlers()
        ]

    def launch_browser(self) -> None:
        """Voila's own page would lack the token, and stay behind among the temporary files.

        The token goes through a file, since other users can read a command line.
        """
        page = Path("open.html").absolute()
        page.write_text(f'<meta http-equiv="refresh" content="0;url={escape(self.display_url)}">')
        threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()


if __name__ == "__main__":
    Server.launch_instance()
