import numpy as np
import pytest
from scipy.linalg import expm

from cellwright.plant.thermal.model import PackModel
from cellwright.plant.thermal.pack import AmbientChange, Pack, ThermalPlant
from cellwright.plant.thermal.planner import Planner, PlannerErrors
from cellwright.plant.vehicles.drive import Vehicle, random_speed_m_s, speed_m_s


@pytest.mark.parametrize(
    ("battery", "pump", "heater", "current", "ambient", "warming", "inlet", "outlet"),
    [
        (278.15, 418.879, 4000, 0, 278.15, 1.720558e-2, 279.3434, 278.9038),
        (293.15, 200, 2000, 40, 278.15, 1.390684e-2, 293.8685, 293.4508),
        (309.15, 15.708, -1000, 25, 309.15, -1.101115e-3, 306.6582, 309.1499),
    ],
)
def test_model_gives_the_values_of_the_authors_code(
    battery, pump, heater, current, ambient, warming, inlet, outlet
):
    model = PackModel()
    assert model.warming_K_s(battery, pump, heater, current, ambient) == pytest.approx(
        warming, 1e-6
    )
    assert model.coolant_degC(battery, pump, heater) == pytest.approx((inlet, outlet), abs=1e-4)


@pytest.mark.parametrize(
    ("cycle", "seconds", "distance_km"),
    [("udds", 1369, 11.99), ("ftp75", 2474, 17.77), ("us06", 600, 12.89), ("wltc", 1800, 23.27)],
)
def test_cycles_have_their_published_lengths(cycle, seconds, distance_km):
    speed = speed_m_s(cycle)
    assert len(speed) == seconds + 1
    assert np.trapezoid(speed) / 1000 == pytest.approx(distance_km, abs=0.01)


def test_the_vehicle_draws_about_the_current_of_the_thesis():
    current = Vehicle().current_A(speed_m_s("ftp75"))
    assert np.sqrt(np.mean(current**2)) == pytest.approx(19.8, rel=0.1)
    assert current.max() == 18


def test_plant_follows_the_closed_form_after_its_delay():
    pack = Pack("ideal", 50.0)
    plant = ThermalPlant(pack, np.array([30.0]), 0.0, 0.0, np.random.default_rng(0))
    plant.advance({"pump_rad_s": 200.0, "heater_W": 3000.0}, 1)
    assert plant.signals()["coolant_temp_degC"] == 0
    start = [plant.signals()["battery_temp_degC"], 0, 1]
    plant.advance({"pump_rad_s": 200.0, "heater_W": 3000.0}, 600)

    plate = (1 - PackModel().bypass(200.0)) * PackModel().flow_W_K(200.0)
    system = np.array([[-plate - 50, plate, 1.024 * 900], [plate, -plate, 3000], [0, 0, 0]])
    system /= [[pack.battery_J_K], [pack.coolant_J_K], [1]]
    found = [plant.signals()[f"{part}_temp_degC"] for part in ("battery", "coolant")]
    assert found == pytest.approx((expm(600 * system) @ start)[:2], abs=1e-4)


def test_the_current_that_is_measured_is_of_the_past_and_the_ambient_steps():
    rng, change = np.random.default_rng(0), AmbientChange(-8.0, 10.0)
    plant = ThermalPlant(Pack("ideal", 0.0), np.arange(100.0), 5.0, 0.0, rng, change)
    seen = []
    for _ in range(3):
        seen.append(plant.measure())
        plant.advance({"pump_rad_s": 200.0, "heater_W": 0.0}, 5)
    assert [each["current_A"] ** 2 for each in seen] == pytest.approx([0, 6, 51])
    assert [each["ambient_temp_degC"] for each in seen] == [5, 5, -3]


def test_a_planner_has_the_errors_that_it_states():
    def errors(current_A, **stated):
        plant = ThermalPlant(Pack("ideal", 0.0), current_A, 5.0, 0.0, np.random.default_rng(0))
        planner = Planner(plant, PlannerErrors(**stated), 5e5, np.random.default_rng(1))
        return planner.preview(90_000, 5)[1000:], plant.preview(90_000, 5)[1000:]

    told, true = errors(np.arange(5e5), size=0.0)  # the current is the time
    assert np.std(told - true) == pytest.approx(30, rel=0.1)
    told, true = errors(np.ones(10), timing_s=0.0)
    assert np.std(np.log(told / true)) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_random_drive_is_one_that_a_small_car_can_do(seed):
    speed = random_speed_m_s(3000, np.random.default_rng(seed))
    assert len(speed) > 3000
    assert (speed.min(), speed[-1]) == pytest.approx((0, 0), abs=1e-6)
    assert np.abs(np.diff(speed)).max() <= 1.5
    assert 20 < -Vehicle().current_A(speed).min() < 150
