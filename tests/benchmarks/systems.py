"""Reliability and all Birnbaum values, against repyability; a series of 5,000 blocks; and the bounds' coverage.

Both sides start from their description of the structure and end with the values. Times are CPU, the least of five.
"""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import surpyval
from repyability import NonRepairableRBD
from repyability.network import Network

from pipeline.life.fitting import fit_law
from pipeline.life.laws.base import Array
from pipeline.life.lives import lives_of
from pipeline.systems.lives import StructureLife
from pipeline.systems.model import Part
from pipeline.systems.uncertainty import DRAWS, uncertainty
from tests.systems.models import figures, grid, life, model, network, weibull

Links = list[tuple[str, str]]
Values = tuple[Array, Array]


def bridges(n: int) -> Links:
    ends = ["in", *(f"j{index}" for index in range(1, n)), "out"]
    return [
        link
        for index, (left, right) in enumerate(pairwise(ends))
        for a, b in [(f"a{index}", f"b{index}")]
        for link in ((left, a), (left, b), (a, b), (a, right), (b, right))
    ]


def bridges_in_series(n: int) -> str:
    links = bridges(1)
    each = (", ".join(f'["{a}", "{b}", x{5 * i + j}]' for j, (a, b) in enumerate(links)) for i in range(n))
    return "series(" + ", ".join(f"network({text})" for text in each) + ")"


def bridges_as_a_diagram(laws: dict[str, object]) -> NonRepairableRBD:
    """A block diagram is directed, so each bridge's tie is drawn twice, once each way."""
    edges, nodes, before = [], dict(laws), ["in"]
    for first in range(0, len(laws), 5):
        a, b, tie, c, d = (f"x{first + offset}" for offset in range(5))
        nodes[f"{tie} back"] = tie
        edges += [(source, target) for source in before for target in (a, b)]
        edges += [(a, c), (b, d), (a, tie), (tie, d), (b, f"{tie} back"), (f"{tie} back", c)]
        before = [c, d]
    return NonRepairableRBD([*edges, *((source, "out") for source in before)], nodes)


def our_values(whole: StructureLife, ages: Array) -> Values:
    p, q, _ = (values[:, 0] for values in whole.units.state(ages))
    reliability, _, birnbaum = whole.structure.birnbaum(p, q)
    return reliability, birnbaum[np.argsort([int(label[1:]) for label in whole.structure.labels])]


def peer_values(peer: Network | NonRepairableRBD, ages: Array, n: int) -> Values:
    birnbaum = peer.birnbaum_importance(ages)
    return peer.sf(ages), np.array([birnbaum[f"x{index}"] for index in range(n)])


def timed(work: Callable[[], object]) -> float:
    spent = []
    for _ in range(5):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return 1000 * min(spent)


def compare(title: str, text: str, links: Links, is_a_diagram_too: bool = False) -> None:
    drawn = np.random.default_rng(1).uniform([0.8, 2000], [3, 9000], (len(links), 2)).tolist()
    ours = {f"x{index}": weibull(shape, scale) for index, (shape, scale) in enumerate(drawn)}
    theirs = {f"x{index}": surpyval.Weibull.from_params([scale, shape]) for index, (shape, scale) in enumerate(drawn)}
    placed = {name: (*link, law) for link, (name, law) in zip(links, theirs.items(), strict=True)}
    peers = {"Network": lambda: Network(placed, "in", "out")}
    if is_a_diagram_too:
        peers["NonRepairableRBD"] = lambda: bridges_as_a_diagram(theirs)
    for name, make in peers.items():
        for ages in (np.array([500.0]), np.linspace(10, 2000, 200)):
            whole, peer = life(text, **ours), make()
            for found, expected in zip(our_values(whole, ages), peer_values(peer, ages, len(links)), strict=True):
                np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-14)
            pairs = {
                "built and solved": (
                    timed(lambda ages=ages: our_values(life(text, **ours), ages)),
                    timed(lambda ages=ages, make=make: peer_values(make(), ages, len(links))),
                ),
                "solved again": (
                    timed(lambda ages=ages, whole=whole: our_values(whole, ages)),
                    timed(lambda ages=ages, peer=peer: peer_values(peer, ages, len(links))),
                ),
            }
            shown = "; ".join(f"{what} {a:.1f} ms against {b:.1f} ms, {b / a:.1f}x" for what, (a, b) in pairs.items())
            print(f"{title}, {len(ages)} ages, against {name}: {shown}")


def long_series(n: int) -> None:
    scales = np.linspace(1e4, 9e4, n)
    laws = {f"x{index}": weibull(2, scale) for index, scale in enumerate(scales)}
    text = f"series({', '.join(laws)})"
    reliability, _, _, mean = figures(life(text, **laws), 100)
    total = np.sum(scales**-2.0)
    np.testing.assert_allclose([reliability, mean], [np.exp(-total * 100**2), np.sqrt(np.pi / total) / 2], rtol=1e-8)
    spent = timed(lambda: figures(life(text, **laws), 100))
    print(f"A series of {n:,} unlike blocks: reliability, hazard and mean life in {spent:.0f} ms")


def coverage(n_lives: int, n_fleets: int = 400) -> None:
    """Each simulated fleet has that many lives of each of three Weibull blocks, with about 30% censored at random."""
    rng, text, age = np.random.default_rng(n_lives), "series(a, parallel(b, c))", 500.0
    truth = {"a": (1.5, 2000), "b": (2.5, 900), "c": (1.0, 1200)}
    expected = figures(life(text, **{name: weibull(*law) for name, law in truth.items()}), age)[::3]
    fleets, fits = np.repeat(np.arange(n_fleets), n_lives), {}
    for name, (shape, scale) in truth.items():
        ends, stops = scale * rng.weibull(shape, len(fleets)), rng.uniform(0, 3 * scale, len(fleets))
        fits[name] = fit_law("weibull", lives_of(np.minimum(ends, stops), ends <= stops, group=fleets))
    covered = []
    for fleet in np.flatnonzero(np.all([each.is_ok for each in fits.values()], axis=0)):
        parts = {}
        for name, each in fits.items():
            fit = each.take(np.array([fleet]))
            law = weibull(*(values[0] for values in fit.law.parameters.values()))
            parts[name] = Part(law, draws=weibull(*map(np.ravel, fit.draws(rng, DRAWS).parameters.values())))
        spread = uncertainty(model(text, **parts), age, figures(life(text, **parts), age)[3])
        bounds = (spread.reliability, spread.mean_life)
        covered.append([low <= true <= high for true, (low, high) in zip(expected, bounds, strict=True)])
    reliability, mean_life = np.mean(covered, axis=0)
    print(
        f"{len(covered)} simulated fleets, {n_lives} lives a block: "
        f"the 95% bounds hold the true reliability in {reliability:.1%} and the true mean life in {mean_life:.1%}"
    )


def main() -> None:
    compare("50 bridges in series", bridges_in_series(50), bridges(50), is_a_diagram_too=True)
    compare("50 bridges as one network", network(bridges(50)), bridges(50))
    compare("6 by 6 grid", network(grid(6)), grid(6))
    long_series(5000)
    for n_lives in (10, 30, 200):
        coverage(n_lives)


if __name__ == "__main__":
    main()
