#!/bin/sh
# Snakemake runs a job's script with bin/python if the environment has one, and that Python lacks
# our libraries. It is here only for the wrapper of MS-GF+, which now calls it as python3.
set -eu
cd "$CONDA_PREFIX/bin"
[ -e python ] || exit 0
mv msgf_plus msgf_plus.wrapper
cat > msgf_plus <<'END'
#!/bin/sh
exec "${0%/*}/python3" "$0.wrapper" "$@"
END
chmod +x msgf_plus
rm python
