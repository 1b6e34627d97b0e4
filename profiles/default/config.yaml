# Snakemake reads this by itself, so `snakemake --cores N` and `./run` behave alike.

# An interrupted run resumes. src/study/build/locks.py keeps two live runs apart.
rerun-incomplete: true
nolock: true
# A newer file with the same content reruns nothing, however large it is.
max-checksum-file-size: 100GB
# Every job takes one core, so following the priorities is all there is to solve.
scheduler: greedy
show-failed-logs: true
