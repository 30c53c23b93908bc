"""The models may call a rise harmless only if they predicted it in advance."""

from dataclasses import dataclass, field

from supervisor import tuning


@dataclass
class TrackRecord:
    peaks: list[tuple[float, float]] = field(default_factory=list)
    """The time and the peak of each forecast, back to the newest that counts as in advance."""

    def add(self, time: float, peak: float) -> None:
        if not self.peaks or peak != self.peaks[-1][1]:
            self.peaks.append((time, peak))

    def predicted(self, time: float, reached: float, target: float, reaction_time: float) -> bool:
        """An earlier forecast had a harmless peak, which neither batch nor forecasts have passed.

        A model that is too mild follows a runaway by raising its forecast again and again.
        """
        peaks, in_advance = self.peaks, time - tuning.IN_ADVANCE * reaction_time
        while len(peaks) > 1 and peaks[1][0] <= in_advance:
            del peaks[0]
        if not peaks:
            return False
        foreseen, least, share = peaks[0][1], *tuning.PREDICTED_WITHIN
        allowed = foreseen + max(least, share * (target - foreseen))
        return max(reached, peaks[-1][1]) < min(allowed, target)
