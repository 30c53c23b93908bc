import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from supervisor.config import parse_reactor
from supervisor.estimation.filters.ekf import ExtendedKalmanFilter
from supervisor.forecast.rollout import Rollout
from supervisor.model.build import build_models
from supervisor.model.kernel import Kernel
from supervisor.model.recipe import Recipe
from tests.support import table1
from tests.support.batch import r101

FED = """
name: fed
vessel: {volume: 2 m^3, heat_capacity: 3000 kJ/m^3/K, ua: 8 kW/K, temperature: 50 degC,
         max_temperature: 150 degC}
jacket: {min: 10 degC, max: 90 degC, time_constant: 60 s, heat_capacity: 1500 kJ/K}
controller:
  setpoint: [50 degC, {hold: 5 min}, {ramp_to: 65 degC, over: 20 min}]
  gain: 3
  integral_time: 10 min
charge: {A: 6 kmol}
heat_capacities: {A: 100 J/mol/K, B: 60 J/mol/K, C: 150 J/mol/K}
feeds:
  dose: {rate: 30 L/min, concentrations: {B: 6 mol/L}, temperature: 20 degC, start: 2 min,
         volume: 900 L}
models:
  only:
    reactions:
      - {equation: A + B -> C, orders: {B: 0.5}, k: 6e-4 (L/mol)^0.5/s, at: 50 degC,
         activation_energy: 70 kJ/mol, enthalpy: -90 kJ/mol}
sensors:
  T: {measures: temperature, unit: degC, noise: 0.1 K}
"""


def only_model(reactor):
    return next(iter(build_models(reactor).values()))


def start_inputs(reactor):
    recipe = Recipe(reactor)
    return recipe.inputs(recipe.start, None, False)


def test_dosing_jacket_controller_and_ramp_agree_with_scipy():
    def slopes(time, state):
        a, b, c, volume, t, jacket, integral = state  # moles, not concentrations
        flow = 5e-4 * (120 <= time < 1920)
        k = 6e-4 / 1000**0.5 * np.exp(70e3 / 8.314462 * (1 / 323.15 - 1 / t))
        rate = k * a * np.sqrt(max(b, 0) / volume)
        wall = 8e3 * volume / 2 * (t - jacket)
        heat = 90e3 * rate - wall + flow * (3e6 + 6000 * 60) * (293.15 - t)
        setpoint = np.interp(time, [300, 1500], [323.15, 338.15])
        wanted = setpoint + 3 * (setpoint - t) + integral
        asked = np.clip(wanted, 283.15, 363.15)
        return [
            *(-rate, 6000 * flow - rate, rate, flow),
            heat / (3e6 * volume + 100 * a + 60 * b + 150 * c),
            (asked - jacket) / 60 + wall / 1.5e6,
            (3 * (setpoint - t) + asked - wanted) / 600,
        ]

    start = [6000, 0, 0, 2, 323.15, 323.15, 0]
    truth = solve_ivp(slopes, (0, 2100), start, "LSODA", rtol=1e-8, max_step=2).y
    reactor = parse_reactor(FED)
    model, recipe = only_model(reactor), Recipe(reactor)
    rollout = Rollout(model, reactor.reaction_time)
    path = rollout.run(model.space.mean, recipe.ahead(recipe.start, 2100, None, False), 999, 1)
    end = dict(zip(model.space.names, rollout.state, strict=True))
    assert path.peak == pytest.approx(truth[4].max(), abs=0.1)
    assert (end["temperature"], end["jacket"]) == pytest.approx(truth[4:6, -1], abs=0.1)
    assert end["filling"] == pytest.approx(2.9 / 2, abs=1e-3)  # the last drops dwindle
    assert [end["[A]"], end["[B]"], end["[C]"]] == pytest.approx(truth[:3, -1] / 2.9, abs=3)


@pytest.mark.parametrize(
    "reactor", [r101(), table1.reactor(spread="+- 20%"), parse_reactor(FED)], ids=lambda r: r.name
)
def test_transition_jacobian_agrees_with_finite_differences(reactor):
    space, dt = only_model(reactor).space, reactor.reaction_time / 120
    u = np.array(start_inputs(reactor))
    u[3:] = 5e-4
    x = space.mean.copy()
    x[: len(reactor.species)] += 200
    x[space.names.index("temperature")] += 4
    scale = np.maximum(abs(x), 1)
    columns = [
        (space.advance(x + h, u, dt)[0] - space.advance(x - h, u, dt)[0]).full().ravel() / 2e-6
        for h in np.diag(1e-6 * scale)
    ]
    exact = np.array(space.transition(x, u, dt)[2]) * scale
    identity = np.diag(scale)
    assert exact - identity == pytest.approx(np.array(columns).T - identity, rel=5e-3, abs=1e-3)


@pytest.mark.parametrize("overflow", ["true", "false"])
def test_inert_species_jacket_and_sensor_lag_stay_out_of_the_divergence(overflow):
    def divergence(text):
        reactor = parse_reactor(text.replace("ua:", f"overflow: {overflow}, ua:"))
        model = only_model(reactor)
        return float(model.readout(model.space.mean, (323.15, 1e4, 0, 5e-4))[0])

    base = FED.replace("{A: 6 kmol}", "{A: 6 kmol, B: 1 kmol}")
    cluttered = base.replace("B: 1 kmol", "B: 1 kmol, N2: 1 mol/L, solvent: 9 mol/L")
    cluttered = cluttered.replace("noise: 0.1 K", "noise: 0.1 K, lag: 3 s").replace("60 s", "1 s")
    assert divergence(cluttered) == pytest.approx(divergence(base), rel=1e-9)


@pytest.mark.parametrize(
    ("order", "unit"), [(0, "mol/L/s"), (0.5, "(L/mol)^-0.5/s"), (2, "L/mol/s")]
)
def test_any_order_runs_to_the_end_and_stops_there(order, unit):
    reactor = parse_reactor(f"""
name: order
vessel: {{volume: 1 L, heat_capacity: 4 kJ/L/K, temperature: 300 K, max_temperature: 999 K}}
charge: {{A: 2 mol/L}}
models:
  only:
    reactions:
      - {{equation: A -> B, orders: {{A: {order}}}, k: 0.01 {unit}, at: 300 K,
         activation_energy: 120 kJ/mol, enthalpy: -400 kJ/mol}}
sensors:
  T: {{measures: temperature, unit: K, noise: 0.1 K}}
""")
    space = only_model(reactor).space
    ekf = ExtendedKalmanFilter(space)
    ekf.step(3600.0, start_inputs(reactor), [0.0], [0.0])  # through an ignition in one step
    assert ekf.mean[space.names.index("temperature")] == pytest.approx(500, abs=0.2)
    assert 0 <= ekf.mean[0] < 1
    assert np.linalg.eigvalsh(ekf.covariance)[0] > -1e-9 * ekf.covariance.max()


def test_a_sparse_function_is_refused_by_the_kernel():
    x = ca.SX.sym("x", 2)
    with pytest.raises(ValueError, match="sparse"):
        Kernel(ca.Function("f", [x], [ca.diag(x)]))


@pytest.mark.parametrize("lag", [20.0, 40.0, 60.0])
def test_a_slow_thermowell_answers_a_step_as_a_first_order_lag(lag):
    reactor = r101()
    space, inputs = only_model(reactor).space, start_inputs(reactor)
    state, well = space.mean.copy(), space.names.index("TI-101 well")
    state[space.names.index("TI-101 lag")] = lag / 20  # a usual well has 20 s
    state[space.names.index("temperature")] += 6
    assert float(space.measure(state, inputs)[0]) == pytest.approx(320.15)
    assert float(space.slope(state, inputs)[0][well]) == pytest.approx(6 / lag)


@pytest.mark.parametrize("steel", [0.0, 0.5, 1.0, 2.0, 3.0])
def test_a_hotter_jacket_never_cools_the_batch_however_heavy_the_wall(steel):
    reactor = r101()
    space, inputs = only_model(reactor).space, start_inputs(reactor)
    state, batch = space.mean.copy(), space.names.index("temperature")
    state[space.names.index("steel")] = steel
    before = float(space.slope(state, inputs)[0][batch])
    state[space.names.index("jacket")] += 10
    assert float(space.slope(state, inputs)[0][batch]) >= before - 1e-12
