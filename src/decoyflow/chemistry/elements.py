"""Monoisotopic masses in Da."""

PROTON = 1.007276467
NEUTRON = 1.003354835  # the spacing of isotope peaks: carbon-13 less carbon-12
HYDROGEN = 1.007825032
_N, _O, _S, _SE = 14.003074004, 15.994914620, 31.972071174, 79.9165218
HYDROXYL = _O + HYDROGEN
WATER = HYDROXYL + HYDROGEN

# Atoms of C, H, N, O and S.
_FORMULAS = {
    "A": (3, 5, 1, 1, 0),
    "C": (3, 5, 1, 1, 1),
    "D": (4, 5, 1, 3, 0),
    "E": (5, 7, 1, 3, 0),
    "F": (9, 9, 1, 1, 0),
    "G": (2, 3, 1, 1, 0),
    "H": (6, 7, 3, 1, 0),
    "I": (6, 11, 1, 1, 0),
    "J": (6, 11, 1, 1, 0),
    "K": (6, 12, 2, 1, 0),
    "L": (6, 11, 1, 1, 0),
    "M": (5, 9, 1, 1, 1),
    "N": (4, 6, 2, 2, 0),
    "O": (12, 19, 3, 2, 0),
    "P": (5, 7, 1, 1, 0),
    "Q": (5, 8, 2, 2, 0),
    "R": (6, 12, 4, 1, 0),
    "S": (3, 5, 1, 2, 0),
    "T": (4, 7, 1, 2, 0),
    "V": (5, 9, 1, 1, 0),
    "W": (11, 10, 2, 1, 0),
    "Y": (9, 9, 1, 2, 0),
}
# B, X and Z have no one mass, and are left out.
RESIDUE_MASSES = {
    residue: 12 * c + HYDROGEN * h + _N * n + _O * o + _S * s
    for residue, (c, h, n, o, s) in _FORMULAS.items()
}
RESIDUE_MASSES["U"] = RESIDUE_MASSES["C"] - _S + _SE
