"""What the embedded Sage and the Sage program share: their keys, and the size of the index."""

from math import ceil

from pydantic import Field, ValidationError

from decoyflow.config.base import Section
from decoyflow.config.search import CZ_IONS, MIN_PEAKS, SearchSettings
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.base import Engine, is_low_resolution, isotope_mapping
from decoyflow.engines.shared.sites import Site, Sites
from decoyflow.engines.shared.size import Forms
from decoyflow.io.errors import DecoyflowError

# Entry names never hold this, so Sage takes every entry for a target and we set the labels.
UNUSED_DECOY_TAG = "no-decoy-has-this-tag"
HEAVIEST = 100_000.0  # only the lengths are to limit peptides
# The columns kept, and their names in the connector. All but the last two ignore the database.
FEATURES = {
    "score": "hyperscore",
    "fragment_ppm": "average_ppm",
    "matched_peaks": "matched_peaks",
    "longest_b": "longest_b",
    "longest_y": "longest_y",
    "longest_y_pct": "longest_y_pct",
    "matched_intensity_pct": "matched_intensity_pct",
    "scored_candidates": "scored_candidates",
    "poisson": "poisson",
}

_HYDROGEN = 1.007825
_DEFAULT_INDEX_MB = 7000  # a larger index is split, unless the user grants more memory
_TERMINI = {"N-term": "^", "C-term": "$", "protein N-term": "[", "protein C-term": "]"}


def isotope_range(search: SearchSettings) -> range:
    """Sage reads a range of one value as 0, whatever the value."""
    errors = set(search.isotope_errors)
    errors |= {0} if len(errors) == 1 else set()
    return range(min(errors), max(errors) + 1)


class Tuning(Section):
    """Sage's keys that no setting decides. It would pass over any other without a word."""

    min_peaks: int = Field(MIN_PEAKS, ge=MIN_PEAKS, le=10_000)
    max_peaks: int = Field(150, ge=MIN_PEAKS, le=10_000)
    # Sage's usual 4 hides the poor matches that null models need.
    min_matched_peaks: int = Field(1, ge=1, le=100)
    min_ion_index: int = Field(2, ge=0, le=100)
    bucket_size: int = Field(8192, ge=16, le=2**20)
    peptide_min_mass: float = Field(50.0, ge=0)
    peptide_max_mass: float = Field(HEAVIEST, gt=0, le=HEAVIEST)
    deisotope: bool = True
    max_fragment_charge: int | None = Field(None, ge=1, le=20)  # None: the precursor's less one


def enzyme_keys(search: SearchSettings) -> dict[str, object]:
    cut = search.rule.cuts[0] if search.rule else None
    return {
        "missed_cleavages": search.missed_cleavages if cut else 0,
        "min_len": search.min_length,
        "max_len": search.max_length,
        "cleave_at": cut.residues if cut else "$" if search.specificity == "uncut" else "",
        "restrict": cut.blockers if cut else "",
        "c_terminal": cut.after if cut else True,
        "semi_enzymatic": search.specificity == "semi",
    }


def ion_kinds(search: SearchSettings) -> tuple[list[str], float]:
    """Sage's ion_kinds, and the mass to add to every C-terminus and precursor.

    Its z ion is y − NH₃, a hydrogen short of the z• that ETD gives. A heavier C-terminus makes up
    for that, but would shift the y ions too, so the two series cannot be searched together.
    """
    if search.ions == CZ_IONS:
        return list(CZ_IONS), _HYDROGEN
    return [series for series in search.ions if series != "z"], 0.0


def modification_keys(search: SearchSettings) -> tuple[dict[str, float], dict[str, list[float]]]:
    """Sage's static_mods and variable_mods."""

    def key(site: Site) -> str:
        return _TERMINI.get(site.position, "") + site.residue

    sites = Sites(search)
    variable: dict[str, list[float]] = {}
    for site in sites.variable:
        variable.setdefault(key(site), []).append(site.mass)
    fixed = {key(site): site.mass for site in sites.fixed}
    if added := ion_kinds(search)[1]:
        fixed["$"] = fixed.get("$", 0.0) + added
        for end in variable.keys() & {"$", "]"}:
            variable[end] = [mass + added for mass in variable[end]]
    return fixed, variable


def _bytes_per_residue(search: SearchSettings) -> float:
    """The peak memory of building the index, for a sequence of independent residues.

    Summed over lengths: the forms that start at a residue x the bytes of one form.
    On human proteins this is 1.25 to 1.45 times what is measured.
    """
    forms, series = Forms(search), len(ion_kinds(search)[0])
    counts = forms.by_length(forms.typical_density)
    costs = [count * (250 + 15 * series * length) for length, count in counts.items()]
    return max(costs, default=40.0) if search.specificity == "uncut" else max(sum(costs), 40.0)


def _other_mb(search: SearchSettings) -> int:
    """Python, the proteins, and one run's spectra and matches."""
    return 750 + 5 * search.matches_per_spectrum


class SageIndex(Engine):
    """An engine with Sage's fragment index, which must fit in memory."""

    batch = True
    score = ("hyperscore", "none")
    passing = extra.Passing(
        {
            extra.DECOYS: ".*decoy.*",
            extra.TELEMETRY: ".*telemetry.*",
            extra.REFINEMENT: ".*prefilter.*",
            extra.FILES: ".*(fasta|paths|output|quant|predict_rt).*",
            extra.SETTINGS: ".*(enzyme|_mods|_tol|ion_kinds|isotope_errors|precursor_charge).*"
            "|report_psms|chimera|wide_window",
        },
        name=r"(database\.)?\w+",
    )

    def tuning(self, search: SearchSettings) -> Tuning:
        """At low resolution isotopes are not resolved, and each charge adds chance matches."""
        ours = {"deisotope": False, "max_fragment_charge": 2} if is_low_resolution(search) else {}
        given = {key.removeprefix("database."): value for key, value in self.options.extra.items()}
        try:
            tuning = Tuning.model_validate(ours | given)
        except ValidationError as error:
            fault = error.errors()[0]
            message = " ".join(
                [*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ")]
            )
            raise DecoyflowError(f"engine_options.{self.name}.extra: {message}") from None
        whole_power = 1 << (tuning.bucket_size - 1).bit_length()  # as the Sage program takes it
        return tuning.model_copy(update={"bucket_size": whole_power})

    def mappings(self, search: SearchSettings) -> list[str]:
        if max(map(abs, search.isotope_errors)) > 100:
            self.refuse("isotope errors beyond 100")
        self.refuse_blockers_in_front(search)
        self.tuning(search)
        kinds, added = ion_kinds(search)
        if added and "]" in modification_keys(search)[0]:
            self.refuse("c and z ions together with a fixed modification of the protein C-terminus")
        sentences = isotope_mapping(search, isotope_range(search))
        if len(kinds) < len(search.ions):
            sentences.append("it scores b, y and c ions; the z ions count only in rescoring.")
        return sentences

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        index_mb = ceil(residues * _bytes_per_residue(search) / 2**20)
        return _other_mb(search) + min(max(index_mb, 100), _DEFAULT_INDEX_MB)

    def shard_residues(self, memory_mb: int, search: SearchSettings) -> int:
        index_mb = max(memory_mb - _other_mb(search), memory_mb // 4)
        return int(index_mb * 2**20 / _bytes_per_residue(search))
