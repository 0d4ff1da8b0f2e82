"""Simulated sites, of which the worst fifth get an action. Each replicate is an asset type with sites of its own."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tests.projects import build

MONTHS = np.arange("2020-01", "2024-02", dtype="datetime64[M]").astype("datetime64[D]")
BEFORE = 36


@dataclass(frozen=True)
class Railway:
    """`unlike`, `monthly` and `yearly` are the relative variances of a site's rate, of its months and of its years."""

    sites: int = 20
    per_year: float = 12
    unlike: float = 0
    winter: float = 1
    trend: float = 1
    monthly: float = 0
    yearly: float = 0
    judged_months: int = 12
    is_one_action: bool = False
    is_by_asset: bool = False

    def counts(self, rng, effect):
        """By site and month, and the sites treated: those with the most failures in the last `judged_months` before."""

        def noise(variance, *shape):
            return rng.gamma(1 / variance, variance, shape) if variance else np.ones(shape)

        month = np.arange(len(MONTHS) - 1)
        level = self.winter ** (np.cos(month * np.pi / 6) / 2) * self.trend ** (month / 12 - 2)
        means = self.per_year * np.diff(MONTHS).astype(float) / 365 * level * noise(self.unlike, self.sites, 1)
        means = means * noise(self.monthly, *means.shape) * noise(self.yearly, self.sites, 4)[:, month // 12]
        before = rng.poisson(means[:, :BEFORE])
        treated = np.argsort(before[:, -self.judged_months :].sum(axis=1) + rng.random(self.sites))[-self.sites // 5 :]
        means[treated, BEFORE:] *= effect
        return np.hstack([before, rng.poisson(means[:, BEFORE:])]), treated


def effects(folder, rng, railway, true_effects):
    """The rows of mart.action_effects, with each one's `truth`, for a replicate of each true effect."""
    registers, logs, actions = [], [], ["name,done_on,site,asset_type,assets"]
    for copy, effect in enumerate(true_effects):
        counts, treated = railway.counts(rng, effect)
        names = np.array([f"S{copy}-{site}" for site in range(railway.sites)])
        sites = f"S{copy}" if railway.is_by_asset else names
        registers.append(
            pl.DataFrame({"asset": names, "site": np.broadcast_to(sites, len(names)), "asset_type": f"T{copy}"})
        )
        site, month = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
        seconds = rng.random(len(site)) * np.diff(MONTHS).astype(float)[month] * 86400
        times = MONTHS[month].astype("datetime64[ms]") + seconds.astype("timedelta64[s]")
        logs.append(pl.DataFrame({"asset": names[site], "failed_at": times}))
        if railway.is_one_action:
            actions.append(f"{copy},{MONTHS[BEFORE]},,,{';'.join(names[treated])}")
        else:
            actions += [f"{copy},{MONTHS[BEFORE]},{name},," for name in names[treated]]
    folder.mkdir(exist_ok=True)
    (folder / "actions.csv").write_text("\n".join(actions))
    files = {
        "register.csv": pl.concat(registers).write_csv(),
        "failures.csv": pl.concat(logs).write_csv(datetime_format="%F %T"),
    }
    toml = f'observed_from = {MONTHS[0]}\nas_of = {MONTHS[-1] - 1}\naction_table = "actions.csv"'
    built = build(folder, files, toml, analyses=["actions.effects"])
    rows = built.frame("from mart.action_effects")
    built.close()
    return rows.with_columns(truth=np.array(true_effects, float)[rows["action"].cast(int)])


def shares(rows):
    """For idle and for real actions: the share that read `worked`, and the share of intervals that cover the truth."""
    worked, is_idle = pl.col("verdict") == "worked", pl.col("truth") == 1
    covers = pl.col("truth").is_between("rate_ratio_lower", "rate_ratio_upper").fill_null(False)
    figures = {"idle_worked": worked.filter(is_idle), "real_worked": worked.filter(~is_idle)}
    figures |= {"idle_covered": covers.filter(is_idle), "real_covered": covers.filter(~is_idle)}
    return rows.select(**{name: flags.mean() for name, flags in figures.items()}).row(0, named=True)
