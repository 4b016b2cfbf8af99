"""From Snakemake's `config` to settings, with each relative path starting at the right folder."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from decoyflow.config import loading
from decoyflow.config.loading import Layer
from decoyflow.config.settings import Settings

_SOURCES = ("spectra", "runs", "sdrf", "results", "pride", "fasta")
_INPUTS = (*_SOURCES, "decoy_results", "contaminants", "entrapment", "calibration")


def names_data(config: Mapping[str, object]) -> bool:
    """Whether there is something to analyse other than the demo."""
    return any(key.lower() in _SOURCES for key in config)


def settings_of(config: Mapping[str, object], files: Iterable[Path], *, module: bool) -> Settings:
    """A path starts at the file that names it; in a module, as a rule, at the working folder."""
    files = dict.fromkeys(map(Path, files))
    if module:
        layers = [loading.file_layer(file) for file in files if _holds(file, config)]
        layers = [layer for layer in layers if _starts_at_file(layer)]
    else:
        layers = [loading.file_layer(file) for file in files]
    from_files: Mapping[str, object] = {}
    for layer in layers:
        from_files = loading.overlay(from_files, layer.values)
    rest = {key: value for key, value in config.items() if from_files.get(key, ...) != value}
    return loading.resolve([*layers, Layer(rest, "--config", Path.cwd())])


def _holds(file: Path, config: Mapping[str, object]) -> bool:
    """Whether the module was handed all of this file, as snakedeploy arranges."""
    from snakemake.common.configfile import load_configfile

    return load_configfile(str(file)).keys() <= config.keys()


def _starts_at_file(layer: Layer) -> bool:
    """Whether a file's paths make sense from its own folder, and not from the working folder."""
    texts = spellings({key: layer.values.get(key) for key in _INPUTS})
    paths = [path for path in map(Path, texts) if not path.is_absolute()]
    if any(path.is_file() for path in paths):
        return False
    climbs = (".." in path.parts for path in (*paths, Path(str(layer.values.get("out")))))
    return any(climbs) or any((layer.folder / path).is_file() for path in paths)


def spellings(value: object) -> Iterator[str]:
    """Every text in a config."""
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from spellings(item)
