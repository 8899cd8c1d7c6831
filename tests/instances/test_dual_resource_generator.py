import shutil

import numpy as np
import pytest

import jaxsched
from jaxsched.instances.generators.dual_resource import PAPER, Keyed


def extended(base, **settings):
    return jaxsched.generate("dual-resource", base=base, **settings)


def base_of(data, name):
    return data / (f"fjsp/brandimarte/mk{name[3:]}.fjs" if "MK" in name else f"fjsp/dauzere/{name[3:]}a.fjs")


def sums(problem):
    shop = problem.data
    return (shop.pairs.time >= 0).sum(), shop.pairs.time.clip(min=0).sum(), shop.transfers.sum(), shop.due.sum()


def test_v12_the_hash():
    assert Keyed("DMK01", 0).word("time", 0, 2, 1) == 1515607229884180837


def test_v12_the_recipe(data):
    first = extended(base_of(data, "DMK01"))
    assert first.data.due.tolist() == [36, 30, 34, 26, 44, 36, 25, 36, 39, 33]
    assert not first.data.release.any()
    assert sums(first) == (353, 1851, 54, 339)
    assert sums(extended(base_of(data, "DMK15"))) == (6901, 165322, 402, 8375)
    assert sums(extended(base_of(data, "DDP10"))) == (1418, 100240, 108, 25418)


def test_all_24_have_the_papers_sizes(data):
    assert len(PAPER) == 24
    for name, sizes in PAPER.items():
        instance = extended(base_of(data, name)).instance
        parts = (instance.routing.jobs, instance.routing.job, instance.names["machine"], instance.names["worker"])
        assert tuple(map(len, parts)) == sizes


def test_every_copy_of_a_base_gives_the_same_numbers(data):
    for name, copy in (("DMK01", "mk01-zero-based.txt"), ("DMK06", "mk06-15-machines.txt")):
        assert sums(extended(data / "dialects" / copy)) == sums(extended(base_of(data, name)))


def test_another_base_takes_its_name_and_workers_from_the_parameters(data, tmp_path):
    for file in ("plant.fjs", "mk02.fjs"):  # the second has the name of the paper's, but not its size
        copy = shutil.copy(base_of(data, "DMK01"), tmp_path / file)
        assert len(extended(copy).instance.names["worker"]) == 5
        assert sums(extended(copy, name="DMK01", workers=4)) == (353, 1851, 54, 339)
    assert sums(extended(base_of(data, "DMK01"), seed=1)) != (353, 1851, 54, 339)


def test_a_base_keeps_its_names_and_unit_and_says_what_it_loses():
    with pytest.warns(jaxsched.InputWarning, match="leaves out: due"):
        instance = extended("example:flexible").instance
    base = jaxsched.load("example:flexible").instance
    assert (instance.routing.jobs, instance.names["machine"]) == (base.routing.jobs, base.names["machine"])
    assert instance.document.setting("unit") == base.document.setting("unit")


def test_a_random_base_has_the_sizes_asked_for_and_a_frozen_stream():
    problem = jaxsched.generate("dual-resource", jobs=7, machines=4, operations=3, workers=2, options=2)
    assert problem.data.pairs.time.shape == (21, 2, 2)
    assert np.unique(problem.data.transfers).tolist() == [0, 1, 2, 3]
    assert sums(jaxsched.generate("dual-resource")) == (330, 4495, 64, 872)


@pytest.mark.parametrize(
    ("base", "settings", "words"),
    [
        ("example:dual-resource", {}, "only a flexible job shop"),
        ("example:flexible", {"jobs": 3}, "Leave out jobs"),
        (None, {"jobs": 10**6}, "Choose smaller ones"),
        (None, {"jobs": 2000, "workers": 2000}, "Choose smaller ones"),
    ],
)
def test_refusals(base, settings, words):
    with pytest.raises(jaxsched.InputError, match=words):
        extended(base, **settings)
