"""Two simulated signalling divisions: ASU-Sh2-style monthly exports, a register, relay overhauls and a train log."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from tests.simulation.fleet import month_starts, pick, repair_time, write_csv

MONTHS = month_starts(2022, 1, 46)
OPENS, CLOSES = MONTHS[0], MONTHS[-1]
HOUR = timedelta(hours=1)
SITES = {  # division, how much oftener than usual it fails, median hours to restore, trains an hour
    "Северная": ("ШЧ-1", 1.0, 1.0, 5.0),
    "Узловая": ("ШЧ-1", 1.6, 1.3, 6.0),
    "Озёрная": ("ШЧ-1", 0.6, 0.8, 2.5),
    "Лесная": ("ШЧ-1", 0.8, 1.0, 2.0),
    "Южная": ("ШЧ-2", 1.3, 1.7, 4.0),
    "Заводская": ("ШЧ-2", 1.0, 2.0, 3.0),
    "Полевая": ("ШЧ-2", 0.5, 0.9, 1.5),
    "Речная": ("ШЧ-2", 0.9, 1.1, 3.5),
}
DEVICES = {  # prefix, how many at a site, and each element's failures a year with its symptom
    "Рельсовая цепь": (
        "РЦ", 14,
        {"изолирующий стык": (0.3, "ложная занятость"), "стыковой соединитель": (0.22, "ложная занятость"),
         "путевой приёмник": (0.06, "ложная занятость")},
    ),
    "Стрелочный электропривод": (
        "СП", 10,
        {"автопереключатель": (0.35, "потеря контроля"), "электродвигатель": (0.15, "стрелка не переводится")},
    ),
    "Светофор": ("СВ", 10, {"лампа": (0.3, "погасание"), "трансформатор": (0.04, "погасание")}),
}  # fmt: skip
# How many times as often a type fails in mid-January as in mid-July. Snow and frost spare the signals and the relays.
WINTER = {"Рельсовая цепь": 2.0, "Стрелочный электропривод": 3.5}
RELAY = {"shape": 3.0, "scale": 20_000, "restored_age": 6_000, "interval": 9_000}
CAUSES = ("деградационный", "эксплуатационный", "внешнее воздействие", "производственный", "конструктивный")
HEADER = (
    "№ п/п", "Номер отказа", "Начало отказа", "Окончание отказа", "Дистанция", "Станция", "Тип устройства",
    "Устройство",
    "Элемент", "Проявление", "Причина", "Задержано поездов", "Задержка, мин", "Опасный отказ",
    "Категория отказа", "Виновное подразделение",
)  # fmt: skip


def steady_failures(rng, per_year, since=OPENS):
    hours = (CLOSES - since) / HOUR
    return [since + HOUR * hour for hour in rng.uniform(0, hours, rng.poisson(per_year * hours / 8760))]


def seasonal_failures(rng, per_year, winter):
    """A Poisson process whose rate is a cosine over the year, by thinning one that runs at the peak rate."""
    swing = (winter - 1) / (winter + 1)
    times = steady_failures(rng, per_year * (1 + swing))
    factors = [1 + swing * np.cos(2 * np.pi * (time.timetuple().tm_yday - 15) / 365) for time in times]
    return [time for time, factor in zip(times, factors, strict=True) if rng.random() * (1 + swing) < factor]


def relay_history(rng, installed):
    """A failed relay gives way to a new one; a working one is overhauled on schedule, back to a virtual age."""
    shape, scale = RELAY["shape"], RELAY["scale"]
    time, age = installed, 0.0
    while True:
        life = scale * ((age / scale) ** shape + rng.exponential()) ** (1 / shape) - age
        due = RELAY["interval"] * rng.uniform(0.8, 1.2)
        time += HOUR * min(life, due)
        if time >= CLOSES:
            return
        yield time, life < due
        age = 0.0 if life < due else RELAY["restored_age"]


def equipment(rng):
    register, failures, overhauls = [], [], []
    for site, (division, severity, _, _) in SITES.items():
        for kind, (prefix, count, elements) in DEVICES.items():
            for number in range(1, count + 1):
                asset, maker = f"{site} {prefix}-{number}", pick(rng, ("Завод А", "Завод Б"))
                installed = datetime(int(rng.integers(2005, 2021)), int(rng.integers(1, 13)), 1)
                register.append((asset, kind, site, division, f"{installed:%d.%m.%Y}", maker))
                # One maker's point machines are worse, and one track circuit is far worse than its peers.
                factor = severity * (1.8 if (prefix, maker) == ("СП", "Завод Б") else 1)
                factor *= 9 if asset == "Южная РЦ-7" else 1
                for element, (rate, symptom) in elements.items():
                    times = seasonal_failures(rng, rate * factor, WINTER.get(kind, 1))
                    if element == "лампа":  # a bad delivery of lamps, in the last month
                        times += steady_failures(rng, 2.5, MONTHS[-2])
                    failures += [(time, site, kind, asset, element, symptom) for time in times]
        for number in range(1, 41):
            asset, installed = f"{site} Р-{number}", OPENS + timedelta(days=int(rng.integers(0, 300)))
            register.append(
                (asset, "Реле НМШ", site, division, f"{installed:%d.%m.%Y}", pick(rng, ("Завод А", "Завод Б")))
            )
            for time, failed in relay_history(rng, installed):
                if failed:
                    failures.append((time, site, "Реле НМШ", asset, "", "потеря контакта"))
                else:
                    overhauls.append((asset, f"{time:%d.%m.%Y %H:%M}", "капитальный ремонт"))
    return register, sorted(failures), overhauls


def records(rng, failures):
    for number, (start, site, kind, asset, element, symptom) in enumerate(failures):
        division, _, restore_hours, trains_per_hour = SITES[site]
        start = start.replace(second=0, microsecond=0)
        outage = repair_time(rng, restore_hours)
        delayed = int(rng.poisson(trains_per_hour * (outage / HOUR))) if rng.random() < 0.6 else 0
        is_dangerous = element == "путевой приёмник" and (rng.random() < 0.1 or start > CLOSES - timedelta(days=45))
        yield {
            "id": 410_000 + 3 * number,
            "start": start,
            "end": start + outage,
            "cells": [division, site, kind, asset, element, "ложная свободность" if is_dangerous else symptom],
            "cause": pick(rng, CAUSES, (0.42, 0.3, 0.14, 0.09, 0.05)),
            "rest": [
                delayed,
                f"{delayed * (outage / HOUR) * 27:.1f}".replace(".", ","),
                "да" if is_dangerous else "нет",
            ],
            "category": 3 if not delayed else 1 if outage > 2 * HOUR else 2,
        }


def unit_at_fault(record, cause):
    """The track division answers for joints that fail in use, and nobody yet for a failure under investigation."""
    division, _, _, _, element, _ = record["cells"]
    if element == "изолирующий стык" and cause in CAUSES[:2]:
        return division.replace("ШЧ", "ПЧ")
    others = {"расследуется": "", "внешнее воздействие": "Сторонние организации", "производственный": "Изготовитель"}
    return others.get(cause, division)


def export(log, first, last):
    """A month and the ten days before it, as they stood when the month ended."""
    rows = [[f"Отказы устройств СЦБ за {first:%m.%Y} (смоделированные данные, simulated)"], [], HEADER]
    listed = [record for record in log if first - timedelta(days=10) <= record["start"] < last]
    for number, record in enumerate(listed, start=1):
        end = f"{record['end']:%d.%m.%Y %H:%M}" if record["end"] < last else ""
        cause = "расследуется" if record["start"] > last - timedelta(days=2) else record["cause"]
        cells = [*record["cells"], cause, *record["rest"], record["category"], unit_at_fault(record, cause)]
        rows.append([number, record["id"], f"{record['start']:%d.%m.%Y %H:%M}", end, *cells])
    return rows


def spoil(rows, month):
    """The slips that a real export has. Each is in the middle of its month, where no other export mends it."""
    row = rows[len(rows) * 2 // 3]
    match f"{month:%Y-%m}":
        case "2022-06":
            row[2] = "31.06.2022 10:15"
        case "2023-03":
            row[2], row[3] = row[3], row[2]
        case "2023-11":
            row[2], row[3] = (cell.replace(".2023", ".2032") for cell in row[2:4])
        case "2024-04":
            row[6] = row[6].upper().replace("Е", "E")
        case "2024-09":
            rows.append(list(row))


def trains(rng):
    week = timedelta(days=7)
    for site, (_, _, _, per_hour) in SITES.items():
        for number, share in enumerate(np.sort(rng.random(rng.poisson(per_hour * 168)))):
            entered = CLOSES - week + share * week
            left = entered + timedelta(minutes=rng.gamma(4, 1.25))
            yield site, 2001 + number, f"{entered:%d.%m.%Y %H:%M:%S}", f"{left:%d.%m.%Y %H:%M:%S}"


def write(inbox):
    def save(name, rows):
        write_csv(inbox / f"simulated-{name}.csv", rows, "cp1251", ";", "\r\n")

    rng = np.random.default_rng(2015)
    register, failures, overhauls = equipment(rng)
    save("devices", [("Устройство", "Тип устройства", "Станция", "Дистанция", "Дата ввода", "Изготовитель"), *register])
    save("overhauls", [("Устройство", "Дата ремонта", "Вид работ"), *overhauls])
    log = list(records(rng, failures))
    for first, last in pairwise(MONTHS):
        rows = export(log, first, last)
        spoil(rows, first)
        save(f"failures-{first:%Y-%m}", rows)
    save("trains", [("Станция", "Номер поезда", "Прибытие", "Отправление"), *trains(rng)])
