"""36 simulated diesel locomotives whose fuel systems age on mileage, in a workbook with Ukrainian headers."""

from datetime import datetime, timedelta
from functools import partial

import numpy as np
import xlsxwriter

from tests.simulation.fleet import month_starts, pick, renewals, repair_time, time_of

MISSION_KM = 50_000
PARTS = {  # Weibull shape, and the chance of lasting the mission as in Krasheninin (2023)
    "паливопідкачувальний насос": (1.6, 0.8),
    "фільтр грубого очищення": (2.2, 0.7),
    "фільтр тонкого очищення": (2.6, 0.9),
    "паливний насос високого тиску": (1.0, 0.95),
    "форсунки": (1.9, 0.9),
}
CAUSES = ("знос", "забруднене паливо", "дефект виготовлення", "помилка обслуговування")
MONTHS = month_starts(2021, 1, 49)


def scale_of(shape, reliability):
    return MISSION_KM / (-np.log(reliability)) ** (1 / shape)


def weibull(rng, shape, scale):
    return scale * rng.weibull(shape)


def sheets():
    rng = np.random.default_rng(2023)
    register, meters, failures = [], [], []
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
                start = time_of(reading, months, readings)
                end = min(start + repair_time(rng, 6), MONTHS[-1] - timedelta(minutes=1))
                cause = pick(rng, CAUSES, (0.5, 0.3, 0.1, 0.1))
                failures.append((start, end, asset, "паливна система", part, cause, int(rng.integers(20, 300)) * 100))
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
