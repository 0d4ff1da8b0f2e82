"""Which one-byte code page makes a text read most like Russian, Ukrainian or a western language."""

import math
import re
from collections import Counter
from functools import cache
from itertools import pairwise

from pipeline.schema.vocabulary import cyrillic_words

# Log odds of each code page before a byte is seen.
_PRIORS = {"cp1251": 0.0, "cp1252": -2.0, "cp866": -4.0, "koi8-u": -7.0}
# Russian and Ukrainian letters, commonest first; their shares fall off about geometrically.
_CYRILLIC = "оаеинтрсвлікмдпуяызьбгчйхжшюцїєщэфёъґ"
_SHARES = {letter: 0.1 * math.exp(-0.11 * rank) for rank, letter in enumerate(_CYRILLIC)}
# How many sightings of a letter it takes to trust what follows it as much as the plain shares.
_SMOOTHING = 15
_WESTERN_SCORES = dict.fromkeys("éèàáäöüçñóíêâôãõúßåøæëîïûùœš", -3.0)
_SIGN_SCORES = dict.fromkeys("\xa0№«»–—‘’“”„…°±µ€£§·×©®™²³½•", -4.0)
# KOI8 and cp1251 have each other's letter case, and small letters are the commoner.
_CAPITAL = -0.25
_STRANGE = -12.0
_MISPLACED = -6.0
_NOT_A_LANGUAGE = -6.5
_FLUENT = -4.0
_CLEAR_LEAD = 7.0
_ENOUGH_LETTERS = 12
_WESTERN_MISPLACED = r"[À-ÿ](?=[À-ÿ]{2})|(?<![A-Za-zÀ-ÿ])[À-ßá-ÿ](?![A-Za-z])|[a-zà-ÿ][À-Þ]"
_CASE_FLIP = r"[а-яёіїєґ](?=[А-ЯЁІЇЄҐ])"
_CYRILLIC_MISPLACED = rf"[a-zA-Z][а-яё]|[а-яёА-ЯЁ][a-z]|{_CASE_FLIP}|(?<!\w)[ьъыЬЪЫ]"
# What other scripts look like in a Cyrillic code page: rare letters, box drawing, capitals and signs inside words.
_GIBBERISH = rf"[Ђ-ЃЅЈ-Џђ-ѓѕј-џ─-■]|{_CASE_FLIP}|(?<=[А-я])[\\§±»](?=[А-я])|(?<=[А-Я][A-Z])[А-Я](?=[A-Z])"


def likeliest_code_page(sample: bytes) -> tuple[str, str | None] | None:
    """The code page and, where too little text supports it, that text. None where it is gibberish in them all."""
    text = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]?[\x80-\xff]+[A-Za-z]?", sample)))[:1000]
    scores = {page: _likelihood(text.decode(page, errors="replace"), page) for page in _PRIORS}
    best = max(scores, key=lambda page: scores[page] + _PRIORS[page])
    size = sum(byte > 127 for byte in text)
    odd = len(re.findall(_GIBBERISH, text.decode(best, errors="replace")))
    if scores[best] < _NOT_A_LANGUAGE * size - 2 or odd > max(1, size / 6):
        return None
    rival = max(score + _PRIORS[page] for page, score in scores.items() if page != best)
    is_clear = scores[best] + _PRIORS[best] > rival + _CLEAR_LEAD and scores[best] > _FLUENT * size - 4
    is_clear &= best == "cp1252" or size >= _ENOUGH_LETTERS
    return best, None if is_clear else text[:40].decode(best, errors="replace")


def _likelihood(text: str, page: str) -> float:
    """The log likelihood of the letters past ASCII, less for each that stands where a language would not put it."""
    total = _MISPLACED * len(re.findall(_WESTERN_MISPLACED if page == "cp1252" else _CYRILLIC_MISPLACED, text))
    total += _CAPITAL * len(re.findall("(?<=[А-Я])[А-Я]", text))
    for before, letter in pairwise(f" {text.lower()}"):
        if letter in _SHARES:
            total += _after(before if before in _SHARES else " ", letter)
        elif not letter.isascii():
            total += _SIGN_SCORES.get(letter) or (_WESTERN_SCORES if page == "cp1252" else {}).get(letter, _STRANGE)
    return total


def _after(before: str, letter: str) -> float:
    pairs, firsts = _letter_pairs()
    return math.log((pairs[before, letter] + _SMOOTHING * _SHARES[letter]) / (firsts[before] + _SMOOTHING))


@cache
def _letter_pairs() -> tuple[Counter[tuple[str, str]], Counter[str]]:
    """Counted in the shipped vocabulary, which is the language of these files."""
    pairs = Counter(pair for word in cyrillic_words() for pair in pairwise(f" {word}"))
    return pairs, Counter(first for first, _ in pairs.elements())
