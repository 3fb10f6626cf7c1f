"""A fit's spectra: its channels' draws, gathered along an axis of wavelength."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gibbous.likelihood.inputs import Dataset
from gibbous.model.quantities import QUANTITIES
from gibbous.sampling.exact_channels import LinearChannels
from gibbous.sampling.result import Fit, PlanetSpectrum

_AT_ONCE = 50  # draws


def _sampled(fit: Fit, dataset: Dataset) -> PlanetSpectrum:
    joint = fit.inputs.joint
    names = {
        base: [joint.naming.of(base, each) for each in joint.channels_in(dataset.measurement)] for base in QUANTITIES
    }
    draws = {
        base: np.stack([fit.posterior[name] for name in own], axis=-1)
        for base, own in names.items()
        if own[0] != own[1] and own[0] in fit.posterior
    }
    return PlanetSpectrum(draws, np.cov(np.concatenate(draws["eclipse_depth"]).T))


def with_spectra(fit: Fit, rng: np.random.Generator) -> Fit:
    """From one whose posterior has a name for each quantity of each sampled channel."""
    spectra = {
        dataset.name: _sampled(fit, dataset) if fit.inputs.samples_channels else LinearChannels(fit, dataset).drawn(rng)
        for dataset in fit.inputs.datasets
        if dataset.curve.channels
    }
    channels = tuple(f"_{each.name}" for each in fit.inputs.joint.channels)
    posterior, prior = (
        {name: each[name] for name in each if not name.endswith(channels)} for each in (fit.posterior, fit.prior)
    )
    return replace(fit, posterior=posterior, prior=prior, spectra=spectra)


def light_of_channels(fit: Fit, dataset: Dataset, count: int) -> Iterator[np.ndarray]:
    """Undiluted coefficients, (draws, channels, columns of B), for about `count` draws, a few at a time."""
    joint, draws = fit.inputs.joint, fit.some_draws(count)
    is_own = joint.are_channels_of(dataset.measurement)
    if not any(is_own):
        linear, stored = LinearChannels(fit, dataset), fit.spectra[dataset.name]
        terms = np.stack([stored.rows(name)[fit.thinning(count)] for name in linear.widths], axis=-1)
    for start in range(0, len(draws["teff"]), _AT_ONCE):
        p = {name: values[start : start + _AT_ONCE] for name, values in draws.items()}
        if any(is_own):
            yield np.sum(list(joint.parts_of_curves(p).values()), axis=0)[:, is_own]
        else:
            yield linear.light(p, terms[start : start + _AT_ONCE])
