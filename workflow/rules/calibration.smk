if design:
    CALIBRATION_DATABASE = out("work/calibration/databases/{database}")
    CALIBRATION_SEARCH = out("work/calibration/searches/{engine}/{database}")
    KNOWN_PROTEINS = out("known_proteins.json")

    rule calibration:
        input:
            out("calibration.json"),
            out("calibration_plots"),

    rule sample_spectra:
        input:
            spectra=plan.each(f"{SPECTRA}.parquet", part=plan.parts),
            ticket=ticket("sample_spectra"),
        output:
            spectra=out("work/calibration/spectra.parquet"),
            record=out("work/calibration/spectra.record.json"),
        log:
            out("logs/sample_spectra.log"),
        benchmark:
            out("logs/benchmarks/sample_spectra.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(800, per_mb=8, most=4000),
            runtime=scaled(10, per_mb=0.01),
        params:
            runs=as_given([plan.runs[part].name for part in plan.parts]),
            spectra=design.settings.spectra,
            seed=plan.settings.seed,
            step=step("sample_spectra"),
        script:
            "../../scripts/job.py"

    rule build_random_database:
        input:
            exclude=as_given(plan.files(design.settings.exclude)),
            ticket=ticket("build_random_database"),
        output:
            fasta=temp(f"{CALIBRATION_DATABASE}.fasta"),
            record=f"{CALIBRATION_DATABASE}.record.json",
        log:
            out("logs/build_random_database/{database}.log"),
        benchmark:
            out("logs/benchmarks/build_random_database/{database}.tsv")
        wildcard_constraints:
            database=r"random-\d+-\d+",
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(600, per_mb=30),
            runtime=lambda w, attempt: attempt * (10 + design.random[w.database][0] // 10**8),
        params:
            database=lambda w: design.random_parameters(w.database),
            step=step("build_random_database"),
        script:
            "../../scripts/job.py"

    rule calibration_search:
        input:
            spectra=rules.sample_spectra.output.spectra,
            fasta=f"{CALIBRATION_DATABASE}.fasta",
            database=f"{CALIBRATION_DATABASE}.record.json",
            engine=engine_files,
            ticket=ticket("calibration_search"),
        output:
            hits=f"{CALIBRATION_SEARCH}.parquet",
            record=f"{CALIBRATION_SEARCH}.record.json",
        log:
            out("logs/calibration_search/{engine}/{database}.log"),
        benchmark:
            out("logs/benchmarks/calibration_search/{engine}/{database}.tsv")
        wildcard_constraints:
            database=SLUG,
        conda:
            lambda w: plan.searches.environment(w.engine)
        threads: 8
        resources:
            mem_mb=design.memory_mb,
            runtime=scaled(30, per_mb=0.5),
        params:
            search=lambda w: design.search_parameters(w.engine),
            step=step("calibration_search"),
        script:
            "../../scripts/job.py"

    rule fit_calibration:
        input:
            spectra=rules.sample_spectra.output.spectra,
            hits=design.searches(f"{CALIBRATION_SEARCH}.parquet", design.random),
            searches=design.searches(f"{CALIBRATION_SEARCH}.record.json", design.random),
            records=[
                *plan.each(f"{SPECTRA}.record.json", part=plan.parts),
                rules.sample_spectra.output.record,
                *plan.each(f"{CALIBRATION_DATABASE}.record.json", database=design.random),
            ],
            ticket=ticket("fit_calibration"),
        output:
            calibration=out("calibration.json"),
        log:
            out("logs/fit_calibration.log"),
        benchmark:
            out("logs/benchmarks/fit_calibration.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(600, per_mb=10),
            runtime=scaled(10),
        params:
            search=as_given(design.search),
            notes=as_given(plan.notes.to_json()),
            step=step("fit_calibration"),
        script:
            "../../scripts/job.py"

    rule draw_calibration:
        input:
            calibration=rules.fit_calibration.output.calibration,
            known=[KNOWN_PROTEINS] if design.real else [],
            ticket=ticket("draw_calibration"),
        output:
            plots=directory(out("calibration_plots")),
        log:
            out("logs/draw_calibration.log"),
        benchmark:
            out("logs/benchmarks/draw_calibration.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(600),
            runtime=scaled(10),
        params:
            step=step("draw_calibration"),
        script:
            "../../scripts/job.py"


if design and design.real:

    rule build_check_database:
        input:
            exclude=as_given(plan.files(design.settings.exclude)),
            background=as_given(plan.files(design.settings.background)),
            homologs=as_given(plan.files(design.homologs)),
            ticket=ticket("build_check_database"),
        output:
            fasta=temp(f"{CALIBRATION_DATABASE}.fasta"),
            record=f"{CALIBRATION_DATABASE}.record.json",
        log:
            out("logs/build_check_database/{database}.log"),
        benchmark:
            out("logs/benchmarks/build_check_database/{database}.tsv")
        wildcard_constraints:
            database="|".join(REAL_DATABASES),
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(600, per_mb=30),
            runtime=scaled(10, per_mb=0.1),
        params:
            database=lambda w: design.real_parameters(w.database),
            step=step("build_check_database"),
        script:
            "../../scripts/job.py"

    rule check_known_proteins:
        input:
            calibration=rules.fit_calibration.output.calibration,
            exclude=as_given(plan.files(design.settings.exclude)),
            hits=design.searches(f"{CALIBRATION_SEARCH}.parquet", design.real),
            searches=design.searches(f"{CALIBRATION_SEARCH}.record.json", design.real),
            records=plan.each(f"{CALIBRATION_DATABASE}.record.json", database=design.real),
            ticket=ticket("check_known_proteins"),
        output:
            record=KNOWN_PROTEINS,
        log:
            out("logs/check_known_proteins.log"),
        benchmark:
            out("logs/benchmarks/check_known_proteins.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(600, per_mb=30),
            runtime=scaled(10),
        params:
            step=step("check_known_proteins"),
        script:
            "../../scripts/job.py"
