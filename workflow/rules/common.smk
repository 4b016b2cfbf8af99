import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

CLONE = Path(workflow.current_basedir.join("../..").get_path_or_uri(secret_free=True)).resolve()
if getattr(find_spec("decoyflow"), "origin", None) is None:
    # A clone in which only the dependencies are installed.
    sys.path.insert(0, str(CLONE / "src"))

from decoyflow.config.database import MANY
from decoyflow.io.errors import MARK, DecoyflowError, describe
from decoyflow.io.files import read_json
from decoyflow.io.names import SLUG, slug
from decoyflow.launch.cluster import check_paths, lift_rate_limit
from decoyflow.launch.failures import causes
from decoyflow.plan import parameters
from decoyflow.plan.calibrating import REAL_DATABASES, Design, Use
from decoyflow.plan.co_isolation import second_search_mb
from decoyflow.plan.configs import names_data, settings_of, spellings
from decoyflow.plan.fetches import record_of
from decoyflow.plan.inputs import DEMO_FASTA, DEMO_SPECTRA
from decoyflow.plan.layout import Plan
from decoyflow.plan.measuring import Measuring
from decoyflow.plan.resources import MEMORY, megabytes, scaled
from decoyflow.plan.steps import describe_job
from decoyflow.plan.tickets import Tickets
from decoyflow.provenance.lock import LOCK
from decoyflow.results.closing import show_summary
from decoyflow.results.exclusive import HELD
from decoyflow.results.ledger import ACCEPTED, TABLES

STARTED = time.time()
IS_MODULE = not workflow.modifier.is_main_snakefile()
# Another workflow's rules may make our inputs.
IS_PART = IS_MODULE or CLONE not in Path(workflow.main_snakefile).resolve().parents
DEMO_CONFIG = CLONE / "config/config.yaml"
if not (IS_MODULE or workflow.configfiles or names_data(config)) and DEMO_CONFIG.exists():

    configfile: DEMO_CONFIG


USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
try:
    settings = settings_of(config, workflow.configfiles, module=IS_MODULE)
    plan = Plan(settings, conda=USES_CONDA, upstream=list(spellings(config)) if IS_PART else None)
    out = plan.path
    LOGS = out("logs")
    design = Design(plan) if plan.settings.calibrate.exclude else None
    calibration_use = Use(plan)
    measuring = Measuring(plan)
except DecoyflowError as error:
    raise WorkflowError(str(error)) from None
tickets = Tickets(plan)

DATABASE = out("databases/{search_set}/{kind}")
NORMALIZED = out("work/spectra/{part}")
SPECTRA = out("work/corrected/{part}") if measuring.is_due else NORMALIZED
SEARCH = out("work/searches/{kind}/{engine}/{batch}")
CANDIDATES = out("work/candidates/{kind}/{part}")
READ = out("work/results/{kind}/{part}") if plan.pairing else CANDIDATES
PAIRED = out("work/paired/{part}")
PAIRING = out("work/pairing.json")
SURVEY = out("work/survey.json")
CHOICE = out(".decoyflow/decoys_per_target.json")
WINNERS = out("work/winners/{kind}/{part}")
PARTITION = out("work/partitions/{kind}/{partition}.tables")
CONCLUSION = out("work/conclusions/{kind}.json")
REPLICATE = out("work/replicates/{kind}.json")


wildcard_constraints:
    search_set=SLUG,
    kind=r"[a-z0-9-]+",
    engine=SLUG,
    batch=SLUG,
    part=SLUG,


onstart:
    if workflow.non_local_exec:
        files = [f for job in workflow.dag.needrun_jobs() for f in job.input]
        try:
            check_paths(Path.cwd(), [CLONE, *workflow.configfiles, *files])
        except DecoyflowError as error:
            raise WorkflowError(f"{MARK}{error}") from None


onsuccess:
    tickets.release.close()
    if HELD not in os.environ and any(job.name == "publish" for job in workflow.dag.jobs):
        if Path(out("summary.json")).exists():
            show_summary(plan.settings.out)


onerror:
    tickets.release.close()
    for cause in causes(Path(LOGS), STARTED):
        sys.stderr.write(f"{MARK}{cause}\n")


def ticket(name, **undeclared):
    """The input that makes an outdated job run again. See `decoyflow.plan.tickets`."""

    def issue(wildcards):
        try:
            job = name, getattr(rules, name), wildcards
            if not workflow.is_main_process:
                return tickets.issued(*job)
            will_run = workflow.execution_settings is not None and not workflow.dryrun
            if will_run:
                lift_rate_limit(workflow.scheduling_settings)
            tickets.guard(*job, undeclared, will_run=will_run)
            return tickets.issue(*job, has_begun=workflow.scheduler is not None)
        except (DecoyflowError, OSError) as error:
            # Snakemake would bury any other exception in a traceback.
            sys.exit(f"{MARK}{describe(error)}")

    return issue


def step(name):
    """Which job this is. Snakemake leaves out of its records a parameter that takes `input`."""
    return lambda wildcards, input: describe_job(name, getattr(rules, name), wildcards, plan.given)


def as_given(value):
    """A parameter that Snakemake must not search for wildcards."""
    return lambda wildcards: value


def survey(wildcards):
    """Results are conformed to it as they are loaded, unless pairing has done that."""
    return [] if plan.runs else SURVEY


def matches(wildcards):
    """What one run's evidence is added to."""
    if plan.pairing:
        return plan.each(f"{PAIRED}.tables", part=[wildcards.part])
    pattern = f"{SEARCH}.tables".replace("{kind}", wildcards.kind)
    return plan.searches_of(wildcards.kind).outputs(pattern, wildcards.part)


def all_candidates(kind):
    return plan.each(f"{CANDIDATES}.tables", kind=[kind], part=plan.parts_of(kind))


def database_memory(wildcards, input, attempt):
    return int(plan.growth(wildcards.kind) * MEMORY["build_database"](wildcards, input, attempt))


def search_memory(wildcards, input, attempt):
    search_set = plan.searches_of(wildcards.kind).search_set(wildcards.engine, wildcards.batch)
    residues = int(megabytes([input.fasta]) * 2**20)
    needed = plan.searches_of(wildcards.kind).memory_mb(wildcards.engine, search_set, residues)
    return 2 ** (attempt - 1) * needed


def search_database(suffix):
    def database(wildcards):
        search_set = slug(
            plan.searches_of(wildcards.kind).search_set(wildcards.engine, wildcards.batch)
        )
        return plan.each(DATABASE + suffix, search_set=[search_set], kind=[wildcards.kind])[0]

    return database


def searched_again(suffix):
    """The run's database, if it is searched for co-isolated peptides."""

    def database(wildcards):
        sets = [slug(plan.runs[wildcards.part].search)] * bool(plan.second_search)
        return plan.each(DATABASE + suffix, search_set=sets, kind=[wildcards.kind])

    return database


def evidence_memory(wildcards, input, attempt):
    search = second_search_mb(plan.settings, plan.runs[wildcards.part].search, input.fasta)
    return scaled(1000 + search, per_mb=10)(wildcards, input, attempt)


def engine_files(wildcards):
    engine = plan.searches_of(wildcards.get("kind", "")).engines[wildcards.engine]
    return plan.files(engine.options.files)


def decoys_per_target():
    if plan.chooses_decoys and plan.many:
        return read_json(Path(checkpoints.choose_decoys.get().output.record))["decoys_per_target"]
    return plan.settings.decoys_per_target if plan.many else 1


def many(wildcards):
    """The kind with many decoys, if it is due. It then comes before the ordinary ones."""
    return [MANY] * (decoys_per_target() > 1)


def headline(wildcards):
    return (many(wildcards) or plan.kinds)[0]


def records(kinds):
    """The conclusions, then what every earlier job of these kinds noted."""
    found = plan.each(CONCLUSION, kind=kinds)
    found += plan.each(f"{DATABASE}.record.json", kind=kinds, search_set=plan.database_sets)
    for kind in kinds:
        if plan.pairing:
            found += plan.each(f"{READ}.record.json", kind=[kind], part=plan.reads)
            found.append(PAIRING)
        found += plan.searches_of(kind).outputs(f"{SEARCH}.record.json".replace("{kind}", kind))
        for pattern in (CANDIDATES, WINNERS):
            found += plan.each(f"{pattern}.record.json", kind=[kind], part=plan.parts)
    return found
