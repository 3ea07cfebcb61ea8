"""The proof by column generation, against the dynamic program."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import solvers_with
from references.tandem import awkward_instances, optimum, random_instance

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.tandem import subsets
from truckdrone.drivers.tandem.relaxation import bitsets, proof
from truckdrone.drivers.tandem.relaxation.labelling import label
from truckdrone.drivers.tandem.relaxation.network import all_moves, times_of
from truckdrone.models.fstsp import check
from truckdrone.solvers_config.deadline import Deadline

BY_COLUMNS = {"method": "exact", "proof": "column-generation"}


def least_makespan(instance):
    return subsets.optimal_steps(instance, Run())[1]


def assert_finds_optimum_from_a_poor_plan(instance):
    best, seen = least_makespan(instance), []
    found = proof.prove(instance, Run(listener=lambda news: seen.append(news.bound)), 1.2 * best)
    assert check(instance, found.plan).objective == pytest.approx(best)
    assert found.bound == pytest.approx(best)
    assert max(seen) <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_it_equals_the_dynamic_program_under_any_rules(seed):
    instance = random_instance(seed, 2 + seed % 9, switches=True, truck_revisits=False)
    assert_finds_optimum_from_a_poor_plan(instance)


@pytest.mark.parametrize("seed", range(8))
def test_thinned_networks_and_grown_neighbourhoods_keep_the_optimum(seed, monkeypatch):
    """Small instances are closed by the first guesses, so those are withheld for a few rounds."""
    rounds, guess = iter(range(3)), proof._try_guesses

    def later(network, priced, reach):
        return guess(network, priced, reach) if next(rounds, None) is None else reach

    monkeypatch.setattr(proof, "_try_guesses", later)
    monkeypatch.setattr(proof, "_NEIGHBOURS", 1)
    monkeypatch.setattr(proof, "_THINNING_WORK", 1000)
    assert_finds_optimum_from_a_poor_plan(random_instance(seed, 8, True, truck_revisits=False))


@pytest.mark.parametrize("seed", range(20))
def test_both_directions_give_one_valid_bound_at_any_prizes(seed):
    instance = random_instance(seed, 7, switches=True, truck_revisits=False)
    rng, size = np.random.default_rng(seed), instance.end + 1
    prizes = np.pad(rng.uniform(0, 6, size - 2), 1)
    forward, backward = times_of(instance, 1.0)
    for share in (0.4, 1.0):
        neighbourhoods = np.pad(rng.random((size, size - 2)) <= share, ((0, 0), (1, 1)))
        bounds = [
            label(times, all_moves(forward), neighbourhoods, prizes, Deadline(), marking=marking)
            for times in (forward, backward)
            for marking in (False, True)
        ]
        assert [own.least_cost for own in bounds] == pytest.approx([bounds[0].least_cost] * 4)
        assert bounds[0].least_cost <= least_makespan(instance) + 1e-9
    assert bounds[0].least_cost == pytest.approx(least_makespan(instance))  # nothing is forgotten


@pytest.mark.parametrize("name", awkward_instances())
def test_awkward_instances(name):
    instance = awkward_instances()[name]
    result = truckdrone.solve(instance, **BY_COLUMNS)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(instance)))


@pytest.mark.parametrize("seed", range(8))
def test_closed_arcs(seed):
    instance = random_instance(seed, 7, rules="poikonen", destination=None, endurance=5)
    closed = np.random.default_rng(seed).random((8, 8)) < 0.7
    times = np.where(closed & ~np.eye(8, dtype=bool), np.inf, instance.truck.matrix[:-1, :-1])
    instance = replace(instance, sites=replace(instance.sites, truck_times=times))
    found, expected = truckdrone.solve(instance, **BY_COLUMNS), truckdrone.solve(instance, "exact")
    assert (found.status, found.objective) == (expected.status, pytest.approx(expected.objective))


@pytest.mark.parametrize("solver", [*solvers_with("integers"), "clarabel", "pyomo:highs"])
def test_the_master_runs_on_every_backend(solver):
    instance = truckdrone.generate("tspd", 9, seed=2)
    result = truckdrone.solve(instance, solver=solver, **BY_COLUMNS)
    assert (result.status, result.solver) == ("optimal", solver)
    assert result.objective == pytest.approx(least_makespan(instance))


def test_sets_of_nodes_span_both_words():
    flags = np.random.default_rng(0).random((2, bitsets.MAX_NODES)) < 0.5
    one, other = (bitsets.row(bitsets.packed(flags), at) for at in (0, 1))
    left, listed = bitsets.minus(one, other), []
    while not bitsets.is_empty(left):
        node, left = bitsets.split_off(left)
        listed.append(node)
    assert listed == np.flatnonzero(flags[0] & ~flags[1]).tolist()
    assert [bitsets.holds(one, node) for node in range(bitsets.MAX_NODES)] == flags[0].tolist()


def test_revisits_are_refused():
    with pytest.raises(truckdrone.InputError, match=r"truck_revisits.*dynamic-program"):
        truckdrone.solve(random_instance(0, 4, rules="agatz"), **BY_COLUMNS)
