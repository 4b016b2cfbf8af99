if plan.searching:

    rule normalize_spectra:
        input:
            spectra=lambda w: plan.file(plan.runs[w.part].file),
        output:
            spectra=f"{SPECTRA}.parquet",
            record=f"{SPECTRA}.record.json",
        log:
            out("logs/normalize_spectra/{part}.log"),
        benchmark:
            out("logs/benchmarks/normalize_spectra/{part}.tsv")
        conda:
            own_environment
        resources:
            mem_mb=scaled(600, per_mb=4),
            runtime=scaled(10, per_mb=0.02),
        params:
            run=lambda w: plan.runs[w.part].name,
            size=lambda w: plan.sizes([plan.runs[w.part].file]),
            code=code_digest("normalize_spectra"),
        script:
            "../../scripts/normalize_spectra.py"

    rule search:
        input:
            spectra=lambda w: plan.each(
                f"{SPECTRA}.parquet", part=plan.searches.parts(w.engine, w.batch)
            ),
            database=search_database(".parquet"),
            fasta=search_database(".fasta"),
        output:
            matches=directory(f"{SEARCH}.tables"),
            record=f"{SEARCH}.record.json",
        log:
            out("logs/search/{kind}/{engine}/{batch}.log"),
        benchmark:
            out("logs/benchmarks/search/{kind}/{engine}/{batch}.tsv")
        conda:
            lambda w: plan.searches.environment(w.engine)
        threads: 8
        resources:
            mem_mb=search_memory,
            runtime=scaled(30, per_mb=0.5),
        params:
            search=lambda w: plan.searches.parameters(w.engine, w.batch),
            batches=out(BATCH_FOLDER),
        script:
            "../../scripts/search.py"

    rule add_evidence:
        input:
            spectra=f"{SPECTRA}.parquet",
            searches=lambda w: plan.searches.outputs(
                f"{SEARCH}.tables".replace("{kind}", w.kind), w.part
            ),
        output:
            candidates=directory(f"{CANDIDATES}.tables"),
            record=f"{CANDIDATES}.record.json",
        log:
            out("logs/add_evidence/{kind}/{part}.log"),
        benchmark:
            out("logs/benchmarks/add_evidence/{kind}/{part}.tsv")
        conda:
            own_environment
        resources:
            mem_mb=scaled(1000, per_mb=10),
            runtime=scaled(10, per_mb=0.05),
        params:
            engines=as_given(plan.searches.names),
            search=lambda w: plan.search_parameters(w.part),
            search_set=lambda w: plan.runs[w.part].search,
            seed=plan.settings.seed,
            code=code_digest("add_evidence"),
        script:
            "../../scripts/add_evidence.py"
