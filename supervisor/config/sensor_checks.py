"""Checks the sensors against the other sections of a reactor file."""

import numpy as np

from supervisor.config.analyser import SAMPLE, mixing
from supervisor.config.errors import KeyedError, suggest
from supervisor.config.sections import Sections
from supervisor.config.sensors import LABELS, ROLES, STREAM


def check_sensors(reactor: Sections) -> None:
    known = (*ROLES, *reactor.species)
    for tag, sensor in reactor.sensors.items():
        what, path = sensor.measures, ("sensors", tag, "measures")
        if what not in known:
            raise KeyedError(path, f"'{what}' is not known; {suggest(what, known)}")
        if what not in ROLES and not sensor.electrode and not sensor.unit.measures("mol/L"):
            raise KeyedError(("sensors", tag, "unit"), f"{what} needs a unit like 'unit: mol/L'")
        if what.startswith("jacket_") and not reactor.jacket:
            raise KeyedError(path, "there is no jacket; add a 'jacket' section")
        if what == "batch_setpoint" and not reactor.controller:
            remedy = "add a 'controller' section, or write 'jacket_setpoint'"
            raise KeyedError(path, f"no controller holds the batch; {remedy}")
        if what == "batch_amount" and sensor.unit.measures("kg") and not reactor.vessel.density:
            raise KeyedError(
                ("sensors", tag, "unit"), "a mass needs the vessel's 'density'; add it"
            )
        if what == "feed_rate" and reactor.feed_of(tag) not in reactor.feeds:
            message = f"name its feed with 'feed: ...'; {suggest(sensor.feed or '', reactor.feeds)}"
            raise KeyedError(("sensors", tag, "feed"), message)
        metered = [feed for name, feed in reactor.feeds.items() if tag in reactor.meters[name]]
        if any(bool(feed.reference) != sensor.is_of_gas for feed in metered):
            raise KeyedError(("sensors", tag, "unit"), "a gas, and only a gas, is metered in Nm^3")
        if what in LABELS and list(reactor.labels.values()).count(what) > 1:
            raise KeyedError(path, f"another tag carries the {what} too; keep one")
    _check_analysers(reactor)
    if not reactor.batch_sensors:
        raise KeyedError(
            ("sensors",),
            "no sensor sees the batch; "
            "add like 'TI-101: {measures: temperature, unit: degC, noise: 0.1 K}'",
        )


def _check_analysers(reactor: Sections) -> None:
    fitted = {tag for electrodes in reactor.analysers.values() for tag in electrodes}
    for tag, sensor in reactor.sensors.items():
        path = ("sensors", tag)
        for key in ("standards", "sample_age"):
            if getattr(sensor, key) and sensor.measures != STREAM:
                raise KeyedError((*path, key), f"belongs on the tag that measures {STREAM}")
        if not sensor.electrode:
            continue
        if sensor.measures in ROLES or not sensor.unit.measures("mV"):
            raise KeyedError(path, "an electrode measures a species, in a unit like 'unit: mV'")
        if sensor.lag:
            raise KeyedError((*path, "lag"), "an electrode has 'rise' and 'fall'; remove this key")
        if tag not in fitted:
            remedy = f"add a sensor like 'XV-301: {{measures: {STREAM}, standards: ...}}'"
            if reactor.analysers:
                remedy = suggest(sensor.electrode.stream or "", reactor.analysers)
            raise KeyedError((*path, "electrode"), f"needs its 'stream'; {remedy}")
    for stream in reactor.analysers:
        _check_analyser(reactor, stream)


def _check_analyser(reactor: Sections, stream: str) -> None:
    electrodes, standards = reactor.analysers[stream], reactor.sensors[stream].standards
    species, path = [reactor.sensors[tag].measures for tag in electrodes], ("sensors", stream)
    if not species or len(set(species)) < len(species):
        raise KeyedError(path, "an analyser needs one sensor with an 'electrode' for each species")
    if not standards or SAMPLE in standards:
        raise KeyedError(
            path,
            f"needs 'standards', like '{{1: {{{species[0]}: 0.1 mol/L}}}}', "
            f"numbered from 1: {SAMPLE} stands for the sample",
        )
    for number, standard in standards.items():
        for name in standard.keys() - species:
            message = f"no electrode measures '{name}'; {suggest(name, species)}"
            raise KeyedError((*path, "standards", number, name), message)
    for tag, electrode in electrodes.items():
        others = [name for name in species if name != reactor.sensors[tag].measures]
        for name in electrode.selectivity.keys() - others:
            message = f"'{name}' must be the species of another electrode on {stream}"
            raise KeyedError(("sensors", tag, "electrode", "selectivity", name), message)
    if abs(np.linalg.det(mixing(electrodes.values(), species))) < 1e-6:
        raise KeyedError(
            path, "with these selectivities, its electrodes cannot tell the species apart"
        )
