"""The encoding of a file's text."""

import codecs
import re

from blockel.errors import InputError
from blockel.wording import quote

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# A table has a handful of words, too few for charset-normalizer: nearly any pair of high bytes
# is some Korean syllable. What tells the scripts apart is whether the characters are usual ones.
USUAL_HANGUL = (
    "가각간갈감갑강개객거건검게겨격견결경계고곡골공과관광교구국군굴궁권귀규균그극근글금급기길김"
    "나난날남내너네녀년노농뇨누는능니다단달담답당대더덕데도독동두드든등디라락란람래략량러력련령"
    "례로록론료루류률르른를름리린림립마만말망매머며면명모목몸무문물미민바박반발방배백번범법변별"
    "병보복본봉부북분불비빈사산살삼상새색생서석선설성세소속손송수숙순술스습승시식신실심십아악안"
    "알암압애액야약양어억언업없었에여역연열염영예오온와완외요용우운울원월위유육윤율으은을음응의"
    "이익인일임입있자작잔장재저적전절점접정제조족존종좌주준중즉증지직진질집차찰참창채처천철청체"
    "초촌총최추축출충취측층치침카코콜크키타탄태택터테토통투트특파판패편평포표품풍프피필하학한할"
    "함합항해행향허험혁현혈협형호혼홍화확환활황회효후휴흡희"
)
USUAL_CYRILLIC = "оеаинтсрвлкмдпуяыьгзбчжйі"
USUAL_LETTERS = {
    "cp1251": USUAL_CYRILLIC,
    "cp1253": "αοιετσνηυρπκμλωδγάέίόήύ",
    "koi8-r": USUAL_CYRILLIC,
    "cp1255": "יוהלארתבמשנםעדקח",
    "cp1256": "اليمونرتبةعدسفهك",
}
USUAL_SHARE = 0.75
OTHER_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 850, 866, 932)),
    *("big5", "euc_jp", "gb18030", "mac_roman", "tis_620"),
]


def check_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except LookupError:
        raise InputError(f"There is no text encoding called {quote(name)}.") from None


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    marked = (name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark))
    is_ascii = content.isascii()
    encoding = next(marked, None) or encoding or _detect(content, is_ascii, notes)
    if encoding == "utf-8" and is_ascii:
        return content
    return decode(content, encoding).encode()


def decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        near = content[max(error.start - 20, 0) : error.end + 20].decode(encoding, "replace")
        raise InputError(
            f"The file cannot be read as {encoding}, near {quote(near)}. "
            "Name its encoding (--encoding)."
        ) from None


def guess_encoding(content: bytes, notes: list[str]) -> str:
    """UTF-8, or else the likeliest code page, with a warning."""
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(line[:100_000] for _, line in zip(range(2000), lines, strict=False))
    cells = (cell for cell in re.split(rb"[,;\t\n]", sample) if not cell.isascii())
    words = list(dict.fromkeys(cells))
    encoding = _code_page(b" ".join(words), content)
    notes.append(
        f"The file is not UTF-8 and was read as {encoding}, which gives "
        f"{quote(words[0].decode(encoding, 'replace'))}. "
        "If that is wrong, name the encoding (--encoding)."
    )
    return encoding


def _detect(content: bytes, is_ascii: bool, notes: list[str]) -> str:
    start = content[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return encoding
    if b"\0" in start:
        raise InputError("The file is not text: it has zero bytes. Is its extension right?")
    if is_ascii or _decodes(content, "utf-8"):
        return "utf-8"
    damaged = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", damaged)) > 4 * damaged.count("\ufffd"):
        line = damaged.count("\n", 0, damaged.index("\ufffd")) + 1
        raise InputError(f"The file is UTF-8, but line {line} is not. Type that line again.")
    return guess_encoding(content, notes)


def _code_page(words: bytes, content: bytes) -> str:
    # A few accents cannot tell the Latin code pages apart, so the commonest has priority.
    # Other scripts show themselves by whole words of high bytes.
    whole_words = re.search(rb"[\x80-\xff]{4}|(?<!\S)[\xb0-\xff][\xa1-\xff]+(?!\S)", words)
    if not whole_words and _decodes(content, "cp1252"):
        return "cp1252"
    shares = {"cp949": _share(words, "cp949", USUAL_HANGUL), "gb18030": _chinese_share(words)}
    shares |= {name: _alphabet_share(words, name) for name in USUAL_LETTERS}
    for name in sorted(shares, key=shares.__getitem__, reverse=True):
        if shares[name] >= USUAL_SHARE and _decodes(content, name):
            return name

    from charset_normalizer import from_bytes

    korean = ["cp949"] if shares["cp949"] >= 0.5 else []
    match = from_bytes(words, cp_isolation=OTHER_CODE_PAGES + korean).best()
    return match.encoding if match and _decodes(content, match.encoding) else "latin-1"


def _share(words: bytes, encoding: str, usual: str) -> float:
    found = [c for c in words.decode(encoding, "replace").casefold() if not c.isascii()]
    return sum(character in usual for character in found) / max(len(found), 1)


def _alphabet_share(words: bytes, encoding: str) -> float:
    """Bytes of another encoding seldom give words in one letter case, and capitals are rare."""
    found = re.findall(r"[^\0-\x7f]+", words.decode(encoding, "replace"))
    regular = [word for word in found if word[1:] in (word[1:].lower(), word[1:].upper())]
    share = _share(words, encoding, USUAL_LETTERS[encoding]) * len(regular) / max(len(found), 1)
    return share * (0.9 if "".join(found).isupper() else 1)


def _chinese_share(words: bytes) -> float:
    """GB 2312 puts its 3,755 usual characters first. So many fit by chance, hence the discount."""
    found = [c for c in words.decode("gb18030", "replace") if not c.isascii()]
    codes = [c.encode("gb2312", "ignore") for c in found]
    usual = sum(b"\xb0" <= code < b"\xd8" or code[:1] in (b"\xa1", b"\xa3") for code in codes)
    return 0.9 * usual / max(len(found), 1)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
