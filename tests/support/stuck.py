from dataclasses import replace

from gibbous.sampling import rounds
from gibbous.sampling.samplers import nuts
from gibbous.sampling.search import search


def confine_the_chains(monkeypatch, **priors):
    """Makes NUTS see only a part of the posterior, as it would if it were stuck in one mode."""

    def stuck(density, _, settings, acceptance, cores, rng):
        part = replace(density, priors=density.priors.changed(**priors))
        chains = nuts(part, search(part, rng), settings, acceptance, cores, rng)
        return chains._replace(z=density.priors.locate(part.priors.parameters(chains.z)))

    monkeypatch.setattr(rounds, "nuts", stuck)
