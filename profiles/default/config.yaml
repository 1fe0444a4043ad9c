keep-going: true
# Outputs appear whole or not at all, so what a killed run left unfinished is simply made again.
rerun-incomplete: true
# The default scheduler starts a solver for each choice, which takes longer than many jobs.
scheduler: greedy
