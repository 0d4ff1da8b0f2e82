"""Random networks and diagrams of distributions against repyability."""

import numpy as np
import pytest
import surpyval
from pytest import approx
from repyability import NonRepairableRBD
from repyability.network import Network

from pipeline.systems.importance import importance
from tests.systems.models import figures, grid, life, network, random_links, weibull

AGE = 400.0
MEASURES = {
    "birnbaum": "birnbaum_importance",
    "fussell_vesely": "fussell_vesely",
    "risk_achievement_worth": "risk_achievement_worth",
}


def random_laws(rng, n):
    drawn = {f"x{index}": (rng.uniform(0.8, 3), rng.uniform(500, 2000)) for index in range(n)}
    ours = {name: weibull(shape, scale) for name, (shape, scale) in drawn.items()}
    return ours, {name: surpyval.Weibull.from_params([scale, shape]) for name, (shape, scale) in drawn.items()}


def assert_alike(whole, peer):
    reliability, _, _, mean = figures(whole, AGE)
    assert reliability == approx(peer.sf(AGE), rel=1e-10)
    assert mean == approx(peer.mean(), rel=1e-6)
    p, q, _ = (values[:, 0, 0] for values in whole.units.state(np.array([AGE])))
    found = importance(whole.structure, p, q)
    for ours, theirs in MEASURES.items():
        expected = getattr(peer, theirs)(AGE)
        assert getattr(found, ours) == approx([expected[name] for name in whole.structure.labels], abs=1e-12), ours


@pytest.mark.parametrize("seed", range(12))
def test_networks_agree(seed):
    rng = np.random.default_rng(seed)
    links = [(a, b) for a, b in random_links(rng, 5, 11) if a != b] if seed else grid(3)
    ours, theirs = random_laws(rng, len(links))
    peer = Network({name: (*link, law) for link, (name, law) in zip(links, theirs.items(), strict=True)}, "in", "out")
    assert_alike(life(network(links), **ours), peer)


@pytest.mark.parametrize("seed", range(8))
def test_k_out_of_n_gates_on_branches_that_share_units_agree(seed):
    rng = np.random.default_rng(seed)
    branches = [[f"x{index}" for index in rng.choice(7, rng.integers(1, 4), replace=False)] for _ in range(4)]
    k = int(rng.integers(1, 4))
    ours, theirs = random_laws(rng, 7)
    edges, nodes = [], {}
    for number, branch in enumerate(branches):
        path = ["in"]
        for name in branch:
            path.append(f"{name} in {number}" if name in nodes else name)
            nodes[path[-1]] = name if name in nodes else theirs[name]
        edges += zip(path, [*path[1:], "out"], strict=True)
    text = f"k_of_n({k}, " + ", ".join(f"series({', '.join(branch)})" for branch in branches) + ")"
    assert_alike(life(text, **ours), NonRepairableRBD(edges, nodes, k={"out": k}))
