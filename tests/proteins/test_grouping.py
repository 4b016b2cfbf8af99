import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from decoyflow.columnar.links import Links
from decoyflow.proteins.grouping import find_clusters, form_groups
from tests.proteins.cases import column, experiment, infer


def test_groups_subsets_and_clusters():
    rows = [
        ("A;B;C;D", 9),  # A and B are one group, C is a subset of it and of D
        ("A;B", 8),
        ("D", 7),
        ("E", 6),
        ("F;G", 5),  # G has nothing that F or H lacks, yet is a subset of neither
        ("G;H", 5),
        ("F", 4),
        ("H", 3),
        ("B", -1),  # junk splits nothing
        ("D;E", -1),  # and joins nothing
        ("J", -2),
        ("K;L", -1),  # two that stand alone, with no peptide of their own
    ]
    table = infer(experiment(rows)).table
    assert table[["proteins", "score", "peptides", "subsets", "cluster"]].to_numpy().tolist() == [
        ["A;B", 8, 2, "C", 1],
        ["D", 7, 2, "C", 1],
        ["E", 6, 1, "", 2],
        ["F", 4, 2, "", 3],
        ["H", 3, 2, "", 3],
        ["J", -2, 1, "", 4],
    ]


def test_a_subset_does_not_take_a_peptide_from_its_group():
    assert column(infer(experiment([("A;B", 9), ("A", 2)])), "score") == {"A": 9}


def test_a_subset_that_lacks_only_another_groups_peptide_leads_too():
    result = infer(experiment([("A;B", 9), ("B;C", 8), ("C", 7)]))
    assert column(result, "subsets") == {"B;A": "", "C": ""}


def test_a_peptide_too_weak_to_carry_a_protein_does_not_split_a_group():
    rows = [("A;B", 9), ("C", 8), ("DECOY_X", 5), ("B", 4)]
    result = infer(experiment(rows), fdr=0.5)
    assert column(result, "accepted") == {"A;B": True, "C": True, "DECOY_X": False}
    assert 5 < result.diagnostics["grouping_threshold"] < 5.001


@settings(max_examples=150)
@given(st.lists(st.frozensets(st.integers(0, 5)), min_size=1, max_size=10))
def test_grouping_equals_the_definition_on_sets(sets):
    pairs = np.array([(p, i) for i, own in enumerate(sets) for p in own], dtype=int).reshape(-1, 2)
    grouping = form_groups(Links.of(*pairs.T, (6, len(sets))), np.ones(6, dtype=bool))
    heads = [
        i if not own else -1 if any(own < other for other in sets) else sets.index(own)
        for i, own in enumerate(sets)
    ]
    leaders, subsets = set(heads) - {-1}, set()
    for head in leaders:
        unique = sets[head].difference(*(sets[other] for other in leaders - {head}))
        for i in (i for i, own in enumerate(sets) if own and own < sets[head]):
            if unique and unique <= sets[i]:
                heads[i] = head
            else:
                subsets.add((head, i))
    assert grouping.head.tolist() == heads
    assert set(zip(grouping.subsets.left, grouping.subsets.right, strict=True)) == subsets


def test_clusters_equal_connected_components():
    rng = np.random.default_rng(0)
    links = Links.of(rng.integers(2000, size=3000), rng.integers(2500, size=3000), (2000, 2500))
    matrix = coo_array((np.ones(len(links.left)), (links.left, links.right)), links.shape)
    labels = connected_components(matrix.T @ matrix)[1]
    assert (find_clusters(links) == np.unique(labels, return_index=True)[1][labels]).all()
