"""Searching run after run against the peptides of one FASTA."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON
from decoyflow.columnar.psms import TWIN_OF, Origin, PsmTable
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.database.residues import BREAK
from decoyflow.engines.builtin import kernel
from decoyflow.engines.builtin.peptides import LETTER_KEYS, PLAIN_MASSES, digest, spread
from decoyflow.engines.builtin.significance import surprise
from decoyflow.engines.shared.base import PEPTIDE_COLUMNS, TWIN, Task, fragment_daltons
from decoyflow.engines.shared.queries import Queries
from decoyflow.engines.shared.sites import Sites
from decoyflow.engines.shared.spelling import Speller
from decoyflow.spectra.model import offsets_of
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.hashing import mix

# What the ions of a pair of series add to their residues. z is the radical z•.
_SERIES = {"b": (0.0, 18.010565), "c": (17.026549, 1.991841)}
_FINEST_BIN_DA = 0.0005
_QUERIES_AT_ONCE = 100
_SPARE = 2


def rules_of(search: SearchSettings, twins: int, seed: int) -> kernel.Rules:
    sites, rule = Sites(search), search.rule
    sides = {cut.after for cut in rule.cuts} if rule else {True}
    cuts_after = any(sides)
    # Where cuts lie on both sides of their residues, no blocker moves at all.
    fixed = rule.residues + rule.blockers * (len(sides) > 1) if rule else ""
    terminal = [site for site in sites.fixed + sites.variable if site.end]
    roles = np.zeros(256, np.uint8)
    for role, letters in {
        kernel.SITE: fixed,
        kernel.BLOCKER: rule.blockers if rule else "",
        kernel.FIRST: "M" + "".join(site.residue for site in terminal if site.end == "N"),
        kernel.LAST: "".join(site.residue for site in terminal if site.end == "C"),
    }.items():
        roles[list(letters.encode())] |= role
    roles |= kernel.LAST if cuts_after else kernel.FIRST
    width, unit = parse_tolerance(search.fragment_tolerance)
    bin_da = max(fragment_daltons(search) / (4 if unit == "Da" else 8), _FINEST_BIN_DA)
    series = np.array([_SERIES[name] for name in search.ions if name in _SERIES])
    return kernel.Rules(
        twins=twins,
        seed=mix(np.array([seed], np.uint64), 0)[0],
        letter_keys=LETTER_KEYS,
        roles=roles,
        cuts_after=cuts_after,
        tolerance_da=width * (unit == "Da"),
        tolerance_share=width * (unit == "ppm") / 1e6,
        bin_da=bin_da,
        series=kernel.units(series, bin_da),
        proton=PROTON,
    )


class BuiltinSearcher:
    def __init__(self, task: Task) -> None:
        self._task, self._speller = task, Speller(task.search)
        packed = re.sub(rb">.*", b"*", task.fasta.read_bytes()).replace(b"\n", b"") + b"*"
        text = np.frombuffer(packed, np.uint8)
        self._breaks = np.flatnonzero(text == BREAK)
        self._digest = digest(text, task.search)
        self._rules = rules_of(task.search, task.decoys * (task.decoys > 1), task.seed)

    def __call__(self, queries: Queries) -> PsmTable:
        peptides, task = self._digest.peptides, self._task
        shape = len(queries), task.search.matches_per_spectrum + _SPARE
        found = kernel.Found(
            xcorr=np.full(shape, -np.inf),
            form=np.zeros(shape, np.int32),
            twin=np.zeros(shape, np.int32),
            order=np.zeros((*shape, peptides.length.max(initial=1)), np.uint8),
            candidates=np.zeros(len(queries), np.int64),
            null=np.zeros((len(queries), len(kernel.BOND_VALUES)), np.int32),
        )
        batch, met = self._batch(queries), np.zeros(len(peptides.key), np.uint8)
        chunks = np.array_split(np.argsort(queries.mass), len(queries) // _QUERIES_AT_ONCE + 1)
        with ThreadPoolExecutor(task.threads) as pool:
            for work in [
                pool.submit(kernel.search, peptides, self._rules, batch, chunk, found, met)
                for chunk in chunks
            ]:
                work.result()
        if (met == 2).any():
            task.notes.info(
                "too-few-twins",
                f"Peptides whose residues cannot be shuffled into {task.decoys} decoys of their "
                "own were not searched, since a chance match to them would be undercounted. They "
                "are short or repetitive.",
            )
        kept = np.isfinite(found.xcorr)
        query, xcorr = np.nonzero(kept)[0], found.xcorr[kept]
        frame = self._describe(found.form[kept], found.twin[kept], found.order[kept])
        bonds = frame["sequence"].str.len().to_numpy() - 1
        frame = frame.assign(
            query=query,
            score=surprise(xcorr, bonds, query, found.null, kernel.BOND_VALUES),
            xcorr=xcorr,
            scored_candidates=found.candidates[query].astype(np.float64),
        )
        return PsmTable(frame, Origin("builtin", "significance"))

    def _batch(self, queries: Queries) -> kernel.Batch:
        search, mass, spectra = self._task.search, self._digest.mass, queries.spectra
        width, unit = parse_tolerance(search.precursor_tolerance)
        centre = queries.mass[:, None] - NEUTRON * np.unique(search.isotope_errors)[::-1]
        low, high = centre - width, centre + width
        if unit == "ppm":
            low, high = centre / (1 + width / 1e6), centre / max(1 - width / 1e6, 1e-9)
        first, end = np.searchsorted(mass, low), np.searchsorted(mass, high, "right")
        first[:, 1:] = np.maximum(first[:, 1:], end[:, :-1])  # wide windows overlap
        return kernel.Batch(
            mz=np.array(spectra.mz, np.float64),
            intensity=np.array(spectra.intensity, np.float32),
            peaks=np.column_stack([spectra.offsets[queries.row], spectra.offsets[queries.row + 1]]),
            charge=np.array(queries.charge, np.int64),
            heaviest=np.clip(high[:, -1], 0, mass[-1] if len(mass) else 0),
            slices=np.stack([first, np.maximum(first, end)], axis=2),
        )

    def _describe(self, form: Ints, twin: Ints, order: Ints) -> pd.DataFrame:
        """The peptide columns of each match. A twin has its target's proteins."""
        peptides, twins = self._digest.peptides, self._rules.twins
        forms, of_match = np.unique(form, return_inverse=True)
        sequence, positions = peptides.sequence[forms], np.arange(order.shape[1])
        length = peptides.length[sequence]
        inside = positions < length[:, None]
        letters = peptides.text.take(peptides.start[sequence][:, None] + positions, mode="clip")
        masses = np.zeros((len(forms), len(positions) + 2))
        kernel.weigh_all(peptides, forms, masses)
        ends = np.column_stack([masses[:, 0], masses[np.arange(len(forms)), length + 1]])
        letters, shifts = letters * inside, (masses[:, 1:-1] - PLAIN_MASSES[letters]) * inside
        frame = self._spelled(letters, shifts, ends).assign(proteins=self._proteins(sequence))
        frame = frame.astype(PEPTIDE_COLUMNS).take(of_match).reset_index(drop=True)
        if twins:
            rows, target = np.flatnonzero(twin), of_match[twin > 0]
            moved = target[:, None], np.where(inside[target], order[rows], positions)
            spelled = self._spelled(letters[moved], shifts[moved], ends[target]).set_axis(rows)
            frame[TWIN], frame[TWIN_OF] = twin, frame["peptide"].where(twin > 0, "")
            for name in "peptide", "sequence":
                frame[name] = frame[name].mask(twin > 0, spelled[name]).astype("str")
        return frame

    def _spelled(self, letters: Ints, shifts: Floats, ends: Floats) -> pd.DataFrame:
        """From rows of letters and their modifications' masses, padded with zeros."""
        padded = np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")
        sequences = padded.ravel().astype(str).tolist()
        spelled, variable = list(sequences), np.zeros(len(sequences))
        slots = np.column_stack([ends[:, 0], shifts, ends[:, 1]])
        rows, slot = np.nonzero(np.abs(slots) > 1e-6)
        listed: dict[int, list[tuple[int, float]]] = {}
        for row, *shift in zip(*(x.tolist() for x in (rows, slot, slots[rows, slot])), strict=True):
            listed.setdefault(row, []).append((shift[0], shift[1]))
        for row, own in listed.items():
            spelled[row], variable[row] = self._speller.spell(sequences[row], own) or ("", np.nan)
        return pd.DataFrame(
            {"peptide": spelled, "sequence": sequences, "variable_modifications": variable}
        )

    def _proteins(self, sequence: Ints) -> list[str]:
        bounds = self._digest.bounds
        counts = bounds[sequence + 1] - bounds[sequence]
        places = self._digest.places[spread(bounds[sequence], counts)[1]]
        names = [f"p{entry}" for entry in (np.searchsorted(self._breaks, places) - 1).tolist()]
        edges = offsets_of(counts).tolist()
        return [";".join(names[edges[row] : edges[row + 1]]) for row in range(len(sequence))]
