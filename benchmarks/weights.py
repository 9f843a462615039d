"""New weights to a full new table, against pymcdm's weighted sum and rank. Run: python benchmarks/weights.py"""

import sys

import numpy as np
from pymcdm.methods import WSM
from pymcdm.normalizations import minmax_normalization
from timing import GAPS, best_seconds, made_up_study

import shelterwise as sw

DISTRICTS = 10_000
LEAST_RATIO = 5
ROUNDS, REPEATS = 100, 10


def main():
    study = sw.build_study(*made_up_study(DISTRICTS))
    model, random = sw.Assessment(study), np.random.default_rng(1)
    # pymcdm takes neither gaps nor trees, so it gets a filled, flat matrix.
    matrix = study.indicators.fillna(study.indicators.mean()).to_numpy()
    method, types = WSM(minmax_normalization), np.ones(matrix.shape[1])

    drawn = random.uniform(0.1, 1, (ROUNDS * REPEATS, len(study.weights))).tolist()
    tree_weights = [dict(zip(study.weights, row, strict=True)) for row in drawn]
    flat_weights = list(random.dirichlet(types, ROUNDS * REPEATS))

    def ours():
        before = model.table
        model.weights = tree_weights.pop()
        assert model.table is not before

    def theirs():
        method.rank(method(matrix, flat_weights.pop(), types, validation=False))

    own, peer = best_seconds([ours, theirs], ROUNDS, REPEATS)
    print(f"{DISTRICTS:,} districts, {matrix.shape[1]} indicators, {GAPS:.0%} gaps; best of {ROUNDS * REPEATS}")
    print(f"shelterwise, weights to a table of {model.table.shape[1]} columns  {1000 * own:7.2f} ms")
    print(f"pymcdm, weighted sum and rank                  {1000 * peer:7.2f} ms")
    print(f"{peer / own:.1f} times as fast; the target is {LEAST_RATIO}")
    return 0 if peer / own >= LEAST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
