import subprocess
import sys

import pytest

from decoyflow.chemistry import recognition, unimod
from decoyflow.chemistry.modifications import Modification, parse_modification


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("carbamidomethyl (c)", "Carbamidomethyl (C)"),
        ("Phospho (YTS)", "Phospho (STY)"),
        ("Phospho(S,T)", "Phospho (ST)"),
        ("acetyl (protein n-term)", "Acetyl (Protein N-term)"),
        ("Gln->pyro-Glu (N-term Q)", "Gln->pyro-Glu (N-term Q)"),
        ("-17.0265 (N-term Q)", "Gln->pyro-Glu (N-term Q)"),
        ("Unimod:35 (M)", "Oxidation (M)"),
        ("+15.995 (M)", "Oxidation (M)"),
        ("M+15.995", "Oxidation (M)"),
        ("57.021@C", "Carbamidomethyl (C)"),
        ("+229.163 (N-term)", "TMT6plex (N-term)"),
        ("Label:13C(6)15N(2) (K)", "Label:13C(6)15N(2) (K)"),
        ("+12.3456 (Any C-term)", "+12.3456 (C-term)"),
        ("+57.0513 (C)", "+57.0513 (C)"),
        ("+100 (V)", "+100 (V)"),
    ],
)
def test_the_canonical_text_parses_back(text, canonical):
    modification = parse_modification(text)
    assert str(modification) == canonical
    assert parse_modification(canonical) == modification


def test_fields():
    expected = Modification("Acetyl", 1, 42.010565, "", "protein N-term")
    assert parse_modification("Acetyl (Protein N-term)") == expected


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Oxidaton (M)", "Did you mean 'Oxidation'"),
        ("Oxidation", "names no site"),
        ("Label:13C(6)", "names no site"),
        ("15.99", "names no site"),
        ("Oxidation (Met)", "one-letter"),
        ("Oxidation ()", "one-letter"),
        ("+0 (M)", "adds no mass"),
        ("what", "for example"),
    ],
)
def test_a_fault_has_a_remedy(text, remedy):
    with pytest.raises(ValueError, match=remedy):
        parse_modification(text)


def test_every_tag_finds_its_own_entry():
    assert [entry for entry in unimod.entries() if unimod.find(entry.tag) != entry] == []
    assert [name for name in recognition._COMMON if not unimod.find(name)] == []


def test_settings_can_name_modifications_without_numpy():
    code = "import sys, decoyflow.chemistry.modifications; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
