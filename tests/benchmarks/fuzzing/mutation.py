"""Damaging valid text and bytes."""

import re

CHARACTERS = [*"0159 .,:-+/_TZeE'\"()[]#\\%$<>&\t\n\r\0\x0c\x85\xa0\u2028\u200b\u202e\u0301\ufeff\ud800"]
CHARACTERS += [*"٣३３²½①ⅣİßﷺЁ−’😀"]
NUMBERS = ["", "0", "00", "-1", "13", "24", "31", "60", "99", "1900", "9999", "65536", "1048576", "0.5", "1e308"]
NUMBERS += ["1e999", "1e-999", "nan", "inf", "٢٠٢١", "２", "²", "9" * 15, "9" * 18, "9" * 400, "9" * 5000, "0" * 5000]
NUMBERS += [str(2**bits + step) for bits in (31, 32, 63, 64) for step in (-1, 0)]


def mutated(rng, text, longest=200_000):
    """After up to four edits. A repeated piece adds at most `longest` characters."""
    for _ in range(rng.choice((0, 1, 1, 1, 2, 4))):
        start = rng.randint(0, len(text))
        end = min(start + rng.choice((0, 1, 1, 2, 5, 20)), len(text))
        edit = rng.randrange(6)
        if edit < 2 and (found := re.compile("[0-9]+").search(text, start)):
            (start, end), new = found.span(), rng.choice(NUMBERS)
        elif edit == 2:
            new = ""
        elif edit == 3:
            new = text[rng.randint(0, len(text)) :][: rng.randint(1, 30)]
        elif edit == 4:
            piece = text[start:end] or rng.choice(CHARACTERS)
            new = piece * rng.choice((2, 3, 50, longest // len(piece)))
        else:
            new = rng.choice(CHARACTERS)
        text = text[:start] + new + text[end:]
    return text


def mutated_bytes(rng, content):
    """With a few bytes overwritten, mostly outside the padding, and now and then cut short."""
    damaged = bytearray(content)
    used = [place for place, byte in enumerate(content) if byte not in (0, 255)] or [0]
    for _ in range(rng.choice((1, 2, 8))):
        new = rng.choice((rng.randbytes(1), b"\0", b"\xff", b"\xff\xff", b"\xff\xff\xff\x7f"))
        start = rng.choice(used) + rng.randrange(3)
        damaged[start : start + len(new)] = new
    return bytes(damaged[: rng.randint(0, len(damaged))] if rng.random() < 0.1 else damaged)
