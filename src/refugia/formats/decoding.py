"""A file's bytes as text, however it was saved."""

import codecs
import re
import stat
from contextlib import suppress
from pathlib import Path

from refugia.errors import ModelFileError
from refugia.model import limits

_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_DECLARED = re.compile(
    rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']((?:iso|windows|cp|latin|shift|euc|gb|big5|koi8|mac)[\w-]*)",
    re.IGNORECASE,
)


UNREADABLE = "\N{REPLACEMENT CHARACTER}"


def read_text(path: Path) -> str:
    """The text of a model file, with plain line ends and no byte-order mark.

    Letters of a code page that cannot be told from the bytes come back as `UNREADABLE`.
    """
    text = _decode(_read_bytes(path))
    if "\0" in text:
        raise ModelFileError("this is not a text file. Give a .ode or an SBML file, unpacked.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > limits.FILE_LINES:
        raise ModelFileError(f"the file is too long: the limit is {limits.FILE_LINES:,} lines.")
    return text.lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").removesuffix("\x1a")  # DOS's end of file


def _read_bytes(path: Path) -> bytes:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise ModelFileError("this is a folder, a device or a pipe. Give a model file.")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except ModelFileError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise ModelFileError(f"cannot read the file: {reason.lower()}.") from None
    if len(data) > limits.FILE_BYTES:
        raise ModelFileError(f"the file is too large: the limit is {limits.FILE_BYTES / 1e6:g} MB.")
    return data


def _decode(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise ModelFileError(
                f"the file starts as {encoding.upper()} text, but is damaged or is not text."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _DECLARED.match(data[:200])
    for encoding in ["utf-8", declared[1].decode()] if declared else ["utf-8"]:
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding)
    return _from_code_page(data.decode("utf-8", errors="surrogateescape"))


def _from_code_page(text: str) -> str:
    """Decode the bytes that were not UTF-8. Code pages agree on ASCII, so no formula can change."""
    if re.search("[\udc80-\udcff][^\0-\x7f]{2}", text):  # whole words of them: not a Latin script
        return re.sub(r"[^\0-\x7f]\\?", UNREADABLE, text)  # a backslash there is half a letter
    return text.translate(_WINDOWS_1252)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes beside ASCII letters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
