"""The works that the methods paragraph can cite."""

REFERENCES = {
    "sage": "Lazear MR. Sage: an open-source tool for fast proteomics searching and quantification "
    "at scale. J Proteome Res 2023;22:3652–3659. doi:10.1021/acs.jproteome.3c00486",
    "comet": "Eng JK, Jahan TA, Hoopmann MR. Comet: an open-source MS/MS sequence database search "
    "tool. Proteomics 2013;13:22–24. doi:10.1002/pmic.201200439",
    "xtandem": "Craig R, Beavis RC. TANDEM: matching proteins with tandem mass spectra. "
    "Bioinformatics 2004;20:1466–1467. doi:10.1093/bioinformatics/bth092",
    "msgfplus": "Kim S, Pevzner PA. MS-GF+ makes progress towards a universal database search tool "
    "for proteomics. Nat Commun 2014;5:5277. doi:10.1038/ncomms6277",
    "omssa": "Geer LY, Markey SP, Kowalak JA, et al. Open mass spectrometry search algorithm. "
    "J Proteome Res 2004;3:958–964. doi:10.1021/pr0499491",
    "decoys": "Elias JE, Gygi SP. Target-decoy search strategy for increased confidence in "
    "large-scale protein identifications by mass spectrometry. Nat Methods 2007;4:207–214. "
    "doi:10.1038/nmeth1019",
    "plus-one": "Levitsky LI, Ivanov MV, Lobas AA, Gorshkov MV. Unbiased false discovery rate "
    "estimation for shotgun proteomics based on the target-decoy approach. J Proteome Res "
    "2017;16:393–397. doi:10.1021/acs.jproteome.6b00144",
    "rescore": "Käll L, Canterbury JD, Weston J, Noble WS, MacCoss MJ. Semi-supervised learning "
    "for peptide identification from shotgun proteomics datasets. Nat Methods 2007;4:923–925. "
    "doi:10.1038/nmeth1113",
    "pep": "Käll L, Storey JD, Noble WS. Non-parametric estimation of posterior error "
    "probabilities associated with peptides identified by tandem mass spectrometry. Bioinformatics "
    "2008;24:i42–i48. doi:10.1093/bioinformatics/btn294",
    "gld": "Ramos-Fernández A, Paradela A, Navajas R, Albar JP. Generalized method for "
    "probability-based peptide and protein identification from tandem mass spectrometry data and "
    "sequence database searching. Mol Cell Proteomics 2008;7:1748–1754. "
    "doi:10.1074/mcp.M800122-MCP200",
    "mixture": "Zhang J, Li J, Liu X, Xie H, Zhu Y, He F. A nonparametric model for quality "
    "control of database search results in shotgun proteomics. BMC Bioinformatics 2008;9:29. "
    "doi:10.1186/1471-2105-9-29",
    "mixmax": "Keich U, Kertesz-Farkas A, Noble WS. Improved false discovery rate estimation "
    "procedure for shotgun proteomics. J Proteome Res 2015;14:3148–3161. "
    "doi:10.1021/acs.jproteome.5b00081",
    "picked": "The M, Samaras P, Kuster B, Wilhelm M. Reanalysis of ProteomicsDB using an "
    "accurate, sensitive, and scalable false discovery rate estimation approach for protein "
    "groups. Mol Cell Proteomics 2022;21:100437. doi:10.1016/j.mcpro.2022.100437",
    "provalt": "Weatherly DB, Atwood JA, Minning TA, Cavola C, Tarleton RL, Orlando R. A heuristic "
    "method for assigning a false-discovery rate for protein identifications from Mascot database "
    "search results. Mol Cell Proteomics 2005;4:762–772. doi:10.1074/mcp.M400215-MCP200",
    "evalue": "Alves G, Ogurtsov AY, Wu WW, Wang G, Shen RF, Yu YK. Calibrating E-values for MS2 "
    "database search methods. Biol Direct 2007;2:26.",
    "entrapment": "Wen B, Freestone J, Riffle M, MacCoss MJ, Noble WS, Keich U. Assessment of "
    "false discovery rate control in tandem mass spectrometry analysis using entrapment. "
    "Nat Methods 2025;22:1454–1463. doi:10.1038/s41592-025-02719-x",
}


class Citations:
    """Numbers the references in the order of their first use."""

    def __init__(self) -> None:
        self._used: list[str] = []

    def __call__(self, *keys: str) -> str:
        """The mark to put after a word, with its leading space; "" if no key has a reference."""
        known = [key for key in keys if key in REFERENCES]
        self._used += [key for key in known if key not in self._used]
        numbers = sorted(self._used.index(key) + 1 for key in known)
        return f" [{', '.join(map(str, numbers))}]" if numbers else ""

    @property
    def references(self) -> list[str]:
        return [REFERENCES[key] for key in self._used]
