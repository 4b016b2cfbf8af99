from snakemake.logging import logger

from decoyflow.sources import contaminants
from decoyflow.plan.fetches import CONTAMINANT_FILE, CONVERTED_FILE, PRIDE_FILE, PROTEOME_FILE

fetches = plan.inputs.fetches
if workflow.is_main_process and plan.preview:
    logger.info("\n".join(plan.preview))


if fetches.pride:

    rule download_pride_file:
        input:
            listing=ancient(out(fetches.listing)),
            ticket=ticket("download_pride_file"),
        output:
            file=out(PRIDE_FILE),
            record=out(record_of(PRIDE_FILE)),
        log:
            out("logs/download_pride_file/{name}.log"),
        wildcard_constraints:
            name=SLUG,
        localrule: True
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(200),
            runtime=scaled(600),
        params:
            file=lambda w: fetches.download_parameters(w.name),
            step=step("download_pride_file"),
        script:
            "../../scripts/job.py"


if fetches.proteomes:

    rule download_proteome:
        input:
            ticket=ticket("download_proteome"),
        output:
            file=out(PROTEOME_FILE),
            record=out(record_of(PROTEOME_FILE)),
        log:
            out("logs/download_proteome/{name}.log"),
        wildcard_constraints:
            name=SLUG,
        localrule: True
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(1000),
            runtime=scaled(60),
        params:
            uniprot=as_given(parameters.dump(plan.settings.uniprot)),
            step=step("download_proteome"),
        script:
            "../../scripts/job.py"


if CONTAMINANT_FILE in fetches.roles:

    rule download_contaminants:
        input:
            fasta=as_given(plan.files(plan.inputs.fasta)),
            ticket=ticket("download_contaminants"),
        output:
            file=out(CONTAMINANT_FILE),
            record=out(record_of(CONTAMINANT_FILE)),
        log:
            out("logs/download_contaminants.log"),
        localrule: True
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(500),
            runtime=scaled(30),
        params:
            accessions=contaminants.usual_accessions(),
            release=plan.settings.uniprot.release,
            step=step("download_contaminants"),
        script:
            "../../scripts/job.py"


if fetches.raw:

    rule convert_raw:
        input:
            raw=lambda w: plan.file(fetches.raw[w.name]),
            ticket=ticket("convert_raw"),
        output:
            file=out(CONVERTED_FILE) if plan.exported_runs else temp(out(CONVERTED_FILE)),
            record=out(record_of(CONVERTED_FILE)),
        log:
            out("logs/convert_raw/{name}.log"),
        benchmark:
            out("logs/benchmarks/convert_raw/{name}.tsv")
        wildcard_constraints:
            name=SLUG,
        conda:
            lambda w: fetches.environment(w.name)
        resources:
            mem_mb=scaled(2000, per_mb=3),
            runtime=scaled(20, per_mb=0.03),
        params:
            vendor=lambda w: fetches.vendors[w.name],
            program=as_given(plan.settings.thermo.path),
            step=step("convert_raw"),
        script:
            "../../scripts/job.py"
