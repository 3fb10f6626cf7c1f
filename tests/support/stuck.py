from dataclasses import replace

from gibbous.sampling import rounds
from gibbous.sampling.chains import Chains
from gibbous.sampling.search import search
from support.names import keyed


def confine_the_chains(monkeypatch, may_jump=False, **priors):
    """Makes NUTS see only a part of the posterior, as it would if it were stuck in one mode.

    If they `may_jump`, chains that have jumps from their start only begin in that part.
    """

    class Stuck(Chains):
        def __init__(self, density, _, settings, acceptance, cores, rng, jumps):
            self.whole, self.part = density.priors, density.priors.changed(keyed(density.joint, priors))
            confined = replace(density, priors=self.part)
            super().__init__(confined, search(confined, rng), settings, acceptance, cores, rng)

        def draw(self, count):
            trace = super().draw(count)
            return trace._replace(z=self.whole.locate(self.part.parameters(trace.z)))

    def chains(density, peak, settings, acceptance, cores, rng, jumps):
        if not (may_jump and jumps):
            return Stuck(density, peak, settings, acceptance, cores, rng, jumps)
        part = density.priors.changed(keyed(density.joint, priors))
        peak = density.priors.locate(part.parameters(search(replace(density, priors=part), rng)))
        return Chains(density, peak, settings, acceptance, cores, rng, jumps)

    monkeypatch.setattr(rounds, "Chains", chains)
