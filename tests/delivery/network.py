"""A simulated network of three divisions. Every name of a division's own begins with that division's word."""

import base64
import gzip
import html
import io
import random
import re
import zipfile
import zlib
from contextlib import suppress
from datetime import datetime, timedelta

# The last has no division.
WORDS = {"Quillon": "Quillon", "Zarvex": "Zarvex", "": "Omphal"}
WINDOW = "observed_from = 2022-01-01\nas_of = 2023-10-31\nrepeat_window_hours = 6\n"
LOG = "asset,subsystem,component,cause,category,failed_at,restored_at,is_dangerous,description\n"


def files_of(division, word):
    """Trams, which every division has, with a meter; a type of its own; and one asset that stands for five devices."""
    rng = random.Random(word)
    trams = [f"{word}-T{n}" for n in range(4)]
    register = [f"{asset},tram,{word} depot {n % 2},{division},2020-01-01,1" for n, asset in enumerate(trams)]
    register += [f"{word}-P,{word} pump,{word} depot 0,{division},2022-03-01,1"]
    register += [f"{word}-L,lamp,{word} depot 1,{division},2020-01-01,5"]
    log = []
    for _ in range(rng.randrange(110, 170)):
        asset = rng.choice([*trams, f"{word}-P", f"{word}-L"])
        start = datetime(2022, 3, 2) + timedelta(minutes=rng.randrange(600 * 1440))
        end = start + timedelta(minutes=rng.randrange(30, 5000))
        part, cause = (
            rng.choice(["drive,motor", "drive,gear", f"body,{word} door"]),
            rng.choice(["wear", f"{word} ice"]),
        )
        log.append(f"{asset},{part},{cause},{word} class,{start:%F %R},{end:%F %R},false,{word} text")
    log.append(f"{word}-T0,drive,motor,wear,{word} class,2023-10-29 08:00,2023-10-29 09:00,true,{word} danger")
    log.append(f"{word}-T1,drive,motor,wear,{word} class,{word} never,,false,")
    meters = [
        f"{asset},{day},{km * rng.randrange(900, 1100)}"
        for asset in trams
        for day, km in (("2022-01-01", 10), ("2022-12-01", 50), ("2023-11-01", 99))
    ]
    return {
        f"{word}-assets.csv": "asset,asset_type,site,division,in_service_at,quantity\n" + "\n".join(register),
        f"{word}-log.csv": LOG + "\n".join(log),
        f"{word}-meters.csv": "asset,date,odometer\n" + "\n".join(meters),
    }


def all_files():
    return {name: text for division, word in WORDS.items() for name, text in files_of(division, word).items()}


def searchable(content):
    """All the text in a file, in lower case: unzipped, unescaped, and with any embedded data decoded."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(searchable(archive.read(name)) for name in archive.namelist())
    texts = [html.unescape(content.decode(errors="ignore"))]
    texts.append(re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), texts[0]))
    for blob in re.findall(rb"[A-Za-z0-9+/]{60,}={0,2}", content):
        for unpack in (bytes, gzip.decompress, zlib.decompress, lambda data: zlib.decompress(data, -15)):
            with suppress(ValueError, OSError, EOFError, zlib.error):
                texts.append(unpack(base64.b64decode(blob)).decode(errors="ignore"))
    return "\n".join(texts).lower()
