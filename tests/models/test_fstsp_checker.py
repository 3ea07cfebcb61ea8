import pytest
from references.tandem import instance_at

import truckdrone

SQUARE = [(0, 0), (4, 0), (4, 3), (0, 3)]


def verdict(*operations, drone=None, **parameters):
    """An operation is written "012" for the truck, or "02/1" with the drone's customer."""
    plan = [
        {"truck": list(truck), "flights": [list(flight) for flight in flights]}
        for truck, *flights in (operation.split("/") for operation in operations)
    ]
    return truckdrone.check(instance_at(SQUARE, drone, **parameters), {"operations": plan})


@pytest.mark.parametrize(
    ("operations", "parameters", "makespan"),
    [
        (["01230"], {}, 14),
        (["02/1", "20/3"], {}, 10),
        (["02/1", "20/3"], {"drone_speed": 1}, 14),
        (["02/1", "20/3"], {"launch_time": 1, "recovery_time": 2}, 15),
        (["02/1", "20/3"], {"launch_time": 1, "recovery_time": 2, "rules": "poikonen"}, 16),
        (["02/1", "20/3"], {"truck_service_time": 1, "drone_service_time": 2}, 6 + 5.5),
        (["02/1", "20/3"], {"endurance": 5}, 10),
        (["02/1", "20/3"], {"endurance": 3.5, "drone_hovers": False}, 10),
        (["02/1", "20/3"], {"endurance": 5, "recovery_time": 1, "rules": "poikonen"}, 12),
        (["0120/3"], {}, 12),
        (["00/1", "020", "00/3"], {"rules": "poikonen"}, 17),
        (["01", "121/3", "10"], {"rules": "agatz"}, 14),
        (["012/3"], {"destination": "2"}, 7),
    ],
)
def test_valid_plan_gets_its_makespan(operations, parameters, makespan):
    result = verdict(*operations, **parameters)
    assert result.reasons == ()
    assert result.objective == pytest.approx(makespan)
    assert max(activity.end for activity in result.timeline) == pytest.approx(makespan)


@pytest.mark.parametrize(
    ("operations", "parameters", "reason"),
    [
        (["0120"], {}, "'3' is not served"),
        ([], {}, "'1' is not served"),
        (["01230/2"], {}, "'2' is served 2 times"),
        (["02/1", "20/1"], {}, "'1' is served 2 times"),
        (["012390"], {}, "'9' is not an id"),
        (["1230"], {}, "starts at '1', but the truck is at '0'"),
        (["01", "230"], {}, "starts at '2', but the truck is at '1'"),
        (["0123"], {}, "end at '0'"),
        (["012130"], {}, "revisits '1'"),
        (["010", "0230"], {"rules": "poikonen"}, "revisits '0'"),
        (["01", "11/2", "130"], {}, "waits for an out-and-back flight"),
        (["00/1", "0230"], {}, "waits for an out-and-back flight"),
        (["0120/3"], {"drone": [1, 1, 1, 0]}, "may not serve '3'"),
        (["01", "12/0", "230"], {}, "may not serve '0'"),
        (["020/13"], {}, "too many"),
        (["020/1/3"], {}, "there is one drone"),
        (["0", "01230"], {}, "start and end"),
        (["02/1", "20/3"], {"endurance": 3, "drone_hovers": False}, "needs 3.5 of endurance"),
        (["02/1", "20/3"], {"endurance": 4}, "needs 5 of endurance"),
        (["02/1", "20/3"], {"endurance": 5, "recovery_time": 1}, "needs 6 of endurance"),
    ],
)
def test_broken_plan_gets_its_reason(operations, parameters, reason):
    result = verdict(*operations, **parameters)
    assert not result
    assert result.objective is None
    assert any(reason in given for given in result.reasons), result.reasons


def test_lone_customer_may_be_flown_while_the_truck_stays_home():
    plan = {"operations": [{"truck": ["0", "0"], "flights": [["1"]]}]}
    assert truckdrone.check(instance_at(SQUARE[:2]), plan).objective == pytest.approx(4)


@pytest.mark.parametrize(
    "plan", [{"tour": ["0"]}, {"operations": [{"truck": [0, 1]}]}, {"plan": 3}]
)
def test_malformed_plan_is_invalid(plan):
    assert "not a fstsp plan" in truckdrone.check(instance_at(SQUARE), plan).reasons[0]


def test_false_claim_of_an_objective_is_invalid():
    result = {"objective": 13, "plan": {"operations": [{"truck": list("01230")}]}}
    assert "claims the objective 13" in truckdrone.check(instance_at(SQUARE), result).reasons[0]
