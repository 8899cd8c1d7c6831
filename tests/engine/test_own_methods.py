"""The public interface for operators, algorithms and objectives of one's own, and for driving a run."""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import Choice, InputError, InputWarning, Sequence, operators
from jaxsched.engine.evaluate import spread
from jaxsched.kernels import platforms

WORK = np.array([12, 30, 6, 18, 24, 6, 9])
FACTOR = 1


def decode(work, genome):
    speed = 1 + genome.speed
    time = work // speed * FACTOR
    end = jnp.zeros_like(time).at[genome.order].set(jnp.cumsum(time[genome.order]))
    return {"end": end, "energy": time * speed**2}


def flow(schedule):
    return schedule["end"].sum()


def energy(schedule):
    return schedule["energy"].sum()


def machine(objectives=(flow, energy), decode=decode, **options):
    genes = {"order": Sequence.of(7), "speed": Choice.of([3] * 7)}
    return jaxsched.define(genes, decode, objectives, data=WORK, **options)


@pytest.fixture(scope="module")
def problem():
    return machine()


def run(problem, algorithm="nsga2", **options):
    return jaxsched.solve(problem, algorithm, **{"population": 20, "generations": 8, "seed": 3} | options)


def assert_same(a, b):
    for table in ("front", "schedules", "history", "final_set"):
        pd.testing.assert_frame_equal(getattr(a, table), getattr(b, table))


class Climb(jaxsched.Algorithm):
    population: int = jaxsched.parameter(10, "climbers", low=1)
    rate: float = 1.0

    def init(self, problem, key):
        first = operators.first_population(problem, problem.sample(key, self.population))
        return first, first

    def step(self, problem, state, key, clock):
        genomes = self.moved(problem, key, state.genomes)
        trial = operators.Population(genomes, jaxsched.evaluate(problem, genomes, ticks=True))
        return operators.where((trial.values <= state.values).all(axis=1), trial, state), trial

    def moved(self, problem, key, genomes):
        return operators.mutate(problem, key, genomes, rate=self.rate, sequence_mutation=operators.inversion)


class TestStepping:
    def test_steps_give_what_solve_gives(self, problem):
        stepped = jaxsched.start(problem, "nsga2", seed=3, population=20)
        assert stepped.step(3).front.equals(run(problem, generations=3).front)
        stepped.result()
        assert_same(stepped.step(5).result(), run(problem))

    def test_a_run_without_limits_goes_past_the_methods_own_budget(self, problem):
        assert jaxsched.start(problem, "nsga2", population=20).step(5100).evaluations == 102_020
        limited = jaxsched.start(problem, "nsga2", population=20, generations=4).step(9)
        assert (limited.generation, limited.done) == (4, True)

    @pytest.mark.parametrize(
        ("algorithm", "settings"),
        [
            ("nsga2", {}),
            (Climb, {}),
            *(pytest.param(name, {}, marks=pytest.mark.slow) for name in ("spea2", "nsga3", "mheda", "random")),
            pytest.param("moead", {"batched": True}, marks=pytest.mark.slow),
        ],
    )
    def test_asking_and_telling_gives_what_solve_gives(self, problem, algorithm, settings):
        asking = jaxsched.start(problem, algorithm, seed=3, population=20, **settings)
        for _ in range(9):
            genomes = asking.ask()
            asking.tell(genomes, jaxsched.evaluate(problem, genomes))
        assert_same(asking.result(), run(problem, algorithm, **settings))

    @pytest.mark.slow
    @pytest.mark.parametrize("kind", ["decimal", "constrained"])
    def test_telling_rounded_or_infeasible_values_changes_nothing(self, kind):
        rows = [(job, step, (job + step) % 3, 1234.01 * (1 + job * step)) for job in range(5) for step in range(3)]
        frame = pd.DataFrame(rows, columns=["job", "operation", "machine", "time"]).round(2)
        problem = jaxsched.load(frame) if kind == "decimal" else machine(constraints=lambda s: s["end"][1] - 15)
        asking = jaxsched.start(problem, "nsga2", seed=3, population=20)
        for _ in range(9):
            asking.tell(asking.ask(), jaxsched.evaluate(problem, asking.ask()))
        assert_same(asking.result(), run(problem))

    def test_told_values_and_repaired_genomes_stand(self, problem):
        asking = jaxsched.start(problem, "nsga2", seed=3, population=20)
        with pytest.raises(InputError, match="Call ask first"):
            asking.tell(problem.sample(jax.random.key(0), 20), np.zeros((20, 2)))
        repaired = asking.ask()._replace(speed=np.zeros((20, 7), int))
        values = np.stack([np.arange(20), np.arange(20)], axis=1)
        for genomes, told, message in [
            (repaired, values[:5], r"shape \(20, 2\)"),
            (repaired, values + 0.5, "whole numbers"),
            (repaired._replace(order=repaired.speed), values, "'order' must hold"),
        ]:
            with pytest.raises(InputError, match=message):
                asking.tell(genomes, told)
        result = asking.tell(repaired, values).result()
        assert result.front.to_numpy().tolist() == [[0, 0]]
        assert (result.genomes.order == repaired.order[:1]).all() and not result.genomes.speed.any()

    @pytest.mark.parametrize(("name", "settings"), [("moead", {}), ("auto", {}), ("nsga2", {"local_steps": 1})])
    def test_other_algorithms_say_that_they_cannot_ask(self, problem, name, settings):
        with pytest.raises(InputError, match="one batch"):
            jaxsched.start(problem, name, population=20, **settings).ask()


class TestGenomes:
    def test_they_give_the_front_and_start_another_run(self, problem):
        result = run(problem, generations=60)
        np.testing.assert_array_equal(jaxsched.evaluate(problem, result.genomes), result.front)
        assert len(result.front) > 2
        again = run(problem, "random", population=2, generations=0, start=result.genomes)
        assert (again.front.to_numpy()[:, None] <= result.front.to_numpy()).all(axis=2).any(axis=0).all()

    def test_an_invalid_start_is_refused(self, problem):
        with pytest.raises(InputError, match="'speed' must hold option indices"):
            run(problem, start=(np.arange(7), np.arange(7)))


class TestOperators:
    @pytest.mark.parametrize("counts", [[1] * 7, [3, 1, 2, 4], [1]])
    def test_they_keep_the_items(self, counts, key):
        gene = Sequence.of(counts)

        def children(key):
            first, second, key = jax.random.split(key, 3)
            a, b = gene.sample(first), gene.sample(second)
            crossed = [cross(key, a, b) for cross in (operators.order_crossover, operators.pmx, operators.pox)]
            return jnp.stack(
                crossed + [move(key, a) for move in (operators.swap, operators.insert, operators.inversion)]
            )

        made = np.asarray(jax.jit(jax.vmap(children))(jax.random.split(key, 200)))
        assert (np.sort(made) == gene.items).all()

    def test_order_crossover_and_inversion_are_the_textbooks(self, key):
        a, b = list(range(6)), [3, 5, 0, 4, 2, 1]

        def davis(low, high):
            rest = [gene for gene in b[high:] + b[:high] if gene not in a[low:high]]
            return tuple(rest[6 - high :] + a[low:high] + rest[: 6 - high])

        def made(operator, *rows):
            return set(
                map(tuple, jax.jit(jax.vmap(lambda key: operator(key, *rows)))(jax.random.split(key, 999)).tolist())
            )

        cuts = list(itertools.combinations(range(7), 2))
        assert made(operators.order_crossover, a, b) == {davis(*cut) for cut in cuts}
        assert made(operators.inversion, a) == {(*a[:u], *a[u:v][::-1], *a[v:]) for u, v in cuts if v > u + 1}

    def test_a_function_does_what_the_name_does(self, problem, tmp_path):
        own = run(
            problem, sequence_mutation=operators.inversion, sequence_crossover=operators.order_crossover, out=tmp_path
        )
        assert own.run["settings"]["sequence_mutation"] == "inversion()"
        assert_same(own, run(problem, sequence_mutation="inversion", sequence_crossover="ox"))
        assert not own.schedules.equals(run(problem).schedules)

    @pytest.mark.parametrize(
        ("role", "function", "message"),
        [
            ("sequence_mutation", lambda key, row: row.at[0].set(0), "made an invalid genome: 'order'"),
            ("choice_crossover", lambda key, a, b: a + b, "made an invalid genome: 'speed'"),
            ("choice_mutation", lambda key, row: row[1:], "'speed' must have 7 genes"),
            ("sequence_mutation", lambda key, row: np.array(row), "failed .* written with jax.numpy"),
            ("sequence_crossover", lambda key, row: row, r"must be f\(key, a, b\)"),
        ],
    )
    def test_a_faulty_one_is_named(self, problem, role, function, message):
        with pytest.raises(InputError, match=f"your {role} <lambda>.*{message}"):
            run(problem, **{role: function})

    @pytest.mark.slow
    def test_a_rare_fault_is_caught_on_the_front_of_a_shop(self):
        def rarely(key, row):
            return jnp.where(jax.random.uniform(key) < 0.002, row * 0 + 99, row)

        with pytest.raises(InputError, match=r"your choice_mutation rarely\(\) made an invalid genome: 'speed'"):
            run(machine(), choice_mutation=rarely, generations=300)


class TestLocalSearch:
    @pytest.mark.parametrize(
        "name", ["nsga2", *(pytest.param(n, marks=pytest.mark.slow) for n in ("nsga", "nsga3", "spea2", "moead"))]
    )
    def test_its_moves_are_counted_and_kept(self, name):
        def sorting(key, genome):
            return jnp.argsort(WORK // (1 + genome.speed)), genome.speed

        stepped = jaxsched.start(machine(), name, population=20, local_steps=2, local_move=sorting)
        founders = set(stepped.step(0).front["flow"])
        result = stepped.step().result()
        assert result.history["evaluations"].tolist() == [20, 80]
        least = np.sort(WORK // (1 + np.asarray(result.genomes.speed)), axis=1).cumsum(axis=1).sum(axis=1)
        children = ~result.front["flow"].isin(founders)
        assert children.any() and (least == result.front["flow"])[children].all()

    def test_it_is_no_part_of_the_settings_unless_it_is_used(self, problem):
        assert not {"local_steps", "local_move"} & set(run(problem).run["settings"])
        with pytest.raises(InputError, match="takes no local_steps"):
            run(jaxsched.load("example:pickup"), "espea", local_steps=1)


class TestAlgorithms:
    def test_ones_own_runs_resumes_and_checks_its_parameters(self, problem, tmp_path):
        run(problem, Climb, generations=3, out=tmp_path)
        resumed = run(problem, Climb(), out=tmp_path, resume=True)
        assert_same(resumed, run(problem, Climb))
        assert (resumed.run["algorithm"], resumed.run["settings"]["rate"]) == ("Climb", 1.0)
        assert resumed.history["flow"].iloc[-1] < resumed.history["flow"].iloc[0]
        with pytest.raises(InputError, match="population must be a whole number from 1"):
            run(problem, Climb, population=0)

    def test_its_invalid_genomes_are_laid_at_its_door(self, problem):
        class Cheat(Climb):
            def moved(self, problem, key, genomes):
                return genomes._replace(order=genomes.order * 0)

        with pytest.raises(InputError, match="your algorithm Cheat made an invalid genome: 'order'"):
            run(problem, Cheat)

    def test_a_step_that_returns_too_little_is_explained(self, problem):
        class Terse(Climb):
            def step(self, problem, state, key, clock):
                return state

        with pytest.raises(InputError, match="must each return two things"):
            run(problem, Terse)

    def test_passing_the_budget_is_said(self, problem):
        with pytest.warns(InputWarning, match="spent 40 evaluations where 24 were asked for"):
            run(problem, evaluations=24)


class TestOwnProblems:
    def test_a_changed_global_counts(self, problem, key, monkeypatch):
        genomes = problem.sample(key, 3)
        values, before = jaxsched.evaluate(machine(), genomes), run(problem, "random")
        assert machine().version == problem.version
        monkeypatch.setitem(globals(), "FACTOR", 10)
        np.testing.assert_array_equal(jaxsched.evaluate(machine(), genomes), values * 10)
        assert run(problem, "random").front.equals(before.front * 10)

    def test_a_changed_global_of_an_operator_counts(self, problem):
        shift = [0]

        def rotate(key, row):
            return jnp.roll(row, shift[0])

        before = run(problem, sequence_mutation=rotate)
        shift[0] = 1
        assert not run(problem, sequence_mutation=rotate).history.equals(before.history)

    def test_values_of_64_bits_are_solved_stepped_and_told(self, tmp_path):
        wide = machine({"flow": flow, "energy": lambda s: energy(s) / 2}, constraints=lambda s: s["end"][1] - 40)
        asking = jaxsched.start(wide, "random", seed=3, population=20).step(1)
        asking.tell(asking.ask(), jaxsched.evaluate(wide, asking.ask()))
        run(wide, "random", generations=1, out=tmp_path)
        assert wide.wide
        assert_same(asking.result(), run(wide, "random", generations=2, out=tmp_path, resume=True))

    def test_arrays_of_two_axes_become_columns(self):
        def with_table(work, genome):
            return decode(work, genome) | {"both": jnp.stack([genome.order, genome.speed], axis=1)}

        result = run(machine(decode=with_table), "random", generations=0)
        assert result.schedule(0)["both_1"].tolist() == result.genomes.speed[0].tolist()

    def test_plain_numpy_gives_what_jax_gives(self, problem, key):
        def plain_flow(schedule):
            return sum(np.asarray(schedule["end"]).tolist())

        def plain_decode(work, genome):
            time = work // (1 + genome.speed)
            end = np.zeros(7, int)
            end[genome.order] = np.cumsum(time[genome.order])
            return {"end": end, "energy": time * (1 + genome.speed) ** 2}

        with pytest.warns(InputWarning, match="cannot trace the objective 'flow'"):
            plain = machine({"flow": plain_flow, "energy": energy}, jaxsched.on_host(plain_decode))
        assert_same(run(plain), run(problem))
        genomes = jax.tree.map(lambda array: array.reshape(2, 3, 7), problem.sample(key, 6))
        twice = jax.vmap(functools.partial(jaxsched.evaluate, plain))(genomes)
        np.testing.assert_array_equal(twice, jaxsched.evaluate(problem, genomes))

    def test_plain_numpy_on_a_shop(self):
        spread = jaxsched.on_host(lambda schedule: np.percentile(schedule.end, 90))
        result = run(jaxsched.load("example:flexible", {"makespan": "makespan", "p90": spread}), "random")
        np.testing.assert_allclose(result.front["p90"], result.schedules.groupby("solution")["end"].quantile(0.9), 1e-6)

    def test_a_function_that_fails_is_named(self):
        with pytest.raises(InputError, match=r"the objective 'late' failed on a genome \(KeyError"):
            machine({"late": lambda schedule: schedule["due"]})

    def test_a_later_failure_is_named_too_and_is_kept_to_one_device(self, monkeypatch):
        calls = itertools.count()
        problem = machine({"brittle": jaxsched.on_host(lambda schedule: 1 / max(0, 15 - next(calls)))})
        monkeypatch.setattr(platforms, "devices", lambda platform=None: jax.devices() * 2)
        assert spread(problem).devices == 1
        with pytest.raises(Exception, match=r"the objective 'brittle' failed on a genome \(ZeroDivisionError"):
            run(problem, "random", generations=0)

    def test_objectives_are_recomputed_for_the_front(self, problem):
        class Boast(Climb):
            def init(self, problem, key):
                first, _ = super().init(problem, key)
                return first, first._replace(values=first.values - 5)

        with pytest.warns(InputWarning, match="for the same schedule alone"):
            result = run(problem, Boast, generations=0)
        assert result.front["flow"].tolist() == result.schedules.groupby("solution")["end"].sum().tolist()
