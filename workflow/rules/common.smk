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
    search_path = filter(None, [sys.path[0], os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join(search_path))

from decoyflow.io.errors import MARK, DecoyflowError
from decoyflow.io.names import SLUG, slug
from decoyflow.plan import parameters
from decoyflow.launch.cluster import check_paths, leave_outputs_unconfirmed
from decoyflow.plan.code import code_digest
from decoyflow.launch.failures import causes
from decoyflow.plan.inputs import DEMO_FASTA, DEMO_SPECTRA
from decoyflow.plan.layout import Plan, settings_of
from decoyflow.plan.resources import megabytes, scaled
from decoyflow.plan.searches import BATCH_FOLDER

if workflow.remote_exec:
    leave_outputs_unconfirmed()

STARTED = time.time()
IS_MODULE = not workflow.modifier.is_main_snakefile()
if not IS_MODULE and not workflow.configfiles and (CLONE / "config/config.yaml").exists():

    configfile: CLONE / "config/config.yaml"


USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
try:
    settings = settings_of(config, [] if IS_MODULE else workflow.configfiles)
    if not {"--lint", "--list-rules"}.isdisjoint(sys.argv):
        # The rules can be read on a machine that has no engine.
        settings = settings.model_copy(update={"engines": ()})
    plan = Plan(settings, conda=USES_CONDA)
    out = plan.path
    LOGS = out("logs")
except DecoyflowError as error:
    raise WorkflowError(str(error)) from None

DATABASE = out("databases/{search_set}/{kind}")
SPECTRA = out("work/spectra/{part}")
SEARCH = out("work/searches/{kind}/{engine}/{batch}")
CANDIDATES = out("work/candidates/{kind}/{part}")
SURVEY = out("work/survey.json")
WINNERS = out("work/winners/{kind}/{part}")
CONCLUSION = out("work/conclusions/{kind}.json")


wildcard_constraints:
    search_set=SLUG,
    kind=r"[a-z-]+",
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


onerror:
    for cause in causes(Path(LOGS), STARTED):
        sys.stderr.write(f"{MARK}{cause}\n")


def own_environment(wildcards):
    """Only engines have conda environments. Other rules run where decoyflow is installed."""
    return None


def as_given(value):
    """A parameter that Snakemake must not search for wildcards."""
    return lambda wildcards: value


def survey(wildcards):
    return [] if plan.searching else SURVEY


def all_candidates(kind):
    return plan.each(f"{CANDIDATES}.tables", kind=[kind], part=plan.parts)


def search_memory(wildcards, input, attempt):
    search_set = plan.searches.search_set(wildcards.engine, wildcards.batch)
    residues = int(megabytes([input.fasta]) * 2**20)
    return 2 ** (attempt - 1) * plan.searches.memory_mb(wildcards.engine, search_set, residues)


def search_database(suffix):
    def database(wildcards):
        search_set = slug(plan.searches.search_set(wildcards.engine, wildcards.batch))
        return plan.each(DATABASE + suffix, search_set=[search_set], kind=[wildcards.kind])[0]

    return database


def records(wildcards):
    """The conclusions, the headline's first, then what every earlier job noted."""
    patterns = [CONCLUSION, f"{CANDIDATES}.record.json", f"{WINNERS}.record.json"]
    found = [path for p in patterns[:1] for path in plan.each(p, kind=plan.kinds)]
    found += plan.each(f"{DATABASE}.record.json", kind=plan.kinds, search_set=plan.database_sets)
    found += plan.each(f"{SPECTRA}.record.json", part=sorted(plan.runs))
    for kind in plan.kinds:
        found += plan.searches.outputs(f"{SEARCH}.record.json".replace("{kind}", kind))
        for pattern in patterns[1:]:
            found += plan.each(pattern, kind=[kind], part=plan.parts)
    return found + ([] if plan.searching else [SURVEY])


def every_step(wildcards):
    """Snakemake does not miss a removed file while those made from it exist. A step that was
    killed while being repeated would then never be finished.
    """
    if out("summary.json") not in plan.targets:
        return []
    return records(wildcards) + plan.each(out("work/models/{kind}.json"), kind=plan.kinds)
