#!/bin/bash
# 2 run(s) of a sweep, on 1 rank(s) each. Written by `hpcqp sweep`, which submits it
# when given --submit. By hand: bash hpcqp-p1-e063f5002f.sh

if [ $# = 0 ]; then  # started by hand: every task in turn
    worst=0
    for task in {1..2}; do
        bash "$0" "$task" || worst=$?
        [ "$worst" != 75 ] || break
    done
    exit "$worst"
fi
task=$1
job_id=${HPCQP_LOCAL_JOB:-$$}.$task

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
    [ -z "${HPCQP_LOCAL_JOB:-}" ] || exit 99
}

sweep=/project/sweep
case $task in
1)  run=small.triangle.p1.s0.2581c77999
    arguments=(/project/small.h5 --relaxation=triangle --seed=0) ;;
2)  run=small.triangle.p1.s0.f586b8be5c
    arguments=(/project/small.h5 --relaxation=triangle --rel-gap=1e-06 --seed=0) ;;
*) fail "no task '$task' here; submit this script with bash" ;;
esac
most_requeues=3
state_folder=$sweep/runs/$run
ranks=1

mkdir -p "$state_folder"
: >"$state_folder/job.exit" || fail "cannot write in $state_folder on $HOSTNAME"
exec >>"$state_folder/job.log" 2>&1
trap 'echo $? >"$state_folder/job.exit"' EXIT
announce
# The mpiexec beside this Python, if there is one, belongs to the MPI library that it loads.
python=/environment/bin/python
PATH=${python%/*}:$PATH
launcher=()
command=("$python" -P -m hpcqp solve "${arguments[@]}" -o "$state_folder" --resume --keep-limits)
for program in "${launcher[@]:0:1}" "$python"; do
    command -v "$program" >/dev/null || fail "$program is not to be found on $HOSTNAME"
done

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
