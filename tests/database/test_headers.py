import pandas as pd
import pytest

from decoyflow.database.headers import header_fields

HEADERS = {
    "sp|Q15019-2|SEPT2_HUMAN Isoform 2 of Septin-2 OS=Homo sapiens OX=9606 GN=SEPT2 PE=1 SV=1": (
        "Q15019-2", "SEPT2", "Homo sapiens", "Isoform 2 of Septin-2",
    ),
    "tr|A0A0I9|A0A0I9_YEAST Dismutase [Cu-Zn] OS=S. cerevisiae (strain ATCC 2 / S288c) PE=4 SV=1": (
        "A0A0I9", "", "S. cerevisiae (strain ATCC 2 / S288c)", "Dismutase [Cu-Zn]",
    ),
    "sp|P1|A_DROME Lethal OS=Drosophila melanogaster GN=l(2) k09 PE=1": (
        "P1", "l(2) k09", "Drosophila melanogaster", "Lethal",
    ),
    "sp|P00441|SODC_HUMAN Dismutase [Cu-Zn]": ("P00441", "", "", "Dismutase [Cu-Zn]"),
    "sp|ALBU_BOVIN|": ("ALBU_BOVIN", "", "", ""),
    "contam_sp|P00761|TRYP_PIG Trypsin": ("P00761", "", "", "Trypsin"),
    "rev_sp|P00761|TRYP_PIG": ("rev_P00761", "", "", ""),
    "UniRef90_P99999 Cytochrome c n=5 Tax=Homo sapiens TaxID=9606 RepID=CYC_HUMAN": (
        "UniRef90_P99999", "", "Homo sapiens", "Cytochrome c",
    ),
    "NP_000468.1 albumin [Homo sapiens]": ("NP_000468.1", "", "Homo sapiens", "albumin"),
    "WP_1.1 [acyl-carrier-protein] synthase [[Clostridium] scindens]": (
        "WP_1.1", "", "[Clostridium] scindens", "[acyl-carrier-protein] synthase",
    ),
    "gi|4502027|ref|NP_000468.1| albumin": ("NP_000468.1", "", "", "albumin"),
    "gi|229552|prf||754920A albumin": ("754920A", "", "", "albumin"),
    "pdb|1AO6|A Chain A": ("1AO6_A", "", "", "Chain A"),
    "NP_000005.3 A2M [organism=Homo sapiens] [GeneID=2]": (
        "NP_000005.3", "A2M", "Homo sapiens", "A2M",
    ),
    "lcl|NC_1_prot_1 [gene=thrL] [protein=thr leader] [protein_id=NP_414542.1]": (
        "NC_1_prot_1", "thrL", "", "thr leader",
    ),
    "ENSP01.1 pep chromosome:GRCh38:14:1:9:1 gene:ENSG01.1 transcript:ENST01.1 gene_symbol:TRDD1 "
    "description:T cell receptor [Source:HGNC Symbol;Acc:HGNC:12254]": (
        "ENSP01.1", "TRDD1", "", "T cell receptor",
    ),
    "ENSP02.1 pep scaffold:GRCh38:K:1:9:1 gene:ENSG02 transcript:ENST02": ("ENSP02.1", "", "", ""),
    "ENSP03.2|ENST03.2|ENSG03.7|OTTHUMG1|OTTHUMT1|OR4F5-201|OR4F5|326": (
        "ENSP03.2", "OR4F5", "", "",
    ),
    "my|own|style pH=7 größer": ("my|own|style", "", "", "pH=7 größer"),
    "KKA1_ECOLX": ("KKA1_ECOLX", "", "", ""),
}  # fmt: skip


def test_each_style_of_header_in_one_column():
    ids, _, descriptions = zip(*(header.partition(" ") for header in HEADERS), strict=True)
    found = header_fields(pd.Series(ids), pd.Series(descriptions))
    assert list(found) == ["accession", "gene", "organism", "name"]
    assert dict(zip(HEADERS, map(tuple, found.to_numpy()), strict=True)) == HEADERS


@pytest.mark.parametrize("rows", [0, 2])
def test_missing_descriptions_and_the_index(rows):
    ids = pd.Series(["A"] * rows, index=range(5, 5 + rows), dtype="str")
    found = header_fields(ids, pd.Series([None] * rows))
    assert found.index.equals(ids.index)
    assert found.to_numpy().tolist() == [["A", "", "", ""]] * rows
