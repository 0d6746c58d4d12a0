"""The one place where input files are opened, decompressed and decoded."""

import codecs
import gzip
import io
import lzma
import zlib
from pathlib import Path

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_FILE_BYTES, MAX_LINES, MEBIBYTE

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path | str, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's content. Gzip and xz are recognised by content and expanded, up to `most_bytes`."""
    try:
        with open(path, "rb") as file:
            magic = file.peek(6)
            if magic.startswith(b"\x1f\x8b"):
                return _read_capped(gzip.GzipFile(fileobj=file), path, most_bytes)
            if magic.startswith(b"\xfd7zXZ\x00"):
                return _read_capped(lzma.LZMAFile(file), path, most_bytes)
            return _read_capped(file, path, most_bytes)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path}: the compressed file is damaged or cut short ({error})") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error})") from None


def read_text(path: Path | str, most_bytes: int = MAX_FILE_BYTES) -> str:
    """A text file's content, with no byte-order mark and with a line feed for every line end."""
    return decode(read_bytes(path, most_bytes), path)


def decode(data: bytes, path: Path | str) -> str:
    """Unicode is recognised. Anything else is taken as Windows-1252: code pages agree on digits and keywords."""
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: this is a workbook or a zip archive, where text is expected")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an .xls workbook, or one with a password; save it as plain .xlsx or CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path}: not text, or damaged {encoding.upper()} at byte {error.start}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is a binary file, not text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: has over {MAX_LINES:,} lines, the limit; export fewer directions or frequencies")
    return text


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 text that is mostly ASCII has a zero in every other byte."""
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def _read_capped(stream: io.BufferedIOBase, path: Path | str, most_bytes: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(MEBIBYTE):
        content.write(chunk)
        if content.tell() > most_bytes:
            raise InputError(
                f"{path}: holds over {most_bytes / MEBIBYTE:g} MiB, the limit for such a file (counted after "
                "decompression); check that it is the right file, or export less of the data"
            )
    return content.getvalue()
