"""Groups, subsets and clusters. A set of proteins is known by its *head*, one of their codes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decoyflow.columnar.links import Links
from decoyflow.stats.arrays import Bools, Ints
from decoyflow.stats.hashing import mix


@dataclass(frozen=True)
class Grouping:
    """`head` is per protein: the head of the set that it leads, or -1 for a subset protein.

    `members` links every list, and `formed_by` the lists that formed the sets, to its proteins.
    `subsets` links a head to the proteins listed under it.
    """

    members: Links
    formed_by: Links
    head: Ints
    subsets: Links

    @cached_property
    def holders(self) -> Links:
        """From each list to the heads of the sets in which a leading protein has it."""
        led = self.members.where(self.head[self.members.right] >= 0)
        return Links.of(led.left, self.head[led.right], led.shape)

    @cached_property
    def owners(self) -> Links:
        """`holders`, for the lists that only one set has."""
        return self.holders.where(self.holders.counts()[self.holders.left] == 1)

    @cached_property
    def cluster(self) -> Ints:
        return find_clusters(self.formed_by)

    def all_leading(self, flag: Bools) -> Bools:
        """For each head, whether `flag` holds for every protein that leads its set."""
        return np.bincount(self.head[(self.head >= 0) & ~flag], minlength=len(flag)) == 0


def form_groups(members: Links, passes: Bools) -> Grouping:
    """Group the proteins by the lists that `passes` marks. A protein with none stands alone.

    Proteins with the same lists form a group, headed by the lowest code. A protein whose lists
    are a strict subset of another's is listed under each group that holds them all and is itself
    no subset, unless it has all the lists that are that group's own: then it leads the group too.
    """
    links = members.where(passes[members.left])
    size = members.shape[1]
    # Two different sets of lists share a 64-bit signature with probability 5e-20.
    signature = np.zeros(size, dtype=np.uint64)
    np.add.at(signature, links.right, mix(links.left.astype(np.uint64), 0))
    seen = np.flatnonzero(np.bincount(links.right, minlength=size))
    _, first, same = np.unique(signature[seen], return_index=True, return_inverse=True)
    head = np.arange(size)
    head[seen] = seen[first][same]

    inner, outer = _nested(links.where(head[links.right] == links.right))
    is_subset = np.bincount(inner, minlength=size) > 0
    inner, outer = inner[~is_subset[outer]], outer[~is_subset[outer]]
    which, protein = Links.of(head, np.arange(size), (size, size)).follow(inner)
    subsets = Links.of(outer[which], protein, (size, size))
    head[is_subset[head]] = -1

    equal = _as_good_as_head(Grouping(links, links, head, subsets))
    head[subsets.right[equal]] = subsets.left[equal]
    return Grouping(members, links, head, subsets.where(~equal))


def _as_good_as_head(grouping: Grouping) -> Bools:
    """Which of the `subsets` have every list that only their group has, if there is any.

    The head's other lists are explained by other groups, so nothing favours it over such a
    subset. To name the head alone would be an error that no decoy could count.
    """
    owners, links, subsets = grouping.owners, grouping.formed_by, grouping.subsets
    size = links.shape[1]
    owned = np.bincount(links.right[owners.first()[links.left] >= 0], minlength=size)
    return (owned[subsets.right] == owned[subsets.left]) & (owned[subsets.left] > 0)


def _nested(links: Links) -> tuple[Ints, Ints]:
    """The pairs of proteins (inner, outer) where inner's lists are a strict subset of outer's."""
    sizes = np.bincount(links.right, minlength=links.shape[1])
    starts = np.cumsum(sizes) - sizes
    rarest_first = links.left[np.lexsort((links.counts()[links.left], links.right))]
    seen = np.flatnonzero(sizes)
    which, outer = links.follow(rarest_first[starts[seen]])
    inner = seen[which]
    larger = sizes[outer] > sizes[inner]
    inner, outer = inner[larger], outer[larger]
    nested = np.ones(len(inner), dtype=bool)
    pending, checked = np.arange(len(inner)), 1
    while len(pending := pending[nested[pending] & (sizes[inner[pending]] > checked)]):
        lists = rarest_first[starts[inner[pending]] + checked]
        nested[pending] = links.holds(lists, outer[pending])
        checked += 1
    return inner[nested], outer[nested]


def find_clusters(links: Links) -> Ints:
    """For each protein, the lowest code among the proteins connected to it by shared lists."""
    root = np.arange(links.shape[1])
    one, other = links.first()[links.left], links.right
    while (apart := root[one] != root[other]).any():
        one, other = root[one[apart]], root[other[apart]]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(root, higher := root[root]):
            root = higher
    return root
