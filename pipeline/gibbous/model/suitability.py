"""Whether a target's datasets, models and starting values go together."""

from collections.abc import Mapping, Sequence

from gibbous.config.target import Target
from gibbous.errors import ConfigError, suggest
from gibbous.model.definition import Model
from gibbous.model.joint import JointModel
from gibbous.model.measurement import REFLECTS_BELOW, Measurement, measurements_of
from gibbous.model.priors import Priors
from gibbous.model.quantities import clashes, split_name
from gibbous.readers.responses import SeenBand

MOST_SAMPLED_CHANNELS = 40


def require_light(target: Target, name: str, model: Model, measurements: Sequence[Measurement]) -> None:
    """Reflection must be seen in some dataset, and every dataset must see some of the planet's light."""
    datasets = [measurement for measurement in measurements if not measurement.limit]
    place: list[str | int] = ["models", *(n for n, listed in enumerate(target.models) if listed == name)]
    dark = [measurement.name for measurement in datasets if not measurement.reflects]
    rule = f"By default only bands under {REFLECTS_BELOW} µm reflect; set `reflects: true` in a dataset to change that"
    if "reflection" in model.components and len(dark) == len(datasets):
        raise ConfigError(f"{name} has reflection, but no dataset sees any. {rule}, or use the model thermal.", *place)
    if dark and not {"thermal", "sinusoid", "map"} & set(model.components):
        raise ConfigError(f"{name} has only reflection, which {dark[0]} does not see. {rule}, or add heat.", *place)


def require_few_channels(models: Mapping[str, Model], count: int) -> None:
    """`count` is that of all datasets together."""
    for name in (name for name, model in models.items() if model.is_physical and count > MOST_SAMPLED_CHANNELS):
        raise ConfigError(
            f"has {count:,} channels, but a physical model such as {name} takes at most {MOST_SAMPLED_CHANNELS}, over "
            "all datasets. Bin them, as in `channels: 20`, or fit sinusoid or sinusoid-2, which take thousands.",
            "photometry",
        )


def _check_start(target: Target, priors: Sequence[Priors]) -> None:
    for key, value in target.sampler.start.items():
        ranges = [each.support(name) for each in priors for name in each.free if key in (name, split_name(name)[0])]
        if not ranges:
            hint = suggest(key, [name for each in priors for name in each.free])
            raise ConfigError(f"is no free parameter of these models. {hint}", "sampler", "start", key)
        if not all(low <= value <= high for low, high in ranges):
            raise ConfigError("lies outside its prior. Move it inside.", "sampler", "start", key)


def check_models(target: Target, models: Mapping[str, Model], bands: Sequence[SeenBand]) -> None:
    for index, dataset in enumerate(target.dataset_names):
        if taken := clashes(dataset):
            message = f"would make {taken[0]} the name of two quantities. Choose another."
            raise ConfigError(message, "photometry", index, "name")
    require_few_channels(models, sum(entry.most_channels for entry in target.photometry))
    measurements, priors = measurements_of(target, bands), []
    for index, (name, model) in enumerate(models.items()):
        require_light(target, name, model, measurements)
        priors.append(JointModel(model, target, target.orbit, measurements).priors)
        if not priors[-1].free:
            raise ConfigError(f"{name} fixes every parameter, so there is nothing to fit. Free one.", "models", index)
    _check_start(target, priors)
