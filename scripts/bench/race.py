"""The design `race` against the full grid, with a third of its runs: NSGA-II's two rates at five levels each.

Each of ten trials tunes on ten seeds of its own. A setting's true worth is its mean hypervolume on all hundred.
"""

import tempfile

import pandas as pd

from jaxsched import studies

TRIALS = 10
SEEDS = 10
FACTORS = {name: [0.0, 0.25, 0.5, 0.75, 1.0] for name in ("crossover_rate", "mutation_rate")}
STUDY = {"instances": ["example:flexible"], "algorithms": ["nsga2"], "evaluations": 400, "set": {"population": 14}}


def main() -> None:
    grid = {"factors": FACTORS, "confirm": 0}
    rows = []
    with tempfile.TemporaryDirectory() as folder:  # the races find their runs stored by the grid
        whole = studies.run(STUDY | {"seeds": TRIALS * SEEDS, "design": grid}, folder).runs
        worth = whole.groupby(list(FACTORS)).hypervolume.mean()
        for trial in range(TRIALS):
            seeds = list(range(trial * SEEDS, (trial + 1) * SEEDS))
            own = whole[whole.seed.isin(seeds)]
            race = grid | {"kind": "race", "runs": len(own) // 3, "seed": trial}
            raced = studies.run(STUDY | {"seeds": seeds, "design": race}, folder)
            by_grid = worth[own.groupby(list(FACTORS)).hypervolume.mean().idxmax()]
            by_race = worth[tuple(raced.tuned["nsga2"].values())]
            rows.append({"grid": by_grid, "race": by_race, "grid runs": len(own), "race runs": len(raced.runs)})
    table = pd.DataFrame(rows)
    print(table.round(4), table.mean().round(4).to_string(), sep="\n\n")
    print(f"The best setting is worth {worth.max():.4f}, the median one {worth.median():.4f}.")
    print(studies.against_control(table[["grid", "race"]], "grid").query("test == 'paired t'").iloc[:, 3:9])


if __name__ == "__main__":
    main()
