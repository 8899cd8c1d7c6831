"""From a file's bytes to its text, whatever encoding and line ends it was saved with."""

import codecs
import re
from pathlib import Path

from jaxsched.errors import InputError, warn

MOST_BYTES = 2**28

_MARKS = (  # UTF-32's marks begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 2**16
# What Western text does not hold: runs of accented letters, or one of the signs that other alphabets map to.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\0-\x7fÀ-ÿŒœŠšŽž€£§°±²µ·ºª«»¿¡©®™–—‘’“”„…•\xa0]|[À-ÿ][°±²µ·ºª«»¿¡§]{2}")
_BINARY = re.compile(r"[\0-\x08\x0e-\x19]")


def read_text(path: str | Path, encoding: str | None = None, *, limit: int = MOST_BYTES) -> str:
    """A file's text, with no byte-order mark and with \\n for line ends. A guessed code page earns a warning."""
    return decode(read_bytes(path, limit), str(path), encoding)[0]


def read_bytes(path: str | Path, limit: int = MOST_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            size = Path(path).stat().st_size
            content = b"" if size > limit else file.read(size + 1 if size else limit + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from error
    if max(size, len(content)) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 2**20:,} MiB.")
    return content


def decode(content: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the name of its encoding. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked(content, source)
    try:
        text = content.decode(chosen)
        text.encode()  # some codecs let through halves of characters
    except LookupError:
        raise InputError(f"unknown encoding '{chosen}'. Give one such as utf-8, cp1252 or cp932.") from None
    except ValueError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: this is not {chosen} text. Save the file as UTF-8, or name its encoding "
            "with --encoding."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if _BINARY.search(text, 0, _SAMPLE) or "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as CSV, JSON or .xlsx.")
    if chosen in _CODE_PAGES and chosen != encoding and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        warn(
            f"{source} is not UTF-8, and is read as {chosen}, which gives '{word[0]}'. If that is wrong, name "
            "the code page with --encoding"
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), chosen


def _unmarked(content: bytes, source: str) -> str:
    head = content[:_SAMPLE].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 20:  # digits and separators have a zero byte in UTF-16
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        begin = content.rfind(b"\n", 0, error.start) + 1
        around = content[max(0, begin - _SAMPLE) : error.start + _SAMPLE].decode(errors="replace")
        broken = around.count("\ufffd")
        # More whole characters than broken ones make it damaged UTF-8, which no code page would mend.
        if len(re.findall(r"[^\0-\x7f]", around)) <= 2 * broken and not _BINARY.search(around):
            return _code_page(content[begin : error.start + _SAMPLE], source)
        if _BINARY.search(around):
            raise InputError(f"{source}: this is not a text file. Save it as CSV, JSON or .xlsx.") from None
    return "utf-8"


def _code_page(sample: bytes, source: str) -> str:
    if not _NOT_WESTERN.search(sample.decode("cp1252", errors="replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    cells = re.split(rb"[\r\n,;\t]", sample)[: -1 if len(sample) >= _SAMPLE else None]
    words = b" ".join(cell for cell in cells if not cell.isascii())
    best = from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0).best()
    if best is None:
        raise InputError(f"{source}: its encoding is unknown. Save it as UTF-8, or name it with --encoding.")
    return best.encoding
