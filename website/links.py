"""The files that a built site refers to: copy those of the checkout, and name what is missing."""

import shutil
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """Its anchors, what it links to, and what it loads."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors, self.links, self.loads = {""}, list[str](), list[str]()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id":
                self.anchors.add(value or "")
            elif name in ("href", "src"):
                (self.links if tag == "a" else self.loads).append(value or "")


def completed(site: Path, checkout: Path) -> Iterator[str]:
    """A sentence for each link that leads nowhere, and for anything loaded from elsewhere."""
    pages = {path: Page(path) for path in site.rglob("*.html") if "_static" not in path.parts[-2:]}
    for path, page in sorted(pages.items()):
        name = path.relative_to(site).as_posix()
        for address in dict.fromkeys(page.links + page.loads):
            url = urlsplit(address)
            if url.scheme or url.netloc:
                if address in page.loads and url.scheme != "data":
                    yield f"{name} loads {address}, and so would not work offline."
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            source = checkout / target.relative_to(site) if target.is_relative_to(site) else None
            if source and source.is_file() and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source, target)
            if not (source and target.is_file()):
                yield f"{name} refers to {address}, which does not exist."
            elif target in pages and unquote(url.fragment) not in pages[target].anchors:
                yield f"{name} refers to {address}, which has no such anchor."
