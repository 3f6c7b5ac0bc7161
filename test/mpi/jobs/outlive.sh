#!/bin/sh
# Runs a rank, and notes its output and its exit code beside the job's input. A launcher kills all ranks when the first
# fails, so this hides the exit until every rank has ended by itself, and the test knows that none was killed.
rank="${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"
"$NODE" "$@" >"$2.$rank.output" 2>&1
echo $? >"$2.$rank.code"
for other in 0 1 2 3; do
  until [ -s "$2.$other.code" ]; do sleep 0.1; done
done
# The launcher's own connections cross the link too.
[ "$rank" != 2 ] || "$NODE" -e "import('./test/mpi/links.js').then(({ mend }) => mend(2))"
