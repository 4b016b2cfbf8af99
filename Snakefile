include: "workflow/Snakefile"


# An included file's default target is dropped, which would leave nothing to do.
workflow.default_target = "all"
