"""Draft."""
import math, time
import numpy as np
from hpcqp.relaxations.interface import *
from hpcqp.relaxations.rows import tuning
from hpcqp.relaxations.triangle import tuning as tt
from hpcqp.relaxations.rows.descent import descend
from hpcqp.relaxations.rows.certificate import *
from hpcqp.relaxations.rows.active_set import descend_on_faces
from hpcqp.relaxations.triangle.separation import renew_cuts, WIDTH
from hpcqp.relaxations.triangle.inheritance import inherited_cuts
from hpcqp.relaxations.triangle.scores import error_scores
import os
DEBUG=os.environ.get('DBG')
STAT={'steps':0}

class N:
    def __init__(s, sub, warm, monitor):
        s.sub,s.mon,s.root=sub,monitor,warm is None
        rows=sub.rows; sp=s.sp=rows.space; m=s.m=len(sub.matrix)
        s.squares=np.where(sub.concave,sub.matrix.diagonal(),0)
        C=sub.matrix-np.diag(s.squares)
        C=sp.restricted(sp.restricted(C).T)
        s.const=sub.constant+s.squares.sum()+C[0,0]; C[0,0]=0
        big=np.abs(C).max() or 1.0; C/=big
        typ=math.sqrt(np.square(C[1:,1:]).mean()+tuning.LINEAR_SHARE*np.square(C[0]).mean()/m+1e-8)
        s.scale=big*typ; s.cost=np.ascontiguousarray((C+C.T)/2/typ)
        s.normals=np.ascontiguousarray(np.vstack([np.zeros((1,len(sp.E))),sp.normals]).T)
        B=sp.restricted(rows.inequalities)
        s.len=np.maximum(np.linalg.norm(B[:,1:],axis=1),1e-3*np.linalg.norm(rows.inequalities[:,1:],axis=1))
        s.B=B/s.len[:,None]
        q=len(B); s.paired=min(q,max(tuning.MOST_PAIRED_ROWS,m))
        s.plen=np.append(np.ones(2*m-1),s.len[:s.paired])
        s.W=np.zeros((q,2*m-1+s.paired)); s.y=np.zeros(m)
        s.cuts,s.mu=np.zeros((0,WIDTH),np.int16),np.zeros(0)
        rnd=monitor.random
        if warm is None:
            width=min(8*int(tuning.COLUMNS_PER_ROW*m/8+1),tuning.MOST_COLUMNS)
            V=rnd.standard_normal((m,width))/math.sqrt(width)
        else:
            r=np.append(0,1+np.searchsorted(warm['variables'],sub.variables))
            V=warm['factor'][r]/127.
            old=warm['intervals'][:,r[1:]-1]; new=sub.intervals
            ratio=np.append(1,old[1]/new[1]); V*=ratio[:,None]; V[1:,0]+=(old[0]-new[0])/new[1]
            V/=np.maximum(np.linalg.norm(V,axis=1,keepdims=True),1)
            V+=tuning.SHAKE*rnd.standard_normal(V.shape)
            if len(warm['certified_diagonal'])==len(warm['factor']):
                s.cuts,s.mu=inherited_cuts(sub,warm,r,s.scale)
                s.y=(warm['certified_diagonal'][r]/ratio**2-s.squares)/s.scale
                s.y=np.where(sub.concave,s.y,np.minimum(s.y,0))
                P,w=warm['certified_products'],warm['certified_product_weights']
                if len(w) and q:
                    place=np.full(max(P[:,:2].max(),rows.inequality_numbers.max())+2,-1); place[rows.inequality_numbers]=np.arange(q)
                    nr=np.zeros(len(warm['factor'])+1,int); nr[r+1]=np.arange(m)
                    a,b,i=place[P[:,0]],place[P[:,1]],nr[np.abs(P[:,2])]
                    sides=np.append([0,0],sub.sides[warm['variables']])[np.abs(P[:,2])]*np.sign(P[:,2])
                    col=np.where(P[:,1]>=0,2*m-1+b,np.where(i==0,0,i+(m-1)*(P[:,2]<0)))
                    w=w*np.where(i==0,1+sides,1/ratio[i])
                    ok=(a>=0)&((P[:,1]<0)|((b>=0)&(b<s.paired)))
                    np.add.at(s.W,(a[ok],col[ok]),w[ok])
                    s.W*=s.len[:,None]*s.plen/s.scale
        s.V=V; s.pairs=np.zeros((2,tuning.REMEMBERED_STEPS,V.size)); s.state=np.zeros(2+tuning.REMEMBERED_STEPS)
        s.own=np.linalg.norm(s.cost[:,1:],axis=1)+tuning.LINEAR_SHARE*np.abs(s.cost[0])+0.1
        s.V,s.spreads=s.align(s.V,s.pairs,tuning.LEAST_SPREAD)
        s.pen=tuning.PENALTY; s.lv=tt.LEAST_VIOLATION; s.best=None
    def align(s,V,pairs,least):
        Z=V[1:,1:]; sp,turn=np.linalg.eigh(Z.T@Z); sp=np.maximum(sp,1e-6)
        T=np.eye(V.shape[1]); T[1:,1:]=turn
        by=pairs.reshape(-1,*V.shape); by[:]=by@T
        L=np.maximum(sp,least); T[1:,1:]*=np.sqrt(L/sp)
        V=V@T; V[0]=0; V-=s.normals.T@(s.normals@V); V[0,0]=1; V[1:,0]+=s.sp.base
        return V,np.append(V[:,0]@V[:,0],L)
    def run(s,V,spreads,pairs,state,pen,dpen,steps,cc):
        pens=np.array([pen,pen*.4,pen*.2,dpen,pen*tuning.PRODUCT_SHARE],np.float32).astype(float)
        act=s.cuts[s.mu>0]; fam=(act[:,3]!=0).astype(int)+(act[:,5]!=0)
        st=np.bincount(np.abs(act).ravel(),np.repeat(2*(fam+1)*pens[fam],7),s.m+1)[1:]/s.m
        if len(s.B):
            A=s.W>0; m=s.m
            st[1:]+=pens[4]*(A[:,1:m].sum(0)+A[:,m:2*m-1].sum(0))/m
            st+=pens[4]*(A.sum(1)@s.B**2)/m
        H=1/(s.own[:,None]+cc*st[:,None]*spreads)
        STAT['steps']+=steps
        return descend(V,s.cost,s.normals,s.B,s.sub.concave,s.y,s.cuts,s.mu,s.W,pens,H,pairs,state,steps)
    @property
    def cutoff(s): return (min(s.mon.cutoff,s.mon.incumbent-1e-9*s.m*s.scale)-s.const)/s.scale
    def certify(s,o):
        args=(o[3]*s.scale+s.squares,s.cuts,(o[4]*s.scale).astype(np.float32 if 1e-25<s.scale<1e25 else float),o[5]*s.scale/s.len[:,None]/s.plen)
        c=certify_with_rows(s.sub,*args); b=s.keep(c)
        Y=o[2]; x=Y[0]
        if b<s.mon.cutoff and np.abs(Y-np.outer(x,x)).mean()<tt.RANK_ONE:
            v=s.mon.local_optimum(x)
            if v is not None: b=max(b,s.keep(certify_stationary_point(s.sub,v,*args)))
        return b
    def keep(s,c):
        if c is None: return -math.inf
        if s.best is None or c.bound>s.best.bound: s.best=c
        return c.bound

def relax_rows(sub,warm,monitor):
    s=N(sub,warm,monitor); m=s.m; est=[]; nextp=0; proofs=0; stopped=False
    for rn in range(200):
        if rn:
            most=[int(tuning.NEW_CUTS*p*m)*(m>=z and (rn>=f or not s.root)) for z,p,f in zip((3,5,7),tt.NEW_CUTS_PER_ROW,tt.FIRST_ROUNDS)]
            mean=s.mu.sum()/max(len(s.mu),1)
            s.cuts,mu=renew_cuts(Y.astype(np.float32),s.cuts,s.mu.astype(np.float32),np.array(most),monitor.random.random(int(1.25*sum(most[1:]))),s.lv,tt.LEAST_MULTIPLIER*mean*s.lv/tt.LEAST_VIOLATION)
            s.mu=mu.astype(float)
            if len(s.mu)-np.count_nonzero(s.mu)<=m//8: s.lv=max(s.lv/2,3e-6)
            if rn%tuning.ROUNDS_PER_ALIGNMENT==0: s.V,s.spreads=s.align(s.V,s.pairs,tuning.LEAST_SPREAD)
        val,pt,Y,s.y,s.mu,s.W=s.run(s.V,s.spreads,s.pairs,s.state,s.pen,s.pen*tuning.DIAGONAL_SHARE,tuning.STEPS_PER_ROUND,tuning.CUT_CURVATURE)
        e=val+pt
        if rn%(4 if s.root else 8)==(3 if s.root else 2):
            P=np.sign(monitor.random.standard_normal((4 if s.root else 2,s.V.shape[1]))@s.V.T); P*=P[:,:1]; P[0]=Y[0]; monitor.offer(P)
        est.append(e)
        if DEBUG: print(rn,m,f'{e*s.scale+s.const:.6f} pt {pt*s.scale:.2g} cut {monitor.cutoff:.6f} cuts {len(s.mu)} W {np.count_nonzero(s.W)} diag {np.abs(Y.diagonal()-1)[sub.concave].max():.2g}')
        stopped=monitor.must_stop()
        if stopped: break
        if len(est)>max(tuning.FEWEST_ROOT_ROUNDS*s.root,tuning.STALL_ROUNDS):
            gained,left=e-est[-1-tuning.STALL_ROUNDS],s.cutoff-e
            reach=min(left,2*max(abs(e),m)/m)
            if left>0 and abs(gained)<(tuning.ROOT_STALL_SHARE if s.root else tuning.STALL_SHARE)*reach: break
            if left==math.inf and rn>30: break
        if e-tuning.PROOF_LEAD*pt>s.cutoff and rn>=nextp:
            pairs,state=np.zeros_like(s.pairs),np.zeros_like(s.state); V,sp=s.align(s.V,pairs,tuning.LEAST_SPREAD); reached=-math.inf
            for stage in range(tuning.PROOF_STAGES):
                if stage: V,sp=s.align(V,pairs,0)
                o=s.run(V,sp,pairs,state,s.pen*tuning.PROOF_PENALTY_SHARE,s.pen*tuning.PROOF_DIAGONAL_SHARE,tuning.PROOF_STEPS,tuning.PROOF_CUT_CURVATURE)
                if o[0]+o[1]<s.cutoff: break
                before,reached=reached,s.certify(o)
                if DEBUG: print('  proof',(o[0]+o[1])*s.scale+s.const,reached)
                if not 0<monitor.cutoff-reached<1.8*(reached-before): break
            s.y,s.mu,s.W=o[3:]; s.pen=max(s.pen*.7,tuning.PENALTY/8)
            nextp,proofs=rn+4,proofs+1
            if s.best is not None and s.best.bound>=monitor.cutoff: return Relaxed(s.best,np.zeros(m-1))
            if proofs==8: break
    pairs,state=np.zeros_like(s.pairs),np.zeros_like(s.state); V,sp=s.align(s.V,pairs,tuning.LEAST_SPREAD)
    s.certify(s.run(V,sp,pairs,state,s.pen*tuning.PROOF_PENALTY_SHARE,s.pen*tuning.PROOF_DIAGONAL_SHARE,tuning.LAST_PROOF_STEPS,tuning.PROOF_CUT_CURVATURE))
    if DEBUG: print(' settle',s.best and s.best.bound)
    x=Y[0]; err=np.abs(s.cost*(Y-np.outer(x,x))).sum(1)
    scores=(err*(1.001-np.minimum(np.abs(x),1))*np.where(sub.concave,1,tt.CONVEX_DISCOUNT))[1:]
    if os.environ.get('SC')=='1': scores=error_scores(sub,Y)
    if os.environ.get('SC')=='2': scores=(1.001-np.abs(x))[1:]
    if os.environ.get('SC')=='3': scores=(err*(1.001+x))[1:]*(np.abs(x[1:])<.99)
    if os.environ.get('SC')=='4': scores=err[1:]*np.where(sub.concave,1,tt.CONVEX_DISCOUNT)[1:]
    w={'factor':np.rint(127*np.clip(s.V,-1,1)).astype(np.int8),'variables':sub.variables.astype(np.int16),'intervals':sub.intervals}
    return Relaxed(s.best,scores,w,complete=not stopped)
