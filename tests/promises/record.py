"""Record what a release stores and promises: `make release-samples REVISION=v0.2.0`.

The revision's own code writes the samples, from simulated input. They go to releases/REVISION/,
where the tests find them, and are never recorded again.
"""

import csv
import getpass
import io
import json
import math
import os
import random
import re
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from pathlib import Path

from tests.promises import surface
from tests.promises.surface import INPUTS, PLACEHOLDER, start

CLONE = Path(__file__).resolve().parents[2]
# Wide tolerances give a few hundred spectra enough decoys to fit a model to.
SEARCH = """\
runs: runs.tsv
search: {precursor_tolerance: 40 Da, fragment_tolerance: 0.4 Da, matches_per_spectrum: 1}
"""
CALIBRATE = (
    "calibrate --config inputs/search.yaml --exclude inputs/proteins.fasta --sizes 1e4,3e4 "
    "--set calibrate.replicates=1 --cores 1"
)
# Each is given its key as --out.
COMMANDS = {
    "search": "run --config inputs/search.yaml --fasta inputs/proteins.fasta --entrapment shuffled "
    "--calibration inputs/calibration.json --method rescore --fdr 10% --no-compare --no-report "
    "--exports parquet,mztab --cores 1",
    "finished": "fdr inputs/comet.pin --method tdc --fdr 5% --seed 3 --exports parquet",
    "converted.parquet": "convert inputs/comet.pin",
    "converted.tsv": "convert inputs/comet.pin",
    "everything": "fdr inputs/comet.pin inputs/msgfplus.pin --fdr 5% --groups charge --compare "
    "--entrapment-tag ENTRAP_ --entrapment-ratio 1 --no-report "
    "--exports mzidentml,mztab,pin,parquet,percolator",
}
# Only its columns and keys are kept.
LISTED = "everything"


def write_spectra(inputs, demo):
    """Two short runs out of the demo's. About half of their spectra are of the proteins kept."""
    with (demo / "truth.tsv").open() as stream:
        truth = list(csv.DictReader(stream, delimiter="\t"))
    kept = [name for name, _ in Counter(t["source"] for t in truth if t["source"]).most_common(24)]
    entries = (demo / "simulated.fasta").read_text().split(">")[1:]
    fasta = "".join(f">{entry}" for entry in entries if entry.split()[0] in kept)
    (inputs / "proteins.fasta").write_text(fasta)
    for run, name in (("simulated_1", "liver"), ("simulated_2", "heart")):
        own = sorted((t for t in truth if t["run"] == run), key=lambda t: -float(t["quality"]))
        best = {t["sequence"]: t for t in own[::-1] if t["source"] in kept}.values()
        known = [t["spectrum"] for t in best if len(t["sequence"]) % 2 == (name == "liver")]
        chosen = known[:75] + [t["spectrum"] for t in own if t["source"] not in kept][:85]
        blocks = re.findall(r"(?s)BEGIN IONS.*?END IONS\n", (demo / f"{run}.mgf").read_text())
        lines = []
        for block in blocks:
            if re.search(r"SCANS=(\d+)", block)[1] in chosen:
                peaks = [(float(a), float(b)) for a, b in re.findall(r"(?m)^(\d\S*) (\S+)", block)]
                strongest = sorted(sorted(peaks, key=lambda peak: -peak[1])[:30])
                lines += ["BEGIN IONS", *re.findall(r"(?m)^[A-Z]+=.*", block)]
                lines += [f"{mz:.1f} {height // 100 + 1:.0f}" for mz, height in strongest]
                lines.append("END IONS")
        (inputs / f"{name}.mgf").write_text("\n".join(lines) + "\n")
    (inputs / "runs.tsv").write_text("file\tsample\nliver.mgf\tone\nheart.mgf\ttwo\n")
    (inputs / "search.yaml").write_text(SEARCH)


def write_pin(path, score, sign, spectra):
    """An engine's results. Every third spectrum has a correct match, the same in each file."""
    chance = random.Random(path.name)
    lines = [f"SpecId\tLabel\tScanNr\t{score}\tdeltCn\tCharge\tPeptide\tProteins"]
    for scan in range(1, spectra + 1):
        is_correct = scan % 3 == 0
        letters = random.Random(scan if is_correct else f"{path.name} {scan}")
        peptide = "".join(letters.choices("ADEFGHLNPQSTVWY", k=9)) + "K"
        tag = "" if is_correct else chance.choice(["", "ENTRAP_", "DECOY_", "DECOY_ENTRAP_"])
        protein = f"{tag}P{letters.randrange(40 if is_correct else 120)}"
        value = sign * (-math.log(chance.random()) + is_correct * chance.gauss(6, 2))
        cells = [scan, -1 if "DECOY" in tag else 1, scan, f"{value:.2f}"]
        cells += [f"{chance.gauss(is_correct, 1):.1f}", 2 + scan % 2, f"K.{peptide}.A", protein]
        lines.append("\t".join(map(str, cells)))
    path.write_text("\n".join(lines) + "\n")


def write_samples(folder, scratch):
    inputs = folder / INPUTS
    inputs.mkdir(parents=True)
    start(scratch, "run", "--demo", "--out", "simulated", "--", "--until", "simulate_demo")
    write_spectra(inputs, scratch / "simulated/demo")
    write_pin(inputs / "comet.pin", "lnExpect", -1, 600)
    write_pin(inputs / "msgfplus.pin", "lnSpecEValue", 1, 600)
    start(folder, *CALIBRATE.split(), "--out", scratch / "calibration")
    shutil.copy(scratch / "calibration/calibration.json", inputs)
    make_anonymous(inputs, scratch)
    for out, command in COMMANDS.items():
        start(folder, *command.split(), "--out", out)


def make_anonymous(folder, scratch):
    """Take this machine's paths and names out of the files, and leave their times as they are."""
    places = {scratch / "samples": PLACEHOLDER, scratch: "/elsewhere"}
    places |= dict.fromkeys([sys.prefix, sys.base_prefix], "/python")
    for path, text in surface.text_files(folder):
        for place, neutral in places.items():
            text = text.replace(str(place), neutral)
        text = re.sub(r"(?im)^( *(?:host|user|platform|tmpdir): ).*", r"\1unknown", text)
        text = re.sub(r"tmpdir=[^\s,]+", "tmpdir=unknown", text)
        times = path.stat()
        path.write_bytes(text.encode())
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    paths = "|".join(re.escape(str(place)) for place in (*places, CLONE, Path.home() / "_"))
    names = "|".join(map(re.escape, (getpass.getuser(), socket.gethostname())))
    for path in filter(Path.is_file, folder.rglob("*")):
        content = path.read_bytes()
        assert not re.search(paths.encode(), content), f"{path} holds a path of this machine"
    for path, text in surface.text_files(folder):
        assert not re.search(rf"[/=@ ]({names})(?m:/|$)", text), f"{path} holds a name"


def pack(folder, archive):
    """An archive keeps the times and the hard links, on which reruns depend."""

    def ownerless(entry):
        return entry.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(archive, "w:xz", preset=9) as packed:
        for path in sorted(folder.iterdir()):
            packed.add(path, path.name, filter=ownerless)


def record(revision, scratch):
    release, code, folder = surface.RELEASES / revision, scratch / "code", scratch / "samples"
    if release.exists():
        sys.exit(f"{release} exists, and a promise is not recorded twice.")
    archive = subprocess.check_output(["git", "archive", revision], cwd=CLONE)
    with tarfile.open(fileobj=io.BytesIO(archive)) as source:
        source.extractall(code, filter="data")
    os.environ["PYTHONPATH"] = str(code / "src")
    sys.path.insert(0, str(code / "src"))

    write_samples(folder, scratch)
    listed = {
        "commands": COMMANDS,
        "flags": surface.flags(),
        "config_keys": surface.config_keys(),
        "rules": surface.rules(),
        "python": surface.python_names(),
        "outputs": {out: surface.outputs(folder / out) for out in COMMANDS},
    }
    shutil.rmtree(folder / LISTED)
    make_anonymous(folder, scratch)
    release.mkdir(parents=True)
    pack(folder, release / surface.SAMPLES)
    text = json.dumps(listed, indent=1)
    one_line_lists = re.sub(r"(?s)\[\n.*?\n *\]", lambda m: json.dumps(json.loads(m[0])), text)
    (release / surface.LIST).write_text(one_line_lists + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        record(sys.argv[1], Path(name).resolve())
