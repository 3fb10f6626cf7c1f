"""One dataset's verdict on the config's ephemeris: confirmed, contradicted or not tested.

Only a contradiction is refused: another ephemeris fits far better, or the data exclude a transit where they should
show one. That also catches a wrong star or time system. Dips at other times contradict nothing while the
config's transits are there beside them, as deep as they should be: they get a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gibbous.errors import ConfigError
from gibbous.physics.orbit import Orbit, centred
from gibbous.transits import refusals
from gibbous.transits.events import STEPS
from gibbous.transits.own_times import TransitTimes
from gibbous.transits.periods import search_periods
from gibbous.transits.refusals import Contradiction, half_days
from gibbous.transits.rough_shape import with_rough_shape
from gibbous.transits.search import CLEAR, FAR_BETTER, TOLERANCE, Dip, Search, reach
from gibbous.transits.steadiness import unsteadiness
from gibbous.transits.templates import DEEPEST_ECLIPSE, Template

_ROUGH_SHAPE = 0.07  # of a transit's length: how far a template of the wrong shape can slide within it
_DOUBTFUL_DEPTH, _WRONG_DEPTH = 1.3, 2.0
_BRIGHTEST = 0.75  # of a transit's depth; even in the infrared an eclipse is shallower
_FEW_ORBITS = 2
_LENGTH = ("a_over_rstar", "impact_parameter")


class Verdict(NamedTuple):
    orbit: Orbit | None  # the rough one that the transits follow, if they confirm the config's
    text: str
    warning: str = ""
    times: TransitTimes | None = None  # if they stray far from that orbit's ephemeris


class Rival(NamedTuple):
    """Dips at another period, which fit far better than the config's."""

    search: Search
    dip: Dip
    sure: Orbit | None  # their orbit, if three or more of them allow no other period


@dataclass(frozen=True)
class Judge:
    at_config: Search  # with the config's own ephemeris
    left_out: Sequence[str]  # of the orbit's shape, which is then only typical
    leeway: float = 0.0  # days by which transits that stray may be off on average

    @property
    def config(self) -> Orbit:
        return self.at_config.config

    @property
    def expected(self) -> float | None:
        """The transit's depth in ppm, where the planet's size is known."""
        return None if "radius_ratio" in self.left_out else Template.transit(self.config).depth

    def _late(self, orbit: Orbit, time: np.ndarray | float) -> np.ndarray:
        """Days by which this orbit's transits near these times follow the config's."""
        drift = (orbit.period / self.config.period - 1) * (np.asarray(time) - orbit.t0)
        return centred(self.config.phase(orbit.t0)) * self.config.period + drift

    def _slack(self, search: Search) -> float:
        """In days: how far from a transit its template may seem to be."""
        return (TOLERANCE + 0.5 / STEPS + _ROUGH_SHAPE * bool(self.left_out)) * search.template.length

    def _is_as_predicted(self, search: Search, orbit: Orbit) -> bool:
        return bool(np.abs(self._late(orbit, search.ends)).max() <= self._slack(search))

    @cached_property
    def strongest(self) -> Search:
        """Around the strongest dips near the config's period, which may be the eclipses."""
        if self.left_out:
            return with_rough_shape(self.at_config, self.left_out)
        orbit = self.at_config.ephemerides.best()[1]
        return self.at_config if self._is_as_predicted(self.at_config, orbit) else self.at_config.moved_to(orbit)

    def _from_the_eclipse(self, dip: Dip) -> float:
        """In days, from the config's."""
        return abs(float(Template.eclipse(self.config).days_from(np.array(dip.orbit.t0), self.config)))

    def is_a_transit(self, search: Search, dip: Dip) -> bool:
        """Whether it is clear, and no eclipse: it is too deep for one, or the eclipse is seen to be shallower."""
        if dip.significance < CLEAR or dip.depth < (self.expected or 0) / (2 * _WRONG_DEPTH):
            return False
        if self.expected and dip.depth - dip.error > _BRIGHTEST * self.expected:
            return True
        if (
            not self.expected
            and dip.depth > DEEPEST_ECLIPSE
            and self._from_the_eclipse(dip) > search.template.length / 8
        ):
            return True
        # If these dips were the eclipses, the transits would be this much earlier.
        opposite = search.dip(replace(dip.orbit, t0=dip.orbit.t0 - dip.orbit.eclipse.middle * dip.orbit.period))
        return opposite.depth + 3 * opposite.error < dip.depth

    @cached_property
    def _as_stated(self) -> Search:
        """On the config's ephemeris, with the best shape that is known."""
        if not self.left_out:
            return self.at_config
        return self.strongest.moved_to(replace(self.strongest.orbit, period=self.config.period, t0=self.config.t0))

    def _unsteadiness(self, search: Search, dip: Dip) -> str:
        return unsteadiness(search, dip, self._slack(search))

    def _at_another_period(self, search: Search) -> Rival | None:
        if len(search.events.epochs(self.config)) <= _FEW_ORBITS:
            return None
        found = search_periods(search.events, search.orbit)
        if not found:
            return None
        if abs(found[0].period / self.config.period - 1) * np.ptp(search.ends) < self._slack(search):
            return None
        # A wrong period gave the template a wrong length too.
        better = with_rough_shape(Search(search.series, found[0], found[0], search.noise), (*self.left_out, *_LENGTH))
        dip = better.dip(better.ephemerides.best()[1])
        better = replace(better, orbit=dip.orbit)
        if not (self.is_a_transit(better, dip) and min(map(better.lead_over, (search, self.at_config))) > FAR_BETTER):
            return None
        found = search_periods(better.events, dip.orbit)
        return Rival(better, dip, found[0] if found and found[1] else None)

    def _wrong_period(self, rival: Rival | None, finding: str = "") -> Contradiction:
        """The period is blamed, and another is offered, only where the data fix that."""
        if rival and rival.sure:
            return refusals.wrong_period(self.config, rival.sure)
        if rival and not finding:
            finding = (
                f"A dip of about {rival.dip.depth:.0f} ppm at {self._date_of(rival.search, rival.dip):.3f} fits better."
            )
        return refusals.not_followed(self.config, finding)

    def _date_of(self, search: Search, dip: Dip) -> float:
        """That of the strongest of these dips which is not one of the config's transits."""
        times, gains = search.events.epochs(dip.orbit), search.events.each_orbit(dip.orbit, np.zeros(1)).gain[:, 0]
        return float(times[np.where(self.config.in_transit(self.config.phase(times)), -1, gains).argmax()])

    def _own_dip(self, search: Search) -> Dip:
        """The best that is where the config has its transits."""
        return search.dip(search.ephemerides.best(self._slack(search))[1])

    def _is_as_expected(self, dip: Dip) -> bool:
        """Whether it is seen, and as deep as the planet's radius implies, if that is known."""
        if not self.expected:
            return dip.significance > CLEAR
        return dip.significance > 3 and self._depth_factor(dip) < _DOUBTFUL_DEPTH * (1 + 1 / dip.significance)

    def _beside(self, search: Search, others: Dip, verdict: Verdict) -> Verdict:
        """With a warning of these other dips."""
        warning = (
            f"There is a dip of about {others.depth:.0f} ppm at {self._date_of(search, others):.3f}, where this planet "
            "has no transit. If it is the instrument's, add it to mask, or list the systematics; if it is another "
            "planet's, list that under other_planets."
        )
        return verdict._replace(warning=f"{verdict.warning} {warning}".strip())

    def _despite(self, rival: Rival, search: Search, dip: Dip) -> Verdict:
        """The verdict on the config's dips, if they are not merely some of the rival's. Else that is refused.

        Any two dips fit some period, so a rival that the data do not fix can claim only its strongest.
        """
        rest = search.without(rival.dip.orbit, None if rival.sure else self._date_of(rival.search, rival.dip))
        own = rest.dip(dip.orbit) if rest else None
        if not (own and self._is_as_expected(own)):
            raise self._wrong_period(rival)
        return self._beside(
            rival.search, rival.dip, self._confirmed(own) if own.significance > CLEAR else self._untested()
        )

    def _excludes_the_transit(self, search: Search) -> bool:
        """Even if the ephemeris is as stale as a part of a transit."""
        if not self.expected:
            return False
        far = min(float(reach(self.config, search.ends).max()), search.template.length / 2)
        dips = (search.dip(replace(self.config, t0=self.config.t0 + late)) for late in np.linspace(-far, far, 5))
        return all(dip.depth + CLEAR * dip.error < self.expected and dip.depth < self.expected / 4 for dip in dips)

    def _is_timed(self, dip: Dip) -> bool:
        """Whether the data fix the middle of these dips. One edge alone does so only if their length is known."""
        search = self.strongest
        lengths = search.template.days_from(search.series.cadences.time, dip.orbit) / search.template.length
        beside = lengths[(np.abs(lengths) > 0.5) & (np.abs(lengths) < 1.5)]
        if set(_LENGTH) & set(self.left_out) and not ((beside < 0).any() and (beside > 0).any()):
            return False
        shifts, gains = search.events.shifts, search.events.folded(dip.orbit).gain
        return bool(np.abs(shifts[gains > gains.max() - FAR_BETTER]).max() < search.template.length / 8)

    def _wrong_epoch(self, dip: Dip) -> Contradiction:
        """A time is offered if the dips are surely the transits, and the data fix it."""
        search = self.strongest
        late = float(self._late(dip.orbit, search.events.time[search.events.single.gain.argmax()]))
        if not self.is_a_transit(search, dip):
            return refusals.wrong_epoch(self.config, late, f"a dip of {dip.depth:.0f} ppm", is_timed=False)
        return refusals.wrong_epoch(self.config, late, is_timed=self._is_timed(dip))

    def _depth_factor(self, dip: Dip) -> float:
        """By which it is deeper or shallower than expected."""
        ratio = dip.depth / (self.expected or dip.depth)
        return max(ratio, 1 / ratio)

    def _check_depth(self, dip: Dip) -> str:
        """A warning, if it is doubtful."""
        expected = self.expected
        if not expected:
            return ""
        factor = self._depth_factor(dip)
        cause = (
            f"transits are about {dip.depth:.0f} ppm deep, but the planet's radius implies "
            f"{expected:.0f} ppm. Check the radius, the flux's unit, and light from neighbouring stars (dilution)."
        )
        if factor > _WRONG_DEPTH * (1 + CLEAR / dip.significance):
            raise ConfigError(f"the {cause}", "planet", "radius_ratio")
        is_doubtful = factor > _DOUBTFUL_DEPTH * (1 + 3 / dip.significance)
        return f"The {cause} The albedo may be off by the same factor." if is_doubtful else ""

    @cached_property
    def _best(self) -> tuple[Dip, bool]:
        """The strongest dips, and whether a stale ephemeris could put them there."""
        search = self.strongest
        gain, orbit = search.ephemerides.best()
        within = reach(self.config, search.ends) + search.events.step / 2 + self.leeway
        stale_gain, stale_orbit = search.ephemerides.best(within)
        is_stale = stale_gain > gain - FAR_BETTER
        return search.dip(stale_orbit if is_stale else orbit), is_stale

    def _outweigh_the_config(self, dip: Dip) -> bool:
        return replace(self.strongest, orbit=dip.orbit).lead_over(self._as_stated) > FAR_BETTER

    def _outdo_the_config(self, dip: Dip) -> bool:
        """Whether these dips may be the transits, and fit far better than any where the config has those."""
        search = self.strongest
        # A dip of unknown depth is taken for the nearer of the two that the config expects.
        is_near = np.abs(self._late(dip.orbit, search.ends)).max() < self.config.period / 8 and dip.significance > CLEAR
        is_deep = self.is_a_transit(search, dip) or (is_near and dip.depth > (self.expected or 0) / _WRONG_DEPTH)
        return is_deep and self._outweigh_the_config(dip)

    def _beside_deeper(self, dip: Dip) -> Verdict | None:
        """If the config's transits are there as well as these dips, and are shallower.

        Each series is measured without the other's rows. Where the deeper are the config's eclipses, that is refused.
        Elsewhere they are left out, and get a warning.
        """
        search, orbit = self.strongest, dip.orbit
        stale = min(float(reach(self.config, orbit.t0)) + self._slack(search), self.config.period / 8)
        at_the_eclipse = self._from_the_eclipse(dip) < stale
        opposite = replace(orbit, t0=orbit.t0 - Template.eclipse(orbit).middle * orbit.period)
        ours = opposite if at_the_eclipse else self._as_stated.orbit
        rest = replace(self.at_config, orbit=ours).without(orbit)
        if not rest or rest.dip(ours).significance < CLEAR:
            return None
        theirs, own = replace(search, orbit=orbit).without(ours), rest.dip(ours)
        if not theirs:
            return None
        deeper = theirs.dip(orbit)
        if not at_the_eclipse:  # an instrument's fault need not repeat
            deeper = max(deeper, theirs.dip(orbit, self._date_of(theirs, dip)), key=lambda each: each.significance)
        if not deeper.is_deeper_than(own):
            return None
        if self.expected and self._is_as_expected(own) and self._depth_factor(own) < self._depth_factor(deeper):
            if at_the_eclipse:
                raise refusals.deeper_eclipse(own.depth, deeper.depth)
            return self._beside(search, deeper, replace(self, at_config=rest).verdict())
        if at_the_eclipse:
            raise refusals.with_shallower_dips(self._wrong_epoch(dip), own.depth, deeper.depth, self.expected)
        return None

    def _displaced(self, dip: Dip) -> Contradiction:
        """Of transits that are further from the config's than stale ones."""
        search = self.strongest
        rival, finding = self._at_another_period(search), self._unsteadiness(search, dip)
        first, last = 1440 * self._late(dip.orbit, search.ends)
        if not finding and abs(last - first) > 1440 * self._slack(search):
            finding = f"The dips are {first:+.0f} min from that as the data start, and {last:+.0f} min as they end."
        return self._wrong_period(rival, finding) if rival or finding else self._wrong_epoch(dip)

    def stray_dips(self) -> Contradiction | None:
        """Clear ones where the config has neither transit nor eclipse. Of an unknown planet, they may be either."""
        dip = self._best[0]
        is_stray = self._from_the_eclipse(dip) > min(float(reach(self.config, dip.orbit.t0)), self.config.period / 8)
        if is_stray and dip.significance > CLEAR and self._outweigh_the_config(dip):
            return self._wrong_epoch(dip)
        return None

    def _confirmed(self, dip: Dip) -> Verdict:
        minutes = 1440 * self._late(dip.orbit, dip.orbit.t0)
        found = f"transits found {minutes:+z.1f} min from the config's, {dip.depth:.0f} ppm deep"
        return Verdict(dip.orbit, f"confirmed: {found}", self._check_depth(dip))

    def _untested(self) -> Verdict:
        phase = self.config.phase(self.at_config.series.cadences.time)
        if not self.config.in_transit(phase, -self.config.duration / 4).any():
            return Verdict(None, "not tested, as these data cover no transit")
        warning = "These data cover a transit, but cannot tell whether it is there, so the ephemeris is not tested."
        return Verdict(None, "not tested, as no transit is clear in these data", warning if self.expected else "")

    def _on(self, search: Search, dip: Dip) -> Verdict:
        """For the dips that are where the config, if it is stale, may have its transits."""
        if dip.significance > CLEAR and dip.depth > (self.expected or 0) / (2 * _WRONG_DEPTH):
            finding = self._unsteadiness(search, dip)
            if finding:
                raise self._wrong_period(self._at_another_period(search), finding)
            is_shallow = dip.depth * _DOUBTFUL_DEPTH < (self.expected or 0) or dip.significance < 3 * CLEAR
            rival = self._at_another_period(search) if is_shallow else None
            return self._despite(rival, search, dip) if rival else self._confirmed(dip)
        rival = self._at_another_period(search)
        if rival:
            return self._despite(rival, search, dip)
        if self._excludes_the_transit(search):
            if dip.significance > 2 * CLEAR and search is self.strongest:
                self._check_depth(dip)
            raise refusals.no_transits(self.expected or 0, dip.depth, dip.error)
        return self._untested()

    def verdict(self) -> Verdict:
        """A contradiction is raised."""
        search, (dip, is_stale) = self.strongest, self._best
        late = self._late(dip.orbit, search.ends)
        if is_stale and np.abs(late).max() < search.template.length / 4:
            return self._on(search, dip)
        is_apart = np.abs(late).min() > search.template.length and dip.significance > CLEAR
        verdict = self._beside_deeper(dip) if is_apart else None
        if verdict:
            return verdict
        if not self._outdo_the_config(dip):
            return self._on(self._as_stated, self._own_dip(self._as_stated))
        if is_stale and not all(half_days(each, search.orbit) for each in late):
            return self._on(search, dip)
        raise self._displaced(dip)
