"""The terms that the page explains: by their key, the name and the explanation."""

TERMS = {
    "psm": ("PSM", "A peptide-spectrum match: one spectrum and the peptide that explains it best."),
    "decoy": (
        "Target, decoy",
        "A target is a real sequence, and a decoy an invented one. Matches to decoys show how "
        "often chance matches to targets occur.",
    ),
    "fdr": ("FDR", "The false discovery rate: the expected share of wrong entries in a list."),
    "q-value": ("q-value", "The lowest false discovery rate at which an entry is still accepted."),
    "pep": (
        "PEP",
        "The posterior error probability: the chance that one entry is wrong. Near the threshold "
        "it is far above the FDR.",
    ),
    "null": (
        "Null, p-value",
        "The spread of scores that chance gives, and the share of it that reaches a given score.",
    ),
    "entrapment": (
        "Entrapment",
        "A sequence that cannot be in the sample, but is treated as a target, to test the error "
        "rate. The lower bound counts only these as wrong. The combined and paired estimates add "
        "the wrong targets that they stand for, and err on the high side.",
    ),
    "contaminant": (
        "Contaminant",
        "A protein that comes from handling the sample, such as keratin or trypsin.",
    ),
    "protein-group": ("Protein group", "Proteins that the identified peptides cannot tell apart."),
    "shared": (
        "Own, shared",
        "A group's own peptide is in no protein outside the group. A shared one is, and so is no "
        "proof of either.",
    ),
    "headline": (
        "Headline",
        "The one analysis whose lists are reported. The others are only compared with it.",
    ),
}
