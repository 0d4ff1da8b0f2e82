"""Detecting a text file's encoding.

A single-byte code page is chosen by a letter-bigram model: the one in which the text looks most like Russian,
Ukrainian or a Western European language.
"""

import codecs
import math
import re
from collections import Counter
from functools import cache
from itertools import pairwise

from pipeline.ingest.decisions import Decision, by_default, detected, stated
from pipeline.ingest.formats.archives import Member
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message
from pipeline.schema.vocabulary import cyrillic_words

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 2**16
_MAX_STRAY_SHARE = 0.1

# The prior log odds of each code page. All scores below are log probabilities too.
_PRIORS = {"cp1251": 0.0, "cp1252": -2.0, "cp866": -4.0, "koi8-u": -7.0}
# Russian and Ukrainian letters, most frequent first. The frequencies fall off about geometrically.
_CYRILLIC = "оаеинтрсвлікмдпуяызьбгчйхжшюцїєщэфёъґ"
_FREQUENCIES = {letter: 0.1 * math.exp(-0.11 * rank) for rank, letter in enumerate(_CYRILLIC)}
# The weight of the letter frequencies against the bigram counts, in pseudo-observations.
_SMOOTHING = 15
_WESTERN_SCORES = dict.fromkeys("éèàáäöüçñóíêâôãõúßåøæëîïûùœš", -3.0)
_SYMBOL_SCORES = dict.fromkeys("\xa0№«»–—‘’“”„…°±µ€£§·×©®™²³½•", -4.0)
# KOI8 read as cp1251, or the reverse, swaps the case, and real text is mostly lower case.
_CAPITAL_SCORE = -0.25
_UNKNOWN_SCORE = -12.0
_MISPLACED_SCORE = -6.0
_MIN_MEAN_SCORE = -6.5
_CONFIDENT_MEAN_SCORE = -4.0
_CONFIDENT_MARGIN = 7.0
_CONFIDENT_LENGTH = 12
_WESTERN_MISPLACED = r"[À-ÿ](?=[À-ÿ]{2})|(?<![A-Za-zÀ-ÿ])[À-ßá-ÿ](?![A-Za-z])|[a-zà-ÿ][À-Þ]"
_CASE_FLIP = r"[а-яёіїєґ](?=[А-ЯЁІЇЄҐ])"
_CYRILLIC_MISPLACED = rf"[a-zA-Z][а-яё]|[а-яёА-ЯЁ][a-z]|{_CASE_FLIP}|(?<!\w)[ьъыЬЪЫ]"
# What other scripts look like in a Cyrillic code page: rare letters, box drawing, capitals and symbols inside words.
_MOJIBAKE = rf"[Ђ-ЃЅЈ-Џђ-ѓѕј-џ─-■]|{_CASE_FLIP}|(?<=[А-я])[\\§±»](?=[А-я])|(?<=[А-Я][A-Z])[А-Я](?=[A-Z])"


def detect_encoding(member: Member, configured: str | None) -> tuple[Decision, Message | None]:
    """The encoding, and a notice if it is a guess. A byte-order mark decides, then the setting, then the bytes."""
    start = member.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return detected("encoding", encoding, Message("encoding_found.mark")), None
    configured = codecs.lookup(configured).name.removesuffix("-sig") if configured else None
    if configured in (None, "utf-16") and (wide := _utf16_without_bom(start)):
        return detected("encoding", wide, Message("encoding_found")), None
    if configured is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise Refusal(Message("format_unknown"))
    sample = _first_non_ascii_block(member)
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    n_invalid = as_utf8.count("\ufffd") - sample.count("\ufffd".encode())
    n_valid = len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8))
    utf8 = detected("encoding", "utf-8", Message("encoding_found"))
    if configured and not configured.startswith("utf") and n_valid >= 8 and not n_invalid:
        return utf8, None  # re-saved as UTF-8: this much code-page text is never valid UTF-8 by chance
    if configured:
        return stated("encoding", configured), None
    if not sample:
        return by_default("encoding", "utf-8", Message("encoding_found.ascii")), None
    # A few code-page bytes can be valid UTF-8, but they seldom decode to Latin, Cyrillic or punctuation.
    n_familiar = len(re.findall(r"[À-žЀ-ӿ\u2010-\u22ff]", as_utf8))
    has_only_strays = "\ufffd" * 3 not in as_utf8 and n_invalid < _MAX_STRAY_SHARE * len(sample)
    if n_familiar >= n_invalid or n_valid > 3 * n_invalid or (has_only_strays and n_familiar >= 8):
        return utf8, None
    if found := _detect_code_page(sample):
        return found
    if has_only_strays:
        return by_default("encoding", "utf-8", Message("encoding_found.strays")), None
    raise Refusal(Message("encoding_unknown", remedy=Message("encoding_remedy")))


def is_cyrillic_text(content: bytes) -> bool:
    """Whether the bytes read as Russian or Ukrainian in some code page."""
    scores = (_log_likelihood(content.decode(page, errors="replace"), page) for page in _PRIORS if page != "cp1252")
    return max(scores) > _CONFIDENT_MEAN_SCORE * len(content)


def _utf16_without_bom(start: bytes) -> str | None:
    """In UTF-16, every other byte of Latin or Cyrillic text is 0 or 4."""
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) + high.count(4) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _first_non_ascii_block(member: Member) -> bytes:
    with member.open() as stream:
        while block := stream.read(_SAMPLE_BYTES):
            if not block.isascii():
                return block + stream.read(_SAMPLE_BYTES)
    return b""


def _detect_code_page(sample: bytes) -> tuple[Decision, Message | None] | None:
    text = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]?[\x80-\xff]+[A-Za-z]?", sample)))[:1000]
    scores = {page: _log_likelihood(text.decode(page, errors="replace"), page) for page in _PRIORS}
    best = max(scores, key=lambda page: scores[page] + _PRIORS[page])
    size = sum(byte > 127 for byte in text)
    decoded = text.decode(best, errors="replace")
    n_mojibake = len(re.findall(_MOJIBAKE, decoded))
    if scores[best] < _MIN_MEAN_SCORE * size - 2 or n_mojibake > max(1, size / 6):
        return None
    runner_up = max(score + _PRIORS[page] for page, score in scores.items() if page != best)
    is_confident = (
        scores[best] + _PRIORS[best] > runner_up + _CONFIDENT_MARGIN and scores[best] > _CONFIDENT_MEAN_SCORE * size - 4
    )
    is_confident &= best == "cp1252" or size >= _CONFIDENT_LENGTH
    notice = Message("encoding_guessed", encoding=best, sample=decoded[:40], remedy=Message("encoding_remedy"))
    decision = detected("encoding", best, Message("encoding_found.letters", sample=decoded[:40]))
    return decision, None if is_confident else notice


def _log_likelihood(text: str, page: str) -> float:
    """Of the non-ASCII characters, with a penalty for each in a position that the language does not allow."""
    bigrams, unigrams = _bigram_counts()
    total = _MISPLACED_SCORE * len(re.findall(_WESTERN_MISPLACED if page == "cp1252" else _CYRILLIC_MISPLACED, text))
    total += _CAPITAL_SCORE * len(re.findall("(?<=[А-Я])[А-Я]", text))
    for before, letter in pairwise(f" {text.lower()}"):
        if letter in _FREQUENCIES:
            first = before if before in _FREQUENCIES else " "
            smoothed = bigrams[first, letter] + _SMOOTHING * _FREQUENCIES[letter]
            total += math.log(smoothed / (unigrams[first] + _SMOOTHING))
        elif not letter.isascii():
            total += _SYMBOL_SCORES.get(letter) or (_WESTERN_SCORES if page == "cp1252" else {}).get(
                letter, _UNKNOWN_SCORE
            )
    return total


@cache
def _bigram_counts() -> tuple[Counter[tuple[str, str]], Counter[str]]:
    """Counts of letter pairs and of their first letters, trained on the words of data/vocabulary."""
    pairs = Counter(pair for word in cyrillic_words() for pair in pairwise(f" {word}"))
    return pairs, Counter(first for first, _ in pairs.elements())
