"""The mathematics of pipeline/life/models, against other libraries and closed forms. All data are simulated."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from pipeline.life.laws import make_law
from pipeline.life.lives import lives_of
from pipeline.life.models.first_lives import FirstLives
from pipeline.life.models.histories import Histories
from pipeline.life.models.mixtures import fit_mixture
from pipeline.life.models.repair import fit_repair_model
from pipeline.life.models.weibull_mixture import WeibullMixture
from pipeline.life.nonparametric import kaplan_meier
from pipeline.life.ragged import Ragged
from pipeline.maintenance.imperfect_repair import Cycles
from tests.benchmarks.repair_fitting import by_railrel, by_surpyval, simulated


@pytest.mark.parametrize("kijima", [1, 2])
def test_kijima_fits_agree_with_surpyval(kijima):
    events = simulated(np.random.default_rng(4), 2, kijima)
    assert by_railrel(events, kijima)[1] == pytest.approx(by_surpyval(events, kijima, 1), rel=5e-3)


def test_a_truncated_fit_with_frailty_is_the_maximum_that_scipy_finds():
    rng, rows = np.random.default_rng(2), []
    for frailty in rng.gamma(2, 0.5, 25):
        time, entry = 0.0, 0.3
        while time < 3:
            life = ((0.4 * time + entry) ** 2.5 + rng.exponential() / frailty) ** 0.4 - 0.4 * time
            rows.append((time, entry, min(life, 3 - time), time + life < 3))
            time, entry = time + life, 0.0
    start, entry, age, failed = (np.array(column) for column in zip(*rows, strict=True))
    asset = np.cumsum(start == 0) - 1

    def minus_log_likelihood(point):
        shape, scale, q, theta = point
        law, r, n = stats.weibull_min(shape, scale=scale), 1 / theta, np.bincount(asset, failed)
        total = np.bincount(asset, law.logsf(q * start + entry) - law.logsf(q * start + age))
        hazards = (law.logpdf(q * start + age) - law.logsf(q * start + age))[failed].sum()
        mixing = special.gammaln(r + n) - special.gammaln(r) + n * np.log(theta) - (r + n) * np.log1p(theta * total)
        return -hazards - mixing.sum()

    peer = optimize.minimize(minus_log_likelihood, [2.5, 1, 0.4, 0.5], bounds=[(0.05, 9)] * 4)
    histories = Histories(entry, age, failed, start > 0, 0 * age, age > 0, start == 0, np.array([len(age)]))
    fit = fit_repair_model(histories, "kijima_1", has_frailty=True).fit
    ours = [fit.law.shape, fit.law.scale, fit.figures["repair_factor"], fit.figures["heterogeneity"]]
    assert np.ravel(ours) == pytest.approx(peer.x, rel=5e-3)
    assert fit.log_likelihood[0] == pytest.approx(-peer.fun, abs=1e-3)


@pytest.mark.parametrize("failed", [True, False])
def test_a_first_life_has_the_steady_states_likelihood_or_a_new_parts(failed):
    law = stats.weibull_min(2.5, scale=100)

    def likelihood(asset_age):
        first = FirstLives(Ragged.of_rows(np.array([[60.0]])), np.array([failed * 1.0]), np.array([asset_age]))
        return np.exp(first.log_likelihood(np.log([[2.5, 100]]))[0])

    steady = (law.sf(60) if failed else integrate.quad(law.sf, 60, 1000)[0]) / law.mean()
    assert [likelihood(np.inf), likelihood(2000.0)] == pytest.approx([steady] * 2)
    assert [likelihood(0.0), likelihood(0.001)] == pytest.approx([law.pdf(60) if failed else law.sf(60)] * 2, rel=1e-3)


def test_a_censored_mixture_is_recovered_and_inverts_its_own_survival():
    first, second = stats.weibull_min(1.5, scale=100), stats.weibull_min(4, scale=1000)
    age = np.append(first.ppf((np.arange(200) + 0.5) / 200), second.ppf((np.arange(800) + 0.5) / 800))
    fit = fit_mixture(lives_of(np.minimum(age, 1100), age < 1100).tallied())
    assert np.ravel(list(fit.law.parameters.values())) == pytest.approx([0.2, 1.5, 100, 4, 1000], rel=0.02)
    ages = WeibullMixture(0.2, 1.5, 100, 4, 1000).quantile([1e-9, 0.1, 0.999])
    assert 0.2 * first.cdf(ages) + 0.8 * second.cdf(ages) == pytest.approx([1e-9, 0.1, 0.999], rel=1e-9)


def test_the_restricted_mean_of_complete_lives_is_their_mean():
    ages = np.array([3.0, 1, 4, 1, 5, 9])
    area, error = kaplan_meier(lives_of(ages).tallied()).restricted_mean(np.array([9.0]))
    assert [area[0], error[0]] == pytest.approx([ages.mean(), ages.std() / 6**0.5])


@pytest.mark.parametrize("repair", ["kijima_1", "kijima_2"])
def test_minimal_repair_has_barlow_and_hunters_cheapest_interval(repair):
    cycles = Cycles.simulated(make_law("weibull", shape=3, scale=1000), repair, 1.0, 0.0, 2000)
    assert cycles.cheapest_interval(1, 5) == pytest.approx(1000 * (1 / (5 * 2)) ** (1 / 3), rel=0.05)
    assert cycles.mtbf(2000) == pytest.approx(2000 / 8, rel=0.01)
