"""Turn bytes into text."""

import codecs
import contextlib
import itertools
import json
import math
import re
from collections.abc import Container

from epijoint.errors import InputError

_NOT_TEXT = "The file is not a table in a known format. Give CSV, TSV, Excel, Parquet or JSON."
_ACCENTED_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_ACCENTED_TEXT = re.compile(r"\b\w*[^\x00-\x7f]\w*")
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = "éáíóèüãäöñçôåøàúâêæëßîïõòùûìœ"
_ICELANDIC = "ðöáíóæúýéþ"
_CZECH, _POLISH = "áíýčěřéžšňůúťďó", "łóśąęńżźć"
_CYRILLIC = "аоиенрсклвтямдубгпйьызчхжцшюіфщэъёєїґјљњћђџў"
# Code pages overlap too much for general statistics on a few place names. Each is tried with the
# letters of its languages, from the commonest letter to the rarest.
_LATIN = (
    ("cp1252", _WESTERN),
    ("cp1252", "éèôçâêàîëûïùüœÿ"),
    ("cp1252", "ãáéóíçôâúêõ"),
    ("cp1252", "øåæöäé"),
    ("cp1252", "ëç"),
    ("cp1252", _ICELANDIC),
    ("cp1250", _CZECH),
    ("cp1250", "áčšížýéúňľťôäďóĺŕ"),
    ("cp1250", _POLISH),
    ("cp1250", "áéóöőúíüű"),
    ("cp1250", "ăşţâî"),
    ("cp1250", "čšžćđ"),
    ("cp1250", "áéíóčšžýöüłăşţěřćőúśąęńżźňůđâîäűľťďô"),
    ("cp1254", "ıüşçğİöâîû"),
    ("cp1257", "ėšūžčųįąę"),
    ("cp1257", "āēīšūļņķčžģ"),
    ("cp1257", "äõüöšž"),
    ("iso8859-2", _CZECH),
    ("iso8859-2", _POLISH),
    ("cp850", _WESTERN),
    ("mac_roman", _WESTERN),
)
_SCRIPTS = (
    ("cp1251", _CYRILLIC),
    ("koi8-u", _CYRILLIC),
    ("cp866", _CYRILLIC),
    ("cp1253", "αοιςνρτεκλίσημάυπήόέδγβχθύωώφξζψϊϋΐΰ"),
    ("cp1255", "יוהרלאבתנמשעדקםחןגספטכצזףץך"),
    ("cp1256", "اليرمنبوةدسعكقتحجهفشصطزأغخىضإثءذئظآؤپچژگک"),
)
#: The log odds of Western text against any other, and the odds against the rare kinds.
_PRIOR = {"cp1252": 2.0, _ICELANDIC: -6.0, "cp850": -2.0, "mac_roman": -2.0}
_PRIOR |= {"iso8859-2": -4.0, "koi8-u": -10.0, "cp866": -10.0}
# What no language of these writes: a letter out of its place in the word.
_MISPLACED = re.compile(
    r"[øè]í|^[ÈÌĞ][a-z]|[a-z]ì[a-z]|[’‘“”«»…–—]ð|[ךםןףץςة]\w|\w[כמנצσ]$|^[ьъЬЪ]"
)
# With the first bytes of their everyday characters, the narrowest range first.
_EAST_ASIAN = (
    ("cp932", range(0x81, 0x99)),
    ("cp949", range(0xB0, 0xC9)),
    ("gb18030", (0xA1, 0xA3, 0xA8, *range(0xB0, 0xD8))),
    ("cp950", range(0xA4, 0xC7)),
)
_OTHERS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp1257", "cp874", "cp932"]
_PUNCTUATION = "\xa0–—’‘“”«»°ºª€…·´©®"


def decode(data: bytes, encoding: str | None, notes: list[str], charset: str | None = None) -> str:
    """Decode by the given encoding, a byte-order mark, UTF-8, the charset or a likely code page.

    Valid UTF-8 is no accident, and so it outranks the ``charset`` that a server sent.
    """
    chosen = encoding or _marked(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if chosen:
            raise InputError(
                f"The file is not valid {chosen} ({error}). Name its encoding with --encoding."
            ) from None
        text, how = _legacy(data, charset)
        word = _ACCENTED_TEXT.search(text)
        example = f" ({word[0][:30]!r})" if word else ""
        notes.append(f"The text is not UTF-8. Read it as {how}{example}; --encoding changes that.")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError(_NOT_TEXT)
    return text


def _legacy(data: bytes, charset: str | None) -> tuple[str, str]:
    """Decode what is not UTF-8, and say how."""
    if charset:
        with contextlib.suppress(LookupError, UnicodeError):
            # Browsers too take Latin-1 to mean its Windows superset.
            name = "cp1252" if codecs.lookup(charset).name == "iso8859-1" else charset
            return data.decode(name), f"{name}, as the server says"
    if text := _mixed(data):
        return text, "UTF-8 with some cp1252"
    guess = _code_page(data)
    return data.decode(guess, errors="replace"), guess


def _marked(data: bytes) -> str | None:
    if (marked := json.detect_encoding(data)) in ("utf-16", "utf-32"):  # by a byte-order mark
        return marked
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mixed(data: bytes) -> str:
    """Decode UTF-8 into which some Western text was pasted, or return nothing."""
    text = data.decode(errors="surrogateescape")
    if len(re.findall("[^\x00-\x7f\udc80-\udcff]", text)) < 3 * len(_STRAY.findall(text)):
        return ""
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _code_page(data: bytes) -> str:
    if b"\x00" in data.rstrip(b"\x00"):
        raise InputError(_NOT_TEXT)
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:50] + lines[50 :: len(lines) // 2000 + 1])
    found = sorted(set(_ACCENTED_WORD.findall(sample)))
    scores = []
    for encoding, alphabet in _LATIN + _SCRIPTS:
        spelt = [word.decode(encoding, errors="replace") for word in found]
        if all(_is_spelled(word, alphabet, latin=(encoding, alphabet) in _LATIN) for word in spelt):
            prior = _PRIOR.get(alphabet, _PRIOR.get(encoding, 0))
            scores.append((prior + _log_likelihood("".join(spelt), alphabet), encoding))
    if scores:
        return max(scores, key=lambda score: score[0])[1]
    for encoding, common in _EAST_ASIAN:
        if _is_common(sample, encoding, common):
            return encoding

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHERS).best()
    return best.encoding if best else "cp1252"


def _is_common(sample: bytes, encoding: str, leads: Container[int]) -> bool:
    """Tell whether a two-byte encoding gives nearly only its everyday characters."""
    try:
        letters = [c for c in sample.decode(encoding) if not c.isascii()]
    except UnicodeError:
        return False
    return sum(c.encode(encoding)[0] in leads for c in letters) > 0.9 * len(letters)


def _log_likelihood(text: str, alphabet: str) -> float:
    """Score the letters beyond ASCII, whose frequencies fall with their rank."""
    weights = {letter: 1 / (rank + 3) for rank, letter in enumerate(alphabet)}
    total, rarest = sum(weights.values()), min(weights.values())
    found = (weights.get(c) or weights.get(c.lower(), rarest) for c in text if not c.isascii())
    return sum(math.log(weight / total) for weight in found)


def _is_spelled(word: str, alphabet: str, *, latin: bool) -> bool:
    """Tell whether a word uses only this alphabet, with capitals where words have them."""
    for part in re.split(f"[{_PUNCTUATION}]", word):
        special = [c for c in part if not c.isascii()]
        if not all(c in alphabet or c.lower() in alphabet for c in special):
            return False
        if special and len(part) > 2 and (len(special) == len(part)) == latin:
            return False
        pairs = itertools.pairwise(part)
        if any(a.islower() and a != "ß" and b.isupper() and not b.isascii() for a, b in pairs):
            return False
        if len(part) > 2 and part[-1].islower() and part[1].isupper() and not part[1].isascii():
            return False
    # Portuguese has õ only before e. Elsewhere it is Estonian, or the byte of Hungarian ő.
    return not _MISPLACED.search(word) and not ("ã" in alphabet and re.search("õ(?!e)", word))
