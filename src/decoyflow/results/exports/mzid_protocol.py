"""The parts of an mzIdentML file that say how the results were made, and from what."""

import math

from decoyflow import __version__
from decoyflow.chemistry.enzymes import enzyme_of
from decoyflow.chemistry.modifications import Modification
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.results.exports.export import (
    UNKNOWN_MODIFICATION,
    Export,
    Term,
    address,
    engine_term,
)
from decoyflow.results.exports.mzid_markup import element, escaped, param

_VOCABULARIES = {
    "PSI-MS": "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo",
    "UNIMOD": "https://www.unimod.org/obo/unimod.obo",
    "UO": "http://purl.obolibrary.org/obo/uo.obo",
}
_ENZYMES = {
    "trypsin": Term("MS:1001251", "Trypsin"),
    "trypsin/P": Term("MS:1001313", "Trypsin/P"),
    "Lys-C": Term("MS:1001309", "Lys-C"),
    "Lys-C/P": Term("MS:1001310", "Lys-C/P"),
    "Lys-N": Term("MS:1003093", "Lys-N"),
    "Arg-C": Term("MS:1001303", "Arg-C"),
    "Asp-N": Term("MS:1001304", "Asp-N"),
    "Glu-C": Term("MS:1001917", "glutamyl endopeptidase"),
    "chymotrypsin": Term("MS:1001306", "Chymotrypsin"),
    "Asp-N_ambic": Term("MS:1001305", "Asp-N_ambic"),
    "V8-E": Term("MS:1001315", "V8-E"),
    "LysargiNase": Term("MS:1002708", "LysargiNase"),
    "pepsin": Term("MS:1001311", "PepsinA"),
    "elastase": Term("MS:1001915", "leukocyte elastase"),
    "CNBr": Term("MS:1001307", "CNBr"),
    "formic acid": Term("MS:1001308", "Formic_acid"),
    "unspecific": Term("MS:1001956", "unspecific cleavage"),
    "uncut": Term("MS:1001955", "no cleavage"),
}
_POSITIONS = {
    "N-term": Term("MS:1001189", "modification specificity peptide N-term"),
    "C-term": Term("MS:1001190", "modification specificity peptide C-term"),
    "protein N-term": Term("MS:1002057", "modification specificity protein N-term"),
    "protein C-term": Term("MS:1002058", "modification specificity protein C-term"),
}


def databases(export: Export) -> dict[str, str]:
    """The id of each FASTA file, by its name."""
    names = sorted({source for _, _, source in export.entries.values()}) or ["unknown"]
    return {name: f"DB_{number}" for number, name in enumerate(names, 1)}


def vocabularies_and_software(export: Export) -> str:
    listed = (element("cv", id=key, fullName=key, uri=uri) for key, uri in _VOCABULARIES.items())
    ours = param(Term("MS:1000799", "custom unreleased software tool"), "decoyflow")
    programs = [("decoyflow", "decoyflow", __version__, ours)]
    for number, (engine, version) in enumerate(export.engines.items(), 1):
        term = engine_term(engine)
        programs.append((f"engine_{number}", term.name, version, param(term)))
    software = (
        element(
            "AnalysisSoftware", element("SoftwareName", term), id=key, name=name, version=v or None
        )
        for key, name, v, term in programs
    )
    return element("cvList", *listed) + element("AnalysisSoftwareList", *software)


def analyses(export: Export, with_proteins: bool) -> str:
    search = element(
        "SpectrumIdentification",
        *(
            element("InputSpectra", spectraData_ref=f"SD_{s.number}")
            for s in export.sources.values()
        ),
        *(
            element("SearchDatabaseRef", searchDatabase_ref=key)
            for key in databases(export).values()
        ),
        id="SI",
        spectrumIdentificationProtocol_ref="SIP",
        spectrumIdentificationList_ref="SIL",
    )
    inference = element(
        "ProteinDetection",
        element("InputSpectrumIdentifications", spectrumIdentificationList_ref="SIL"),
        id="PD",
        proteinDetectionList_ref="PDL",
        proteinDetectionProtocol_ref="PDP",
    )
    return element("AnalysisCollection", search, inference * with_proteins)


def _modification(mod: Modification, fixed: bool) -> str:
    term = Term(f"UNIMOD:{mod.accession}", mod.name) if mod.name else UNKNOWN_MODIFICATION
    position = _POSITIONS.get(mod.position)
    return element(
        "SearchModification",
        element("SpecificityRules", param(position)) if position else "",
        param(term),
        fixedMod=fixed,
        massDelta=mod.mass,
        residues=" ".join(mod.residues) or ".",
    )


def _tolerance(tag: str, text: str) -> str:
    width, unit = parse_tolerance(text)
    return element(
        tag,
        param(Term("MS:1001412", "search tolerance plus value"), width, unit),
        param(Term("MS:1001413", "search tolerance minus value"), width, unit),
    )


def _search(search: SearchSettings) -> str:
    rule = search.rule
    names = search.enzyme.split("+") if rule else [search.specificity]
    enzymes = (
        element(
            "Enzyme",
            f"<SiteRegexp>{escaped(enzyme_of(name).site_pattern)}</SiteRegexp>\n" if rule else "",
            element("EnzymeName", param(_ENZYMES.get(name, Term("", name)))),
            id=f"ENZ{number or ''}",
            semiSpecific=search.specificity == "semi",
            missedCleavages=search.missed_cleavages if rule else None,
        )
        for number, name in enumerate(names)
    )
    return (
        element("Enzymes", *enzymes, independent=False if len(names) > 1 else None)
        + _tolerance("FragmentTolerance", search.fragment_tolerance)
        + _tolerance("ParentTolerance", search.precursor_tolerance)
    )


def protocols(export: Export, with_proteins: bool) -> str:
    extra = [param(Term("", "decoyflow:method"), export.method or "unknown")]
    if export.search:
        extra.append(param(Term("MS:1001211", "parent mass type mono")))
        extra.append(param(Term("MS:1001256", "fragment mass type mono")))
        extra.append(param(Term("", "decoyflow:clip_methionine"), str(export.search.clips).lower()))
    if export.database and export.database.kind:
        extra.append(param(Term("", "decoyflow:decoys"), export.database.kind))
    known = export.modifications.items()
    mods = [_modification(mod, kind == "fixed") for kind, own in known for mod in own or ()]
    search = element(
        "SpectrumIdentificationProtocol",
        element("SearchType", param(Term("MS:1001083", "ms-ms search"))),
        element("AdditionalSearchParams", *extra),
        element("ModificationParams", *mods) if mods else "",
        _search(export.search) if export.search else "",
        element("Threshold", param(Term("MS:1002350", "PSM-level global FDR"), export.fdr)),
        id="SIP",
        analysisSoftware_ref="decoyflow",
    )
    # Some protein methods accept by a rule and have no q-values, so no error rate is claimed.
    if not any(math.isnan(group.q_value) for group in export.groups):
        threshold = param(Term("MS:1002369", "protein group-level global FDR"), export.fdr)
    else:
        threshold = param(Term("", "accepted by the rule of the protein method"))
    inference = element(
        "ProteinDetectionProtocol",
        element("Threshold", threshold),
        id="PDP",
        analysisSoftware_ref="decoyflow",
    )
    return element("AnalysisProtocolCollection", search, inference * with_proteins)


def inputs(export: Export) -> str:
    fasta = (
        element(
            "SearchDatabase",
            element("FileFormat", param(Term("MS:1001348", "FASTA format"))),
            element("DatabaseName", param(Term("", name))),
            id=key,
            location=address(name),
        )
        for name, key in databases(export).items()
    )
    spectra = (
        element(
            "SpectraData",
            element("FileFormat", param(source.format)),
            element("SpectrumIDFormat", param(source.id_format)),
            id=f"SD_{source.number}",
            name=source.run,
            location=address(source.file or source.run),
        )
        for source in export.sources.values()
    )
    return element("Inputs", *fasta, *spectra)
