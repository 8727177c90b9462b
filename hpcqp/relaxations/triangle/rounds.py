"""The outer loop: descend, update the multipliers, renew the cuts, and decide when to stop."""

import math
import time

import numpy as np

from hpcqp.relaxations.certificate import certify
from hpcqp.relaxations.interface import Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.triangle.descent import descend
from hpcqp.relaxations.triangle.iterate import starting_iterate
from hpcqp.relaxations.triangle.separation import refresh_cuts

P = dict(
    rho=3,
    steps=20,
    rank=0.25,
    noise=0.02,
    tri=5,
    pent=0,
    seeds=2,
    pshare=0.4,
    least=1e-3,
    base=2,
    first=0.3,
    soft=0.1,
    fin=150,
    finb=50,
    window=4,
    slow=0.1,
    minr=8,
    rounds=200,
    convex=0.3,
    pentfrom=6,
    ls=4,
    lsn=8,
    verbose=0,
)
STAT = dict(steps=0, fin=0, rounds=0, cuts=0)


def relax_triangle(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    m, random = len(sub.matrix), monitor.random
    matrix = sub.matrix
    folded = np.where(sub.concave, matrix.diagonal(), 0)
    off = matrix - np.diag(folded)
    largest = np.abs(off).max() or 1.0
    scale = largest * math.sqrt(np.mean((off[1:, 1:] / largest) ** 2) + 1e-4)
    cost, constant = (off / scale).astype(np.float32), sub.constant + folded.sum()
    width = min(64, 8 * math.ceil(P["rank"] * m / 8))
    it = starting_iterate(sub, warm, scale, width, P["noise"], random)
    Y, Y2 = np.empty_like(cost), np.empty_like(cost)
    best, estimates, next_proof = None, [], 2
    complete = True
    for k in range(int(P["rounds"])):
        value, y, it.mu = descend(
            it.U,
            cost,
            it.cuts,
            it.mu,
            P["rho"],
            P["pshare"],
            int(P["steps"]),
            Y,
            P["base"],
            P["first"],
        )
        STAT["steps"] += P["steps"]
        STAT["rounds"] += 1
        STAT["cuts"] += len(it.mu)
        if k % P["ls"] == 0:
            starts = np.sign(
                random.standard_normal((int(P["lsn"]), it.U.shape[1] - 1), np.float32)
                @ it.U[:, :-1].T
            )
            starts *= starts[:, :1]
            starts[0] = Y[0]
            monitor.offer(starts)
        complete = not monitor.must_stop()
        pent = it.cuts[:, 3] != 0
        estimate = constant + scale * (
            y.sum() - it.mu.sum(dtype=float) - it.mu[pent].sum(dtype=float)
        )
        estimates.append(estimate)
        if P["verbose"]:
            print(
                k,
                m,
                len(it.mu),
                (it.mu > 0).sum(),
                (it.mu[pent] > 0).sum(),
                round(estimate - monitor.cutoff, 2),
                round(constant + scale * value - monitor.cutoff, 2),
            )
        stalled = (
            not complete
            or k == P["rounds"] - 1
            or (
                k >= P["minr"]
                and abs(estimate - estimates[-1 - int(P["window"])])
                < P["slow"] * (monitor.cutoff - estimate)
            )
        )
        if stalled or (estimate > monitor.cutoff and k >= next_proof):
            next_proof, steps = k + 4 + k // 4, int(P["finb"] if stalled else P["fin"])
            _, y2, mu2 = descend(
                it.U.copy(),
                cost,
                it.cuts,
                it.mu,
                P["rho"] * P["soft"],
                P["pshare"],
                steps,
                Y2,
                P["base"],
                P["first"],
            )
            STAT["fin"] += steps
            found = certify(sub, y2 * scale + folded, it.cuts, mu2.astype(float) * scale)
            if P["verbose"]:
                print("   proof", found.bound - monitor.cutoff)
            if found is not None and (best is None or found.bound > best.bound):
                best = found
        if stalled or (best is not None and best.bound >= monitor.cutoff):
            break
        most = int(P["pent"] * m) if m >= 5 and (k >= P["pentfrom"] or warm is not None) else 0
        binding = np.flatnonzero(it.mu > 0)
        seeds = (
            binding[random.integers(len(binding), size=int(P["seeds"] * most))]
            if len(binding)
            else binding
        )
        it.cuts, it.mu = refresh_cuts(Y, it.cuts, it.mu, int(P["tri"] * m), most, seeds, P["least"])
    scores = (np.abs(cost) * np.abs(Y - np.outer(Y[0], Y[0]))).sum(axis=1) * np.where(
        sub.concave, 1, P["convex"]
    )
    return Relaxed(best, scores[1:], it.bequest(sub, scale), complete)
