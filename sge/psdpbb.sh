#!/bin/bash
# PSDPBB on cvxopt: the diagonal relaxation, sensitivity branching and multisection.
# It solves the instances in inputs/, smallest first, for at most 60 s each, and
# writes HDF5 files to results/. Submit it from the root of the clone:
#
#   qsub sge/psdpbb.sh
#   qsub -pe mpich 4 sge/psdpbb.sh [INSTANCE...] [options of hpcqp solve]
#
# Submitted again with as many ranks, it carries on where it stopped. See docs/clusters.md.
# Written by scripts/write_job_scripts.py; to change it for your site, edit a copy.
#$ -S /bin/bash
#$ -V
#$ -j y
#$ -cwd
# USR1 comes at s_rt and before a suspension, and USR2 before a deletion.
#$ -l s_rt=0:59:00,h_rt=1:00:00
#$ -notify
#$ -r y
# Refuse a job that no queue could ever run.
#$ -w e
#$ -N psdpbb

job_id=${JOB_ID:-}
[ "${SGE_TASK_ID:-undefined}" = undefined ] || job_id=$job_id.$SGE_TASK_ID

say() { echo "job: $*" >&2; }
announce() { say "started $job_id on $HOSTNAME with $ranks rank(s), $(date)"; }
fail() { echo "error: $*" >&2; exit 1; }

# Whatever the signal, the solver is sent USR1: it then writes its checkpoints and stops.
stop_reason='' solver=''
stop() {
    [ "$stop_reason" = cancelled ] || stop_reason=$1
    signalled=yes
    [ -z "$solver" ] || kill -USR1 "$solver" 2>/dev/null
    say "$1; stopping"
}
trap 'stop warned' USR1 XCPU
trap 'stop cancelled' TERM INT HUP USR2

requeue() {
    [ -z "$job_id" ] || exit 99
}

most_requeues=5
state_folder=results
ranks=${NSLOTS:-1}
announce

[ ! -x .venv/bin/python ] || PATH=$PWD/.venv/bin:$PATH
hpcqp=$(command -v hpcqp) ||
    fail "no .venv/ in $PWD; run scripts/setup.sh, and submit from the root of the clone"
launcher=()
[ "$ranks" = 1 ] || launcher=(mpiexec -n "$ranks")
# A job resumes only what has its tag.
# Of two values for an option, the later counts.
command=("$hpcqp" job --tag "psdpbb-p$ranks" --time-limit 60
    --relaxation diag --branching sensitivity --schedule multisection
    "$@")

# These would be left over from the shell that submitted, and make one process pass for many.
unset PMI_RANK PMI_SIZE PMI_FD PMIX_RANK
unset OMPI_COMM_WORLD_SIZE MV2_COMM_WORLD_SIZE SLURM_STEP_NUM_TASKS

solve() {
    # mpiexec dies of these three, and takes its ranks along before they can checkpoint.
    (trap '' USR2 HUP XCPU; exec "${launcher[@]}" "${command[@]}") &
    solver=$!
    [ -z "$stop_reason" ] || stop "$stop_reason"
    signalled=yes
    while [ -n "$signalled" ]; do  # a signal ends `wait` early
        signalled=''
        wait "$solver"
        status=$?
    done
    solver=''
}

# MPI_Init fails now and then for no lasting reason, as with UCX's "invalid bandwidth".
log_bytes() { if [ -f /dev/stderr ]; then wc -c </dev/stderr; else echo 0; fi; }
mpi_did_not_start() {
    [ -f /dev/stderr ] && tail -c "+$(($1 + 1))" /dev/stderr |
        grep -Eq 'invalid bandwidth|Fatal error in [A-Za-z_]*Init'
}

status=75
for attempt in 1 2 3; do
    [ -z "$stop_reason" ] || break
    logged=$(log_bytes)
    solve
    if [ "$status" = 0 ] || ! mpi_did_not_start "$logged"; then break; fi
    say "MPI did not start (attempt $attempt of 3)"
done

counter=$state_folder/.requeues-$job_id
used=$(cat "$counter" 2>/dev/null)
rm -f "$counter"
if [ "$status" = 0 ]; then
    say "done"
    exit 0
elif [ -z "$stop_reason" ] && [ "$status" != 75 ]; then
    say "failed with status $status"
    exit $((status == 2 ? 2 : 1))  # Grid Engine gives 99 and 100 meanings of their own
fi
if [ "$stop_reason" = warned ]; then
    if [ $((used)) -ge "$most_requeues" ]; then
        say "all $most_requeues requeues are used up"
    elif mkdir -p "$state_folder" && echo $((used + 1)) >"$counter"; then
        say "requeue $((used + 1)) of $most_requeues"
        requeue
        say "could not requeue"
        rm -f "$counter"
    fi
fi
say "stopped; submit it again to carry on"
exit 75
