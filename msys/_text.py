"""Users' text files, in whatever encoding their editor chose."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decoded(data: bytes) -> str | None:
    """The text with plain line ends and no byte-order marks, or None if `data` is not text."""
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        encodings = ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ("utf-8", "cp1252", "latin-1"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = re.sub("\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")  # DOS ends a file with 0x1a
        return None if re.search(r"[\x00-\x08\x0e-\x1a]", text) else text
    return None
