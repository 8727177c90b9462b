#!/bin/bash
# PSDPBB on cvxopt: the bundle relaxation, sensitivity branching and multisection.
# It solves the instances in inputs/, smallest first, for at most 60 s each, and
# writes HDF5 files to results/. Submit it from the folder that holds slurm/ and inputs/:
#
#   sbatch slurm/psdpbb.sh
#   sbatch -n 4 slurm/psdpbb.sh [INSTANCE...] [options of hpcqp solve]
#   sbatch -n 4 slurm/psdpbb.sh --procs 1,2,4    # on 1, 2 and 4 ranks in turn
#
# Submitted again with as many ranks, it carries on where it stopped. See docs/clusters.md.
# Written by scripts/write_job_scripts.py; to change it for your site, edit a copy.
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.out
#SBATCH --job-name=psdpbb
#SBATCH --comment=hpcqp

unset SLURM_CLUSTERS  # it chose where to submit, and would send scontrol elsewhere
export SLURM_KILL_BAD_EXIT=1  # or srun lets the other ranks wait for one that has died
# One task of an array has the ID of the whole array, so a task is named in full.
job_id=${SLURM_JOB_ID:-}
[ -z "${SLURM_ARRAY_JOB_ID:-}" ] || job_id=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
# `sbatch -N 3` sets no SLURM_NTASKS, only a list like 2(x2),1. On one node that list counts
# the processors, even if nobody asked for more than one.
ranks=${SLURM_NTASKS:-1}
if [[ -z ${SLURM_NTASKS:-} && ${SLURM_TASKS_PER_NODE:-} == *[,x]* ]]; then
    ranks=$(($(sed 's/(x/*(/g; s/,/+/g' <<<"$SLURM_TASKS_PER_NODE")))
fi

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
    trap '' TERM  # with which Slurm answers a requeue
    [ -n "$job_id" ] && scontrol requeue "$job_id" || return
    # It waits two minutes unless its start time is still to come when this script has ended.
    scontrol update job="$job_id" StartTime=now+5
    exit 75
}

most_requeues=5
state_folder=results
announce

[ ! -x .venv/bin/python ] || PATH=$PWD/.venv/bin:$PATH
command -v hpcqp >/dev/null ||
    fail "no .venv/ in $PWD; run scripts/setup.sh, and submit from the root of the clone"
hpcqp=(hpcqp)

refuse() { echo "error: $*" >&2; exit 2; }
arguments=() procs='' tag=psdpbb
relaxation=bundle
while [ $# -gt 0 ]; do
    case $1 in
        --) break ;;
        --procs) procs+=,${2:-}; shift ;;
        --procs=*) procs+=,${1#*=} ;;
        --tag) tag=${2:-}; arguments+=("$1") ;;
        --tag=*) tag=${1#*=}; arguments+=("$1") ;;
        --textbook) relaxation=diag; arguments+=("$1") ;;
        *) arguments+=("$1") ;;
    esac
    shift
done
arguments_after=("$@")

rank_counts=("$ranks")
if [ -n "$procs" ]; then
    read -rd '' -a rank_counts <<<"${procs//,/ }"
    for count in "${rank_counts[@]:-}"; do
        [[ $count =~ ^[1-9][0-9]{0,8}$ ]] ||
            refuse "--procs must be numbers of ranks, like 1,2,4, not '$count'"
        [ "$count" -le "$ranks" ] ||
            refuse "--procs $count needs more than the job's $ranks slot(s); submit it with" \
                "sbatch -n $count"
    done
fi

# A job resumes only what has its tag, so each of --procs has its own, even after --tag.
# Of two values for an option, the later counts.
prepare_for() {
    launcher=()
    [ "$1" = 1 ] || launcher=(mpiexec -n "$1")
    command=("${hpcqp[@]}" job --tag "psdpbb-p$1" --time-limit 60
        --relaxation "$relaxation" --branching sensitivity --schedule multisection
        "${arguments[@]}" ${procs:+"--tag=$tag-p$1"} "${arguments_after[@]}")
    [ -z "$procs" ] || say "now on $1 rank(s)"
}

# These would be left over from the shell that submitted, and make one process pass for many.
unset PMI_RANK PMI_SIZE PMI_FD PMIX_RANK
unset OMPI_COMM_WORLD_SIZE MV2_COMM_WORLD_SIZE SLURM_STEP_NUM_TASKS
# Open MPI's mpiexec would follow TERM with KILL after one second.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}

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

solve_with_retries() {
    status=75
    for attempt in 1 2 3; do
        [ -z "$stop_reason" ] || break
        logged=$(log_bytes)
        solve
        if [ "$status" = 0 ] || ! mpi_did_not_start "$logged"; then break; fi
        say "MPI did not start (attempt $attempt of 3)"
    done
}

# One bad instance, or a failure on one number of ranks, does not cost the other runs.
failure=0
for count in "${rank_counts[@]}"; do
    prepare_for "$count"
    solve_with_retries
    if [ "$status" = 75 ] || [[ $status != 0 && -n $stop_reason ]]; then break; fi
    [ "$status" = 0 ] || failure=$status
done
[ "$status" != 0 ] || status=$failure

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
