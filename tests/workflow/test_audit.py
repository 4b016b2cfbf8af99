"""`--audit`: replicates beside an untouched headline."""

import pytest

from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import Settings
from decoyflow.demo.experiment import write_demo
from decoyflow.plan.layout import Plan
from decoyflow.plan.replicates import sample_runs
from decoyflow.report.page import write_report
from tests.helpers import decoyflow, jobs_in, refused, summary, table

MANY_1 = "audit-1-many-shuffled"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit")
    write_demo(folder, seed=2, runs=2, spectra=150, proteins=60)
    return {"spectra": sorted(folder.glob("*.mgf")), "fasta": [f"{folder}/simulated.fasta"]}


def test_replicates_repeat_the_headlines_search_and_leave_it_alone(inputs, tmp_path, capsys):
    words = ["run", "--spectra", inputs["spectra"][0], "--fasta", *inputs["fasta"]]
    words += ["--engines", "builtin", "--no-compare", "--no-report", "--out", tmp_path]
    decoyflow(*words, "--audit", "1", "--entrapment-ratio", "2", "--cores", "2")
    found, said = summary(tmp_path), capsys.readouterr().out
    assert [path.name for path in tmp_path.glob("work/searches/audit*")] == [MANY_1]
    assert not list(tmp_path.glob("variants/audit*")) and not table(tmp_path)["is_entrapment"].any()
    for test in found["audit"]["entrapment"].values():
        assert test["replicates"] == 1 and test["ratio"] == pytest.approx(2, abs=0.05)
        assert test["at_5_percent"]["originals"] >= test["originals"] > 10
    assert "Entrapment audit, 1 replicate: " in said and "With 95% confidence" in said
    assert not any("entrapment_ratio" in warning for warning in found["warnings"])
    write_report(tmp_path, drawn := tmp_path / "drawn")
    page = (drawn / "report.html").read_text(encoding="utf-8")
    assert "was repeated in 1 replicate, each" in page and 'id="figure-entrapment"' in page
    assert page.index('id="bound"') < page.index('id="checks"')

    decoyflow(*words, "--dry-run")
    assert jobs_in("".join(capsys.readouterr())) == {"publish": 1}
    decoyflow(*words, "--audit", "3", "--entrapment-ratio", "2", "--dry-run")
    jobs = jobs_in("".join(capsys.readouterr()))
    assert (jobs["search"], jobs["audit_replicate"]) == (2, 2) and "estimate_error" not in jobs


def test_a_replicate_searches_its_sample_and_leaves_the_headlines_batches(inputs, tmp_path):
    plan = Plan(Settings(**inputs, out=tmp_path, engines=["builtin"], audit=1, audit_runs=1))
    (part,) = plan.parts_of(MANY_1)
    told = plan.searches_of(MANY_1).parameters("builtin", part)
    assert (told["runs"], told["decoys"], told["remember"]) == ([part], 50, False)
    assert told["seed"] != 1 and len(plan.parts_of("many-shuffled")) == 2


def test_a_replicate_has_the_headlines_engines_and_a_seed_of_its_own(inputs, tmp_path):
    def told(kind, **settings):
        plan = Plan(Settings(**inputs, out=tmp_path, engines=["builtin"], **settings))
        return plan.database_parameters("default", kind), plan.experiment(kind)

    assert told("reversed") == told("reversed", audit=3, entrapment_ratio=4)
    first, second = (told(f"audit-{number}-reversed", audit=2) for number in (1, 2))
    assert first == told("audit-1-reversed", audit=9)
    assert len({1, first[0]["seed"], second[0]["seed"]}) == 3
    assert (first[0]["kind"], first[0]["shuffled_entrapment"]) == ("reversed", 1)
    assert not first[1]["settings"]["compare"]


def test_the_sample_follows_the_seed_and_has_every_search_set():
    runs = [Run(f"r{n}", f"r{n}.mgf", "", "", "rare" if n == 7 else "usual") for n in range(50)]
    drawn = set(sample_runs(runs, 8, seed=1))
    assert len(drawn) == 8 and runs[7] in drawn
    assert drawn == set(sample_runs(runs[::-1], 8, seed=1)) != set(sample_runs(runs, 8, seed=2))
    assert len(sample_runs(runs, 1, seed=1)) == 2


def test_what_cannot_be_audited_is_refused(inputs, tmp_path, capsys):
    spectra, out = inputs["spectra"][0], ("--out", tmp_path)
    assert "searches the spectra again" in refused(
        capsys, "run", "--results", spectra, "--audit", *out
    )
    assert "at most 50" in refused(
        capsys, "run", "--demo", "--audit", "--entrapment-ratio", 51, *out
    )
    assert Settings(audit=True).audit == 10
