#!/bin/bash
# The default method, which is the fastest.
# It solves the instances in inputs/, smallest first, for at most 600 s each, and
# writes HDF5 files to results/. Submit it from the folder that holds sge/ and inputs/:
#
#   qsub sge/solve.sh
#   qsub -pe mpich 4 sge/solve.sh [INSTANCE...] [options of hpcqp solve]
#   qsub -pe mpich 4 sge/solve.sh --procs 1,2,4    # on 1, 2 and 4 ranks in turn
#
# Submitted again with as many ranks, it carries on where it stopped. See docs/clusters.md.
# Written by scripts/write_job_scripts.py; to change it for your site, edit a copy.
#$ -S /bin/bash
#$ -V
#$ -j y
#$ -cwd
# USR1 comes at s_rt and before a suspension, and USR2 before a deletion.
#$ -l s_rt=3:59:00,h_rt=4:00:00
#$ -notify
#$ -r y
# Refuse a job that no queue could ever run.
#$ -w e
#$ -N solve
#$ -ac hpcqp

job_id=${JOB_ID:-}
[ "${SGE_TASK_ID:-undefined}" = undefined ] || job_id=$job_id.$SGE_TASK_ID
ranks=${NSLOTS:-1}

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
    [ -n "$job_id" ] || return
    # After exit 99 Grid Engine 8.1.9 bars the job from its other hosts for good.
    if [ "${NHOSTS:-1}" -gt 1 ]; then
        sleep 2  # for the other hosts to report that their tasks have ended
        trap '' USR2  # with which it answers qmod
        ! qmod -rj "$job_id" || exit 75
    fi
    exit 99
}

most_requeues=5
state_folder=results
announce

[ ! -x .venv/bin/python ] || PATH=$PWD/.venv/bin:$PATH
command -v hpcqp >/dev/null ||
    fail "no .venv/ in $PWD; run scripts/setup.sh, and submit from the root of the clone"
hpcqp=(hpcqp)

refuse() { echo "error: $*" >&2; exit 2; }
arguments=() procs='' tag=solve
while [ $# -gt 0 ]; do
    case $1 in
        --) break ;;
        --procs) procs+=,${2:-}; shift ;;
        --procs=*) procs+=,${1#*=} ;;
        --tag) tag=${2:-}; arguments+=("$1") ;;
        --tag=*) tag=${1#*=}; arguments+=("$1") ;;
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
                "qsub -pe mpich $count"
    done
fi

# A job resumes only what has its tag, so each of --procs has its own, even after --tag.
# Of two values for an option, the later counts.
prepare_for() {
    launcher=()
    [ "$1" = 1 ] || launcher=(mpiexec -n "$1")
    command=("${hpcqp[@]}" job --tag "solve-p$1" --time-limit 600
        "${arguments[@]}" ${procs:+"--tag=$tag-p$1"} "${arguments_after[@]}")
    [ -z "$procs" ] || say "now on $1 rank(s)"
}

# At s_rt Grid Engine kills the tasks on other hosts, and then deletes the job. So on several
# hosts the job warns itself before that. Only qstat knows the limits given to qsub.
seconds_allowed() {
    qstat -j "$JOB_ID" -xml 2>/dev/null | awk -F '[<>]' '
        /JB_hard_resource_list>/ { hard = !hard }
        $2 == "CE_name" { name = $3 }
        hard && $2 == "CE_doubleval" && name ~ /^[sh]_rt$/ && $3 + 0 > 0 && $3 + 0 < 1e9 {
            if (!least || $3 + 0 < least) least = $3 + 0
        }
        END { if (!least) exit 1; printf "%d", least }'
}
if [ "${NHOSTS:-1}" -gt 1 ]; then
    if ! allowed=$(seconds_allowed); then
        allowed=14340
        say "qstat tells no s_rt on $HOSTNAME; taking this script's own, $allowed s"
    fi
    warn_at=$((allowed - (allowed < 240 ? allowed / 4 : 60)))
    (
        trap '' USR1 USR2
        while [ "$SECONDS" -lt "$warn_at" ]; do
            sleep 1
            kill -0 $$ || exit
        done
        kill -USR1 $$
    ) >/dev/null 2>&1 &
fi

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
