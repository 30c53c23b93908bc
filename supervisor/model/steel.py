"""What a real vessel adds to the heat balance: its wall, its losses, and heat that nobody filed."""

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import Uncertain
from supervisor.model.jacket import JacketModel
from supervisor.model.places import Thickening
from supervisor.model.states import NO_EFFECT, State, States
from supervisor.model.unknowns import Unknowns

_LAST_OF_UA = 0.1  # fouling slows down from here
_JACKET_TIMING = 0.1  # reaction times by which a jacket's reading may be early or late


class Steel:
    def __init__(self, reactor: Reactor, states: States, unknowns: Unknowns, batch: State) -> None:
        assert reactor.vessel.volume
        self._vessel, self._reaction_time = reactor.vessel, reactor.reaction_time
        self._states, self._unknowns, self._batch = states, unknowns, batch
        self._surface = tuning.SURFACE * reactor.vessel.volume ** (2 / 3)
        self._capacity = reactor.initial_heat_capacity * reactor.vessel.volume
        self._hottest = max(reactor.setpoint.values) if reactor.setpoint else batch.mean
        self.heat_transfer: State | None = None
        self.fouling: State | None = None
        self.wall: State | None = None
        self._thickening: State | None = None
        lasts = tuning.STRAY_HEAT_LASTS * self._reaction_time
        self.stray_heat = stray = states.add(State("stray heat", 0.0, tuning.STRAY_HEAT))
        """K/s. Its spread is small, so that it cannot explain an exotherm."""
        # Heat far beyond a stirrer's, as of crystallising, comes and goes within minutes.
        usual = tuning.UNUSUAL_HEAT
        unusual = stray.symbol - ca.fmin(ca.fmax(stray.symbol, -usual), usual)
        brief = tuning.LATENT_HEAT_LASTS * self._reaction_time
        stray.slope = -stray.symbol / lasts - unusual / brief
        stray.drift = 2 * tuning.STRAY_HEAT**2 / lasts + unusual**2 / brief
        stray.tolerance, stray.negligible = 5 * tuning.STRAY_HEAT, 2 * tuning.STRAY_HEAT

    def surroundings(self, volume: ca.SX) -> ca.SX:
        """Watts from the stirrer, less those lost to the room."""
        vessel, value = self._vessel, self._unknowns.value
        if vessel.heat_loss is None:
            usual = min(tuning.HEAT_LOSS * self._surface, self._capacity * tuning.STRAY_HEAT / 5)
            share = self._states.add(State("heat loss", 0.0, 1.0, lower=-1.0, negligible=NO_EFFECT))
            loss = usual * share.symbol
        else:
            loss = value("heat_loss", vessel.heat_loss)
        stirring = value("stirrer_power", vessel.stirrer_power or Uncertain(0.0))
        stirring *= ca.fmin(volume / vessel.volume, 1)  # a falling level uncovers its blades
        return stirring - loss * (self._batch.symbol - vessel.ambient)

    def cooling(self, jacket: JacketModel | None, volume: ca.SX) -> ca.SX:
        """Watts from the batch to the wall."""
        vessel = self._vessel
        if not (jacket and vessel.ua and vessel.ua.value):
            return 0.0
        # Linear, so that the filter can follow it all the way to zero when cooling is lost.
        self.heat_transfer = ua = self._unknowns.add(
            "ua", vessel.ua, "heat_transfer", logarithmic=False
        )
        lasts = tuning.FOULING_LASTS * self._reaction_time
        self.fouling = fouling = self._states.add(State("fouling", 0.0))
        fouling.slope, fouling.tolerance = -fouling.symbol / lasts, 2e-4 / self._reaction_time
        fouling.drift = fouling.symbol**2 / lasts
        ua.slope, ua.tolerance = -fouling.symbol * ua.symbol / (ua.symbol + _LAST_OF_UA), 1e-3
        wetted = 1 + vessel.area_growth * (volume / vessel.volume - 1)
        conductance = vessel.ua.value * ua.symbol * wetted
        power = conductance * (self._batch.symbol - jacket.temperature)
        jacket.receive(power)
        unsure = (jacket.temperature - jacket.state.symbol) * conductance / self._capacity
        self._batch.drift += unsure**2 * _JACKET_TIMING * self._reaction_time
        return power + conductance * self._wall_lag(jacket, vessel.ua.value * wetted)

    def _wall_lag(self, jacket: JacketModel, ua: ca.SX) -> ca.SX:
        """Kelvin of driving force from a wall that trails batch and jacket.

        With a film of 2 UA on either side, the wall settles halfway between them within a quarter
        of its capacity over UA. Less steel than that scales the effect, which is right to first
        order. More is a slower wall: scaled up, a hotter jacket would at first cool the batch.
        """
        if (given := self._vessel.wall_capacity) is None:
            capacity = min(tuning.STEEL * self._surface, tuning.MOST_STEEL * self._capacity)
            steel = State("steel", 0.0, 1.0, -0.5, 3.0, negligible=NO_EFFECT)
            share = self._states.add(steel).symbol
        elif capacity := given.value:
            share = self._unknowns.value("wall_capacity", given) / capacity
        else:
            return 0.0
        start = (self._batch.mean + jacket.state.mean) / 2
        self.wall = wall = State("wall", start, 1.0, tolerance=0.5, negligible=NO_EFFECT)
        wall.starts_as = self._batch, 1.0  # a charge that starts cold is in a cold vessel
        behind = (self._batch.symbol + jacket.temperature) / 2 - self._states.add(wall).symbol
        wall.slope = behind * 4 * ua / (capacity * ca.fmax(share, 1))
        return 2 * ca.fmin(share, 1) * behind

    def let_ua_move(self, converting: ca.SX, diluting: ca.SX) -> None:
        """As the contents become another liquid. Each rate is in shares of the whole a second."""
        if not (ua := self.heat_transfer):
            return
        moving = (ua.symbol * tuning.UA_BY_CONVERSION) ** 2 * (converting + diluting)
        ua.drift += moving * (1.0 if ua.sd else tuning.IF_UA_IS_EXACT**2)
        if ua.sd:
            trend = self._states.add(State("ua by conversion", 0.0, tuning.UA_TREND))
            ua.slope += ua.symbol * trend.symbol * converting

    def let_ua_thicken(self) -> None:
        """A colder liquid is thicker. The file's `ua` is that of the recipe's hottest step.

        The state is `ua` as it is now. Were it the file's, times a factor for the cold, an extended
        filter would believe that it had told the two apart long before the readings can.
        """
        if not ((ua := self.heat_transfer) and ua.sd):
            return
        batch, per_kelvin = self._batch, tuning.UA_BY_TEMPERATURE
        share = self._states.add(State("thickening", 0.0, 1.0, -0.5, 2.0, negligible=NO_EFFECT))
        self._thickening = share
        ua.starts_as = share, per_kelvin * min(batch.mean - self._hottest, 0.0)
        cold = batch.symbol < self._hottest
        ua.slope += cold * ua.symbol * share.symbol * per_kelvin * batch.slope

    @property
    def thickening(self) -> Thickening | None:
        if not self._thickening:
            return None
        index = self._states.index
        return Thickening(index(self._thickening), index(self._batch), self._hottest)
