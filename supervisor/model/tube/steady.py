"""A tube's steady state, and the grid that resolves it."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from supervisor.config import InputError, Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.equipment import Tube
from supervisor.model.recipe import FIRST_FEED, Recipe
from supervisor.model.state_space import Array
from supervisor.model.tube.balances import TubeBalances
from supervisor.model.tube.grid import Grid

_GRADINGS = (0.0, 2.0, 4.0, 6.0)
_FINE_POINTS, _FINE_GRADING = 30, 4.0
_TIMES = np.geomspace(1e-2, 1e7, 46).tolist()  # s
_CLOSE_SHARE, _CLOSE = 0.05, 0.1  # of a profile's reach from the coolant or feed, plus kelvin
_QUIET = {"disable_internal_warnings": True, "show_eval_warnings": False}


class Steady(NamedTuple):
    state: Array
    sensitivity: Array
    """Of every state to every state that does not move, by column; zero columns for the rest."""


def settle(balances: TubeBalances, inputs: tuple[float, ...], limit: float) -> Steady | None:
    """Where a start-up with these inputs ends; None if it ends above `limit`, or nowhere."""
    states, x = balances.states.ordered, balances.states.vector
    moving = sum(state.slope is not None for state in states)
    slope = ca.vertcat(*(ca.SX(state.slope) for state in states[:moving]))
    start = np.array([state.mean for state in states])
    # Standing still past the limit spares the solver an ignition.
    safe = ca.mmax(balances.reacting.values) < limit
    problem = {"x": x[:moving], "p": ca.vertcat(x[moving:], balances.u), "ode": safe * slope}
    options = _QUIET | {"reltol": 1e-7, "abstol": 1e-7, "max_num_steps": 3000}
    try:
        run = ca.integrator("settle", "cvodes", problem, 0.0, _TIMES, options)
        end = run(x0=start[:moving], p=[*start[moving:], *inputs])["xf"].full()[:, -1]
    except RuntimeError:
        return None
    state = np.concatenate([end, start[moving:]])
    look = ca.Function("look", [x, balances.u], [safe, ca.jacobian(slope, x)])
    settled, jacobian = (value.full() for value in look(state, inputs))
    if not settled.item():
        return None
    sensitivity = np.diag([0.0] * moving + [1.0] * (len(states) - moving))
    settling = np.eye(moving) / _TIMES[-1] - jacobian[:, :moving]  # the Jacobian may be singular
    sensitivity[:moving, moving:] = np.linalg.solve(settling, jacobian[:, moving:])
    return Steady(state, sensitivity)


def choose_grid(reactor: Reactor) -> Grid:
    """The least graded grid on which every mechanism has the profiles that a fine grid gives."""
    tube = reactor.vessel
    assert isinstance(tube, Tube)
    fine = Grid(tube.length, _FINE_POINTS, _FINE_GRADING)
    mechanisms = list(reactor.models.values())
    known = [(m, found) for m in mechanisms if (found := _profiles(reactor, m, fine)) is not None]
    if not known:  # every mechanism runs away, which the forecast will say
        return Grid(tube.length, tube.points, _GRADINGS[1])

    def resolves(grid: Grid) -> bool:
        return all(_agree(reactor, grid, _profiles(reactor, m, grid), fine, p) for m, p in known)

    for grading in _GRADINGS:
        if resolves(grid := Grid(tube.length, tube.points, grading)):
            return grid
    remedy = f"raise 'vessel.points' above {tube.points}, or describe only the part that reacts"
    raise InputError(f"{reactor.name}: the temperature changes too sharply along it; {remedy}")


def _profiles(reactor: Reactor, mechanism: Mechanism, grid: Grid) -> Array | None:
    """The steady temperatures of reaction and wall, as two columns, with every feed running."""
    balances, recipe = TubeBalances(reactor, mechanism, grid), Recipe(reactor)
    flows = (feed.rate.value for feed in reactor.feeds.values())
    inputs = (*recipe.inputs(recipe.start, None, False)[:FIRST_FEED], *flows)
    if (steady := settle(balances, inputs, reactor.vessel.max_temperature)) is None:
        return None
    profiles = (balances.reacting, balances.wall)
    return steady.state[[[balances.states.index(s) for s in p.states] for p in profiles]].T


def _agree(reactor: Reactor, grid: Grid, found: Array | None, fine: Grid, wanted: Array) -> bool:
    """In the hot spot, and in the wall's temperature from the first point on."""
    if found is None:
        return False
    base = reactor.setpoint.at(0.0) if reactor.setpoint else wanted.min()
    allowed = _CLOSE + _CLOSE_SHARE * np.abs(wanted - base).max(axis=0)
    hot_spot = (grid.refine @ found[:, 0]).max() - (fine.refine @ wanted[:, 0]).max()
    places = grid.refine @ grid.positions
    wall = grid.at(places) @ found[:, 1] - fine.at(places) @ wanted[:, 1]
    return bool(abs(hot_spot) < allowed[0] and np.abs(wall).max() < allowed[1])
