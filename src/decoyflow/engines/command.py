"""Any other engine, from a command template in the settings."""

import hashlib
import shutil
from pathlib import Path

from pydantic import ValidationError

from decoyflow.config.engines import EngineOptions
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import BY_IONS, ION_SETS, SearchSettings, parse_tolerance
from decoyflow.engines.shared.base import Task
from decoyflow.engines.shared.external import SPECTRA, Program
from decoyflow.engines.shared.sites import Sites
from decoyflow.engines.shared.templates import fill, placeholders
from decoyflow.io.errors import DecoyflowError, suggest
from decoyflow.io.files import open_text, sha256

_FILES = ("spectra", "fasta", "output", "output_stem", "parameters", "threads", "memory_mb")
_APPLIED_BY_US = {"min_length", "max_length", "charges"}
_PARAMETERS = "engine.params"


def _search_values(search: SearchSettings) -> dict[str, dict[str, object]]:
    """For each search setting, the placeholders that carry it."""
    cut, sites = search.rule.cuts[0] if search.rule else None, Sites(search)
    values: dict[str, dict[str, object]] = {
        name: {name: ",".join(map(str, value)) if isinstance(value, tuple) else value}
        for name, value in search
        if name not in ("allow_large", "clip_methionine", "ions_from_spectra")
    }
    values["enzyme"] |= {
        "cleave_at": cut.residues if cut else "-",
        "cleave_unless": (cut.blockers if cut else "") or "-",
        "cleave_after": int(cut.after if cut else True),
    }
    values["specificity"]["enzyme_termini"] = {"semi": 1, "unspecific": 0}.get(
        search.specificity, 2
    )
    for side in "precursor", "fragment":
        width, unit = parse_tolerance(getattr(search, f"{side}_tolerance"))
        values[f"{side}_tolerance"] |= {f"{side}_width": f"{width:g}", f"{side}_unit": unit}
    values["isotope_errors"] |= {
        "min_isotope_error": min(search.isotope_errors),
        "max_isotope_error": max(search.isotope_errors),
    }
    for kind, chosen in ("fixed", sites.fixed), ("variable", sites.variable):
        values[f"{kind}_modifications"][f"{kind}_masses"] = ",".join(
            f"{site.mass:.6f}@{' '.join(filter(None, (site.end and site.position, site.residue)))}"
            for site in chosen
        )
    return values


class Command(Program):
    """The user's own parameters may widen the search, so only the lengths are enforced."""

    held_to_settings = False
    max_cuts = None
    ion_sets = ION_SETS

    def __init__(self, name: str, options: EngineOptions) -> None:
        super().__init__(name, options)
        self.result, self.format = options.output or "result.out", options.format
        self.score = (options.score or "score", "negate" if options.lower_is_better else "none")

    @property
    def program(self) -> str:
        if not (found := shutil.which(self.options.command[0])):
            raise DecoyflowError(
                f"The engine {self.name} starts with {self.options.command[0]}, which is not found "
                f"or not executable. Install it, or mend engine_options.{self.name}.command."
            )
        return str(Path(found).absolute())

    def version(self) -> str:
        """The stated version, and a digest of the program and its parameter template."""
        content = sha256(Path(self.program)) + self._parameters()
        return (
            f"{self.options.version or 'build'} {hashlib.sha256(content.encode()).hexdigest()[:8]}"
        )

    @property
    def reading(self) -> ReadingSettings:
        chosen = self.options.model_dump(include={"score", "lower_is_better", "columns"})
        return ReadingSettings(**{key: value for key, value in chosen.items() if value})

    def _parameters(self) -> str:
        if not self.options.parameters:
            return ""
        with open_text(self.options.parameters) as text:
            return text.read()

    def mappings(self, search: SearchSettings) -> list[str]:
        from decoyflow.readers.catalog import format_name

        where = f"engine_options.{self.name}"
        if self.format:
            format_name(self.format)
        try:
            _ = self.reading
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise DecoyflowError(f"{where}.{place}: {fault['msg']}") from None
        values = _search_values(search)
        known = [*_FILES, *(name for group in values.values() for name in group)]
        used = placeholders("\n".join([*self.options.command[1:], self._parameters()]))
        for name in sorted(used - set(known)):
            raise DecoyflowError(
                f"{where}: {{{name}}} is no placeholder. {suggest(name, known)} "
                f"For the text itself, write {{{{{name}}}}}."
            )
        for name in sorted({"spectra", "fasta"} - used):
            raise DecoyflowError(
                f"{where} never uses {{{name}}}. Put it in the command or in the parameters file."
            )
        if not self.options.output and not used & {"output", "output_stem"}:
            raise DecoyflowError(
                f"{where} does not say where the result goes. Use {{output}} in the command, or "
                "set `output` to the name of the file that it writes."
            )
        if ("parameters" in used) != bool(self.options.parameters):
            raise DecoyflowError(
                f"{where} needs both the setting `parameters` and {{parameters}} in its command, "
                "or neither. Add the one that is missing."
            )
        unused = [name for name, group in values.items() if used.isdisjoint(group)]
        if "ions" in unused and search.ions == BY_IONS:
            unused.remove("ions")
        if "ions" in unused and not search.ions_from_spectra:
            self.refuse(f"the ions {', '.join(search.ions)}, as its templates do not use {{ions}}")
        if search.rule and len(search.rule.cuts) > 1 and used & {"cleave_at", "cleave_unless"}:
            self.refuse_enzyme(search, "{cleave_at} and {cleave_unless} hold one rule")
        sentences = []
        if own := [name for name in unused if name not in _APPLIED_BY_US]:
            sentences.append(
                f"its templates do not use {', '.join(own)}; the engine's own values apply."
            )
        if {"min_length", "max_length"} & set(unused):
            sentences.append("the limits on length are applied after the search.")
        return sentences

    def prepare(self, task: Task) -> list[str]:
        values: dict[str, object] = {
            "spectra": SPECTRA,
            "fasta": task.fasta.name,
            "output": self.result,
            "output_stem": self.result.partition(".")[0],
            "parameters": _PARAMETERS,
            "threads": task.threads,
            "memory_mb": task.memory_mb,
        }
        for group in _search_values(task.search).values():
            values |= group
        if self.options.parameters:
            (task.folder / _PARAMETERS).write_text(fill(self._parameters(), values), "utf-8")
        return [self.program, *(fill(word, values) for word in self.options.command[1:])]
