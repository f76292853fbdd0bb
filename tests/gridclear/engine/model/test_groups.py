import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridclear.engine.model.topology import groups


def test_groups_are_scipys_on_random_graphs_and_shuffled_chains():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        count = int(rng.integers(1, 300))
        chain = rng.permutation(count)
        starts, ends = rng.integers(count, size=(2, rng.integers(2 * count))) if seed % 4 else (chain[1:], chain[:-1])
        edges = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
        assert groups(starts, ends, count).tolist() == connected_components(edges, directed=False)[1].tolist()
