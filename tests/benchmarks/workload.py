"""The simulated workload: 50,000 assets of 100 types, 20 components in 5 subsystems, three years. `scale` multiplies
the assets. `python -m tests.benchmarks.workload FOLDER [SCALE]` writes it as a project."""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

TYPES, COMPONENTS, MONTHS, DAYS, SITES = 100, 20, 36, 1096, 100
OPENS = datetime(2022, 1, 1)
CHUNK = 25_000
CAUSES = ["износ", "обрыв", "пробой", "перегрев", "загрязнение", "ошибка монтажа"]


def write(folder: Path, scale: float = 1.0) -> Path:
    inbox = folder / "inbox"
    inbox.mkdir(parents=True, exist_ok=True)
    (folder / "railrel.toml").write_text(
        'title = "Simulated workload"\ntimezone = "Europe/Moscow"\nobserved_from = 2022-01-01\nas_of = 2024-12-31\n'
    )
    rng = np.random.default_rng(9)
    laws = rng.uniform(0.9, 2.6, (TYPES, COMPONENTS)), 92_000 * rng.lognormal(0, 0.4, (TYPES, COMPONENTS))
    assets = round(50_000 * scale)
    for first in range(0, assets, CHUNK):
        for name, frame in _fleet(rng, np.arange(first, min(first + CHUNK, assets)), *laws).items():
            # Ten times the failures would pass the limit of 2 GB a file.
            path = inbox / f"simulated-{name}-{first // 100_000}.csv"
            is_new = first % 100_000 == 0
            text = frame.write_csv(
                separator=";", include_header=is_new, datetime_format="%d.%m.%Y %H:%M", date_format="%d.%m.%Y"
            )
            with path.open("wb" if is_new else "ab") as file:
                file.write(text.encode("cp1251"))
    return folder


def _moment(days):
    return pl.Series(np.datetime64(OPENS, "us") + (days * 1440).astype("timedelta64[m]"))


def _fleet(rng, numbers, shapes, scales):
    n = len(numbers)
    types, sites = numbers % TYPES, rng.integers(SITES, size=n)
    km_a_day = rng.uniform(70, 170, n)
    enters = np.where(rng.random(n) < 0.75, 0, rng.integers(0, 1000, n))
    register = pl.DataFrame({"n": numbers, "t": types, "s": sites}).select(
        asset=pl.format("А-{}", pl.col("n").cast(pl.String).str.zfill(6)),
        asset_type=pl.format("Тип {}", "t"),
        site=pl.format("Станция {}", "s"),
        division=pl.format("ШЧ-{}", pl.col("s") // 10),
    )

    firsts = np.array([(datetime(2022 + m // 12, m % 12 + 1, 1) - OPENS).days for m in range(MONTHS + 1)])
    who, when = np.nonzero(firsts >= enters[:, None])
    readings = pl.DataFrame(
        {
            "asset": register["asset"].gather(who),
            "date": _moment(firsts[when]).dt.date(),
            "Показание одометра, км": np.round((firsts[when] - enters[who]) * km_a_day[who]).astype(int),
        }
    )

    who, part = np.divmod(np.arange(n * COMPONENTS), COMPONENTS)
    km, found = np.zeros(len(who)), []
    while len(who):
        km = km + scales[types[who], part] * rng.weibull(shapes[types[who], part])
        day = enters[who] + km / km_a_day[who]
        alive = day < DAYS - 1
        who, part, km = who[alive], part[alive], km[alive]
        found.append((who, part, day[alive]))
    who, part, day = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(day)
    who, part, day, count = who[order], part[order], day[order], len(order)
    failures = register[who].with_columns(
        record_id=pl.Series(numbers[0] * 1000 + 10_000_000 + np.arange(count)),
        subsystem=pl.Series([f"Подсистема {i // 4}" for i in range(COMPONENTS)]).gather(part),
        component=pl.Series([f"Элемент {i}" for i in range(COMPONENTS)]).gather(part),
        failed_at=_moment(day),
        restored_at=_moment(day + np.minimum(rng.lognormal(0.7, 0.7, count) / 24, 0.9)),
        cause=pl.Series(CAUSES).gather(rng.integers(len(CAUSES), size=count)),
        category=pl.Series(rng.integers(1, 4, count)),
        trains_delayed=pl.Series(rng.poisson(0.5, count)),
        delay_minutes=pl.Series(rng.poisson(4, count)),
        is_dangerous=pl.Series(["нет", "да"]).gather((rng.random(count) < 1e-4).astype(int)),
        repair_cost=pl.Series(rng.integers(500, 9000, count)),
    )
    register = register.with_columns(
        in_service_at=_moment(enters).dt.date(), maker=pl.Series(["Завод А", "Завод Б"]).gather(rng.integers(2, size=n))
    )
    return {"assets": register, "readings": readings, "failures": failures}


if __name__ == "__main__":
    write(Path(sys.argv[1]), float(sys.argv[2]) if sys.argv[2:] else 1.0)
