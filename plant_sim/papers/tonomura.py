"""The tubular microreactor of Tonomura et al. (section 4): where to measure, and what is seen."""

import math
from statistics import median

from plant_sim.papers.experiment import Effort, Experiment, Findings, Row
from plant_sim.papers.tonomura_tracking import (
    BEFORE,
    BLOCKAGE,
    CATALYST,
    FAULTED,
    MEMBERS,
    Case,
    Track,
    follow,
    wall_temperatures,
)
from supervisor.offline.placement.survey import Schedule, survey
from supervisor.offline.report import Chart
from supervisor.offline.report.chart import INK

_FILTERS = {"particle": "particle filter", "ekf": "EKF", "enkf": "ensemble filter"}
_RUNS = 3
_PAPERS_SCHEDULE = Schedule(duration=60.0, interval=1.0, changes=(-0.1, -0.2, -0.3, -0.4))
_WHY_ELSEWHERE = {
    CATALYST.name: "Activity shows most at the hot spot. With laminar films the gas heats up "
    "within millimetres, which puts that at the inlet. The paper does not give its coefficients.",
    BLOCKAGE.name: "The optimum is flat, and where it lies depends on how fast A is used up, and "
    "so on the coefficients that the paper does not give.",
}
_PUBLISHED = {
    (CATALYST.name, "particle"): "sooner than the EKF",
    (BLOCKAGE.name, "particle"): "sooner than the ensemble",
}
_WHY_BLIND = "So near the inlet the velocity moves the wall less than the model's own error does."
_WHY_ALIKE = (
    "No such lead here. The problem is close to linear, and every filter widens its doubt when the "
    "readings surprise it, so the wall's lag and the noise set the time. The paper's faster "
    "particle filter started with particles at the faulted value."
)


def observability(case: Case) -> dict[float, float]:
    """The observability covariance at each position, as a share of the largest."""
    sensors = case.reactor.sensors
    found = survey(case.reactor, sensors, [case.key], _PAPERS_SCHEDULE).covariances
    largest = max(covariance.item() for covariance in found.values())
    return {sensors[tag].position or 0.0: found[tag].item() / largest for tag in found}


def _placement(case: Case, chart: Chart) -> Row:
    shares = observability(case)
    chart.line(case.name, shares, shares.values())
    at_papers = next(share for place, share in shares.items() if f"{place:.3g} m" == case.best)
    ours = f"{max(shares, key=shares.__getitem__):.3g} m; {case.best} scores {at_papers:.0%} of it"
    return Row(f"Best position for the {case.name}", case.best, ours, _WHY_ELSEWHERE[case.name])


def _detection(tracks: list[Track]) -> str:
    times = [track.detection for track in tracks]
    if math.isinf(max(times)):
        return f"never in {sum(map(math.isinf, times))} of {len(times)} runs"
    return f"{median(times):.0f} s ({min(times):.0f} to {max(times):.0f})"


def _tracking(case: Case, effort: Effort) -> tuple[list[Row], Chart]:
    wall, rows = wall_temperatures(case), []
    chart = Chart("Seconds from the fault's onset", f"Estimated {case.name}")
    chart.line("true", case.times, case.truth(), INK, dash="dash")
    kinds = ["ekf"] if effort.quick and case.ramp else list(_FILTERS)
    for position, kind in effort.track(
        [*((case.best, k) for k in kinds), (case.other, "ekf")], case.name
    ):
        seeds = range(1 if effort.quick else _RUNS)
        tracks = [follow(case, wall, position, kind, seed) for seed in seeds]
        name = f"{_FILTERS[kind]} at {position}"
        chart.line(name, case.times, tracks[0].estimates, width=1.5)
        worst = max((track.estimates[-1] for track in tracks), key=lambda x: abs(x - FAULTED))
        best = position == case.best
        published = _PUBLISHED.get((case.name, kind), "") if best else "later"
        why = _WHY_ALIKE if kind == "particle" else ""
        final = Row(f"Final {case.name}, {name}", f"{FAULTED}" if best else "", f"{worst:.3f}")
        rows += [
            final._replace(why=_WHY_BLIND) if case is BLOCKAGE and not best else final,
            Row(f"Detection of the {case.name}, {name}", published, _detection(tracks), why),
        ]
    return rows, chart


def _run(effort: Effort) -> Findings:
    positions = Chart("Thermometer's distance from the inlet (m)", "Observability covariance")
    rows, figures = [], [positions]
    for case in (CATALYST, BLOCKAGE):
        tracking, chart = _tracking(case, effort)
        rows += [_placement(case, positions), *tracking]
        figures.append(chart)
    method = (
        "The example microreactor.yaml: the paper's tables 2 and 3, with film coefficients of "
        "laminar flow (Nu = Sh = 3.66). The plant has 60 finite volumes and the filters' model 10 "
        f"collocation points. After {BEFORE:.0f} healthy seconds, the first reaction's activity "
        f"steps from 1 to {FAULTED}, or the velocity falls from 1 to {FAULTED} m/s over "
        f"{BLOCKAGE.ramp:.0f} s (our reading of the paper's “t = 0.500”). One wall thermometer "
        f"with 0.02 K of noise is read every {CATALYST.interval:.0f} s, or every "
        f"{BLOCKAGE.interval:.0f} s. Clouds have {MEMBERS} members. Detection is when the estimate "
        f"passes 0.9, which the true velocity does at {BLOCKAGE.ramp / 2:.0f} s: the median and "
        f"range of {1 if effort.quick else _RUNS} run(s). A final value is that of the worst run."
    )
    return Findings(method, rows, figures)


EXPERIMENT = Experiment("tonomura", "A microreactor seen through one thermometer", _run)
