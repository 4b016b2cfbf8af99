if plan.runs:

    rule normalize_spectra:
        input:
            spectra=lambda w: plan.file(plan.runs[w.part].file),
            ticket=ticket("normalize_spectra"),
        output:
            spectra=f"{NORMALIZED}.parquet",
            record=f"{NORMALIZED}.record.json",
        log:
            out("logs/normalize_spectra/{part}.log"),
        benchmark:
            out("logs/benchmarks/normalize_spectra/{part}.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=MEMORY["normalize_spectra"],
            runtime=scaled(10, per_mb=0.02),
        params:
            run=lambda w: plan.runs[w.part].name,
            step=step("normalize_spectra"),
        script:
            "../../scripts/job.py"


if plan.searching:

    rule search:
        input:
            spectra=lambda w: plan.each(
                f"{SPECTRA}.parquet", part=plan.searches_of(w.kind).parts(w.engine, w.batch)
            ),
            database=search_database(".parquet"),
            fasta=search_database(".fasta"),
            engine=engine_files,
            ticket=ticket("search"),
        output:
            matches=directory(f"{SEARCH}.tables"),
            record=f"{SEARCH}.record.json",
        log:
            out("logs/search/{kind}/{engine}/{batch}.log"),
        benchmark:
            out("logs/benchmarks/search/{kind}/{engine}/{batch}.tsv")
        conda:
            lambda w: plan.searches_of(w.kind).environment(w.engine)
        threads: 8
        resources:
            mem_mb=search_memory,
            runtime=scaled(30, per_mb=0.5),
        params:
            search=lambda w: plan.searches_of(w.kind).parameters(w.engine, w.batch),
            step=step("search"),
        script:
            "../../scripts/job.py"


# Otherwise there are other jobs for the other cores.
IS_ONE_SEARCH = plan.searching and len(plan.runs) == len(plan.kinds) == 1 and not settings.audit


if plan.runs:

    rule add_evidence:
        input:
            spectra=f"{SPECTRA}.parquet",
            searches=matches,
            database=searched_again(".parquet"),
            fasta=searched_again(".fasta"),
            ticket=ticket("add_evidence"),
        output:
            candidates=directory(f"{CANDIDATES}.tables"),
            record=f"{CANDIDATES}.record.json",
        log:
            out("logs/add_evidence/{kind}/{part}.log"),
        benchmark:
            out("logs/benchmarks/add_evidence/{kind}/{part}.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        threads: 8 if plan.second_search else 3 if IS_ONE_SEARCH else 1
        resources:
            mem_mb=evidence_memory,
            runtime=scaled(30, per_mb=0.5) if plan.second_search else scaled(10, per_mb=0.05),
        params:
            engines=lambda w: plan.searches_of(w.kind).names,
            search=lambda w: plan.search_parameters(w.part),
            run=lambda w: plan.runs[w.part].name,
            is_paired=plan.pairing,
            search_set=lambda w: plan.runs[w.part].search,
            seed=lambda w: plan.settings_of(w.kind).seed,
            second_search=as_given(plan.second_search),
            step=step("add_evidence"),
        script:
            "../../scripts/job.py"
