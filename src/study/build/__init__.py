"""The machinery behind the Snakemake rules: what reruns, how a job starts, and LaTeX."""
