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
}
