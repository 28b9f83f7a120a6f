"""The form in which names of places are compared."""

import re
import unicodedata

_LETTERS = {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h", "ə": "a"}
_PLAIN = str.maketrans({**_LETTERS, **dict.fromkeys("'’‘`´ʻʼʿʾ"), **dict.fromkeys("-‐‑–—./_,()", " ")})
_PLAIN |= dict.fromkeys(range(0x300, 0x370))  # accents, once they are parted from their letters
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_SHORT = {"saint": "st", "sankt": "st", "sint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_LONG_FORM = re.compile(rf"\b(?:{'|'.join(_SHORT)})\b")


def plain(name: str) -> str:
    """With no letter case, accents or punctuation, and `Saint` as `St`."""
    text = name.casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
    if not (text.isascii() and text.isalpha()):
        text = " ".join(text.translate(_PLAIN).split())
    return _LONG_FORM.sub(lambda word: _SHORT[word[0]], text) if " " in text else text


def spelt_out(name: str) -> str:
    """`plain`, as a keyboard with no umlauts types it: Muenster."""
    return plain(name.casefold().translate(_SPELT_OUT))
