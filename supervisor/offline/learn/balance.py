"""Fits one heat balance to all batches of a recipe, with no rate law from a laboratory.

    warming of batch, wall and feeds + cooling + losses = stirrer + heat of reaction

The charge and each feed are sources of heat. A source releases the heat that it still holds at a
rate that follows Arrhenius' law, and that may rise or fall with its conversion. That is enough to
describe a good batch, and says nothing of its chemistry.

Each batch has its own `ua`, heats and rates. All share the vessel's other properties and the shape
of each release. Cauchy's loss keeps what the balance leaves out, such as crystallising, from
distorting the fit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import GAS_CONSTANT, Uncertain
from supervisor.guards.calorimeter import Calorimeter
from supervisor.model.dosed_heat import dosed_heat
from supervisor.model.state_space import Array
from supervisor.offline.learn.cells import PER_WINDOW, Cells, cells_of, whole_feeds
from supervisor.offline.learn.track import Track

_OF_COOLING = 0.03  # the error of the jacket's term, as a share
_SOFTER_AT_FIRST = (6.0, 1.0)  # times the error, so that a poor start is not taken for outliers
_NOISE_CANCELS = 5  # windows over which the noise of a coarse thermometer is averaged out
_MOST_DEPLETION = 0.97
_VESSEL = 6  # shared values that belong to no source


class Source(NamedTuple):
    """Arrays have a value for each batch."""

    feed: str | None
    """None for the charge."""
    at: float
    """The temperature at which `rate` holds."""
    heat: Array
    """In joules, for the filed amount."""
    rate: Array
    """The share of its heat that it releases in a second, at the start."""
    accumulation: Array
    """The share of its heat that is left when the dose ends."""
    activation_energy: Uncertain
    at_the_end: float
    """The factor on `rate` at full conversion."""


class Balance(NamedTuple):
    ua: Array
    """As `vessel.ua` defines it."""
    ua_error: float
    """As a share, for one batch."""
    misfit: Array
    """The share of each batch's heat flows that the balance does not explain."""
    wall: Uncertain
    loss: Uncertain
    stirrer: Uncertain
    lag: Uncertain
    sources: list[Source]


def why_no_balance(reactor: Reactor, tracks: Sequence[Track]) -> str | None:
    vessel = reactor.vessel
    if not (vessel.volume and reactor.initial_heat_capacity):
        return "the file gives no 'volume' and 'heat_capacity' of the vessel's contents"
    if any(np.isnan(track.signals.jacket).all() for track in tracks):
        return "the jacket's temperature is not recorded"
    if any(np.isnan(flow).all() for track in tracks for flow in track.flows):
        return "a feed's flow is not recorded"
    if vessel.kind != "stirred" or any(math.isinf(f.volume) for f in reactor.feeds.values()):
        return "the reactor is continuous"
    return None


class _Problem:
    """The unknowns are scaled by their priors: first the shared ones, then those of each batch."""

    def __init__(self, reactor: Reactor, cells: Cells) -> None:
        self.cells, self.count, vessel = cells, cells.span.shape[1], reactor.vessel
        self.capacity = capacity = reactor.initial_heat_capacity * (vessel.volume or 0.0)
        self._ambient, meter = vessel.ambient, Calorimeter(reactor, 0.0)
        self._hottest = float(np.median(cells.temperature.max(axis=0)))
        if reactor.setpoint and len(reactor.setpoint.times) > 1:
            self._hottest = max(reactor.setpoint.values)
        steps = [reactor.sensors[tag].resolution or 0.0 for tag in reactor.primary_sensors]
        self._noise = math.hypot(tuning.BALANCE_ERROR, max(steps) / 2)
        lag = tuning.THERMOWELL * reactor.reaction_time
        shared = [
            (part.value / capacity, max(part.sd, part.value / 2, 1e-9) / capacity)
            for part in (meter.wall, meter.loss, meter.stirrer)
        ]
        shared += [(tuning.UA_BY_TEMPERATURE / 2,) * 2, (0.0, tuning.UA_TREND), (lag, lag)]
        cooling_time = min(reactor.cooling_time, tuning.USUAL_COOLING_TIME * reactor.reaction_time)
        cooling_time = reactor.cooling_time if vessel.ua else cooling_time
        own = [(-math.log(cooling_time), 1.0)]
        self.sources = _sources(reactor, cells, self._hottest)
        energy = tuning.ASSUMED_ACTIVATION_ENERGY
        for _, _, _, rise, rate in self.sources:
            shared += [(energy, tuning.ASSUMED_ENERGY_SPREAD * energy), (0.0, 1.5)]
            own += [(rise / capacity or 30.0, rise / capacity or 100.0), (math.log(rate), 1.5)]
        self._shared, self._own = np.array(shared).T, np.array(own).T
        self.size = len(shared) + len(own) * self.count

    def values(self, x: Array) -> tuple[Array, Array]:
        """The shared ones, and a row for each of the others."""
        (mean, sd), (own_mean, own_sd) = self._shared, self._own
        own = x[len(mean) :].reshape(-1, self.count)
        return mean + sd * x[: len(mean)], own_mean[:, None] + own_sd[:, None] * own

    def releases(self, shared: Array, own: Array) -> list[Array]:
        """Of each source, the share of its filed amount that reacts in each cell."""
        cells, found = self.cells, []
        for number, (_, place, at, _, _) in enumerate(self.sources):
            energy, shape = shared[_VESSEL + 2 * number :][:2]
            hotter = energy / GAS_CONSTANT * (1 / at - 1 / cells.temperature)
            turnover = np.exp(np.clip(own[2 + 2 * number] + hotter, -30, 5)) * cells.span
            if place is None:
                found.append(_of_charge(turnover, math.exp(shape)) * cells.size)
            else:
                dosed = cells.dosed[place]
                found.append(_of_feed(turnover / cells.filling, dosed, cells.size[0], shape))
        return found

    def heats(self, x: Array) -> tuple[Array, Array]:
        """In each window, what the balance leaves unexplained, and what the jacket takes."""
        cells, (shared, own) = self.cells, self.values(x)
        wall, loss, stirrer, per_kelvin, with_conversion, lag = shared[:_VESSEL]
        releases = self.releases(shared, own)
        released = sum(
            (heat * r for heat, r in zip(own[1::2], releases, strict=True)), 0 * cells.span
        )
        converted = (
            np.cumsum(sum(releases, 0 * cells.span), axis=0) / cells.size / max(len(releases), 1)
        )
        ua = own[0] + per_kelvin * (cells.temperature - self._hottest) + with_conversion * converted
        cooling = np.exp(ua) * cells.wetted * (cells.lead + lag * cells.rise)
        warming = cells.filling * (cells.rise + lag * cells.change_of_rate) + cells.other_heat
        warming += wall * (cells.rise + cells.jacket_rise) / 4
        others = loss * (cells.temperature - self._ambient) * cells.span - stirrer * cells.stirred
        usable = _windows(cells.usable) == PER_WINDOW
        return _windows(warming + cooling + others - released) * usable, _windows(cooling) * usable

    def residuals(self, x: Array, errors: Array) -> Array:
        """A shared prior counts once for each batch, since all have the same model errors."""
        misses = (self.heats(x)[0] / errors).ravel()
        weights = np.where(np.arange(self.size) < self._shared.shape[1], self.count**0.5, 1.0)
        return np.concatenate([np.sign(misses) * 2 * np.sqrt(np.log1p(misses**2 / 4)), weights * x])

    def solve(self) -> tuple[Array, Array]:
        """The unknowns, and the standard deviations of the shared ones and of the first `ua`."""
        x, shared = np.zeros(self.size), self._shared.shape[1]
        cooling = self.heats(x)[1]
        errors = np.hypot(self._noise, _OF_COOLING * cooling)
        own = sparse.kron(np.ones((len(cooling), self._own.shape[1])), sparse.eye(self.count))
        of_all = sparse.coo_matrix(np.ones((cooling.size, shared)))
        pattern = sparse.vstack([sparse.hstack([of_all, own]), sparse.eye(self.size)])
        for softness in _SOFTER_AT_FIRST:
            fit = least_squares(
                self.residuals,
                x,
                jac_sparsity=pattern,
                args=(softness * errors,),
                x_scale="jac",
                ftol=1e-3,
                max_nfev=30,
            )
            x = fit.x
        jacobian = sparse.csr_array(cast(Array, fit.jac))
        variances = np.linalg.inv((jacobian.T @ jacobian).toarray()).diagonal()[: shared + 1]
        scales = np.append(self._shared[1] * self.count**0.5, self._own[1, 0])
        return x, np.sqrt(variances) * scales


def _windows(values: Array) -> Array:
    return np.asarray(values.reshape(-1, PER_WINDOW, values.shape[1]).sum(axis=1))


def _of_charge(turnover: Array, at_the_end: float) -> Array:
    """Of dX = (1 - X) (1 + (at_the_end - 1) X) d(turnover), which has a closed form."""
    left = np.exp(-at_the_end * np.cumsum(turnover, axis=0))
    return np.asarray(np.diff((1 - left) / (1 + (at_the_end - 1) * left), axis=0, prepend=0.0))


def _depletion(shape: float) -> float:
    """The share of its partner that the whole feed uses up."""
    return _MOST_DEPLETION / (1 + math.exp(-shape))


def _of_feed(turnover: Array, dosed: Array, size: Array, shape: float) -> Array:
    """It reacts in second order with a partner in the charge."""
    waiting, partner, depletion, released = 0 * size, size, _depletion(shape), 0 * turnover
    for cell in range(int(np.argmax(dosed.any(axis=1))), len(dosed)):
        decay = turnover[cell] * np.maximum(partner, 1e-3) + 1e-12
        gone = -np.expm1(-decay)
        released[cell] = now = waiting * gone + dosed[cell] * (1 - gone / decay)
        waiting, partner = waiting + dosed[cell] - now, partner - depletion * now
    return released


def _sources(
    reactor: Reactor, cells: Cells, hottest: float
) -> list[tuple[str | None, int | None, float, float, float]]:
    """Each has its feed, that feed's place, its temperature, its filed heat and a likely rate."""
    heat, feeds = dosed_heat(reactor), [*reactor.feeds.values()]
    found: list[tuple[str | None, int | None, float, float, float]] = []
    if (heat and heat.of_charge > 0) or not feeds:
        hot = np.median((cells.span * (cells.temperature > hottest - tuning.DEVIATION)).sum(axis=0))
        found.append((None, None, hottest, heat.of_charge if heat else 0.0, 2 / max(hot, 600.0)))
    for place, (name, parts) in enumerate(whole_feeds(reactor).items()):
        dosed = cells.dosed[place]
        if (dosed * cells.usable).sum() > tuning.MOSTLY * dosed.sum():
            at = float(np.average(cells.temperature, weights=dosed))
            upto = [
                [f.volume * (n <= last) for n, f in enumerate(feeds)]
                for last in (parts[0] - 1, parts[-1])
            ]
            filed = heat.held(upto[1]) - heat.held(upto[0]) if heat else 0.0
            lasts = sum(feeds[n].end - feeds[n].start for n in parts)
            found.append((name, place, at, max(filed, 0.0), 10 / lasts))
    return found


def fit_balance(reactor: Reactor, tracks: Sequence[Track]) -> Balance:
    problem = _Problem(reactor, cells := cells_of(reactor, tracks))
    x, sds = problem.solve()
    (shared, own), capacity, sources = problem.values(x), problem.capacity, []
    for number, release in enumerate(problem.releases(shared, own)):
        (feed, place, at, _, _), first = problem.sources[number], _VESSEL + 2 * number
        left, at_the_end = np.ones(len(tracks)), math.exp(shared[first + 1])
        if place is not None:
            dosed = np.cumsum(cells.dosed[place], axis=0)
            over = dosed >= dosed[-1] * (1 - 1e-3)
            left = (dosed - np.cumsum(release, axis=0))[over.argmax(axis=0), range(len(tracks))]
            left, at_the_end = left / np.maximum(dosed[-1], 1e-9), 1 - _depletion(shared[first + 1])
        heat, rate = own[1 + 2 * number] * capacity, np.exp(own[2 + 2 * number])
        energy = Uncertain(shared[first], sds[first])
        sources.append(Source(feed, at, heat, rate, left, energy, at_the_end))
    unexplained, cooling = problem.heats(x)
    unexplained = uniform_filter1d(unexplained, _NOISE_CANCELS, axis=0)
    wall, loss, stirrer = (Uncertain(max(shared[n], 0.0), sds[n]).times(capacity) for n in range(3))
    return Balance(
        ua=np.exp(own[0]) * capacity,
        ua_error=float(sds[-1]),
        misfit=abs(unexplained).sum(axis=0) / np.maximum(abs(cooling).sum(axis=0), tuning.BAND),
        wall=wall,
        loss=loss,
        stirrer=stirrer,
        lag=Uncertain(max(shared[5], 0.0), sds[5]),
        sources=sources,
    )
