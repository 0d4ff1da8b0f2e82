"""36 simulated diesel locomotives whose fuel systems age on mileage, in a workbook with Ukrainian headers."""

from datetime import datetime, timedelta
from functools import partial

import numpy as np
import xlsxwriter

from tests.simulation.fleet import month_starts, pick, planned_work, renewals, repair_time, time_of

MISSION_KM = 50_000
PARTS = {  # Weibull shape, and the chance of lasting the mission as in Krasheninin (2023)
    "паливопідкачувальний насос": (1.6, 0.8),
    "фільтр грубого очищення": (2.2, 0.7),
    "фільтр тонкого очищення": (2.6, 0.9),
    "паливний насос високого тиску": (1.0, 0.95),
    "форсунки": (1.9, 0.9),
}
CAUSES = ("знос", "забруднене паливо", "дефект виготовлення", "помилка обслуговування")
# The fuel pipes leak at random. From NEW_CLAMPS_FROM, those of the first depot leak only this share as often.
PIPES, PIPE_KM, NEW_CLAMPS_FROM, NEW_CLAMPS_FACTOR = "паливні трубопроводи", 80_000, datetime(2023, 4, 1), 0.4
MONTHS = month_starts(2021, 1, 49)


def scale_of(shape, reliability):
    return MISSION_KM / (-np.log(reliability)) ** (1 / shape)


def weibull(rng, shape, scale):
    return scale * rng.weibull(shape)


def failure(rng, start, asset, part):
    end = min(start + repair_time(rng, 6), MONTHS[-1] - timedelta(minutes=1))
    cause = pick(rng, CAUSES, (0.5, 0.3, 0.1, 0.1))
    return start, end, asset, "паливна система", part, cause, int(rng.integers(20, 300)) * 100


def sheets():
    rng, depot_rng = np.random.default_rng(2023), np.random.default_rng(2024)
    register, meters, failures, inspections = [], [], [], []
    for number in range(36):
        asset = f"2ТЕ116-{1101 + 7 * number}"
        months = MONTHS[0 if number < 30 else number - 24 :]
        readings = np.concatenate([[0], np.round(rng.normal(rng.uniform(8000, 11000), 900, len(months) - 1)).cumsum()])
        register.append((asset, "2ТЕ116", ("Депо Схід", "Депо Захід")[number % 2], months[0]))
        # One odometer is replaced on the way, and starts again from zero.
        shown = np.where((number == 4) & (np.arange(len(months)) > 20), readings - readings[20] - 4000, readings)
        meters += [(asset, month, int(reading)) for month, reading in zip(months, shown, strict=True)]
        for part, (shape, reliability) in PARTS.items():
            for reading in renewals(partial(weibull, rng, shape, scale_of(shape, reliability)), readings[-1]):
                failures.append(failure(rng, time_of(reading, months, readings), asset, part))
        for reading in renewals(partial(depot_rng.exponential, PIPE_KM), readings[-1]):
            start = time_of(reading, months, readings)
            if number % 2 or start < NEW_CLAMPS_FROM or depot_rng.random() < NEW_CLAMPS_FACTOR:
                failures.append(failure(depot_rng, start, asset, PIPES))
        jobs = planned_work(depot_rng, months[0], months[-1], every_days=75, median_hours=60)
        inspections += [(asset, start, end, "технічне обслуговування") for start, end in jobs]
    header = (
        "Дата відмови",
        "Дата відновлення",
        "Номер локомотива",
        "Система",
        "Елемент",
        "Причина",
        "Вартість ремонту",
    )
    return {
        "Відмови": [header, *sorted(failures)],
        "Парк": [("Номер локомотива", "Серія", "Депо", "Дата введення в експлуатацію"), *register],
        "Пробіг": [("Номер локомотива", "Дата", "Показання одометра, км"), *meters],
        "Планові роботи": [("Номер локомотива", "Початок робіт", "Закінчення робіт", "Вид робіт"), *inspections],
    }


def write(inbox):
    with xlsxwriter.Workbook(inbox / "simulated-depot.xlsx", {"default_date_format": "dd.mm.yyyy hh:mm"}) as workbook:
        workbook.set_properties({"created": datetime(2025, 1, 1), "comments": "Simulated data"})
        for name, rows in sheets().items():
            sheet = workbook.add_worksheet(name)
            sheet.set_column(0, 6, 24)
            sheet.write(0, 0, f"{name}: змодельовані дані (simulated)")
            for number, row in enumerate(rows, start=2):
                sheet.write_row(number, 0, row)
