# %% [markdown]
# # The product space: deriving GFB
#
# We want a zero of $B + A_1 + \dots + A_n$, and know how to split only two operators. So give
# each $A_i$ its own copy $z_i$ of the variable, and ask that the copies agree. They then lie on
# the diagonal $S$, and the problem has three operators: all the $A_i$ side by side, the normal
# cone $N_S$, and $B$.
#
# The inner product is $\sum_i \omega_i \langle z_i, z_i'\rangle$, so that projecting on $S$ is
# taking a weighted mean.

# %%
import numpy as np

import monosplit as ms
from monosplit import Id, reflection, resolvent

H = ms.ProductSpace([0.2, 0.3, 0.5])
N_S = H.diagonal.normal_cone
print(resolvent(N_S)([[10.0], [0], [0]]))

# %% [markdown]
# Douglas–Rachford on the first two operators is $T_1$. A forward step on $B$, taken at the mean,
# is $T_2$. Generalized forward-backward is their product. We build it from symbols, which stand
# for any operators of their classes.


# %%
def gfb(A, B, gamma):
    gA = H.blockwise([gamma / w * A_i for w, A_i in zip(H.weights, A, strict=True)]).named("γA")
    T1 = ((reflection(gA) @ reflection(N_S) + Id) / 2).named("T₁")
    T2 = (Id - gamma * H.lift(B) @ resolvent(N_S)).named("T₂")
    return T1 @ T2


T = gfb([ms.symbol(name) for name in ("A₁", "A₂", "A₃")], ms.symbol("B", cocoercivity=1), 1.8)
print(T.explain())

# %% [markdown]
# $T$ is $10/11$-averaged, so Krasnoselskij-Mann converges for $\lambda < 1.1$. As written it
# takes two means and evaluates $B$ three times. Collecting terms leaves Algorithm 1 of Raguet,
# Fadili and Peyré, and that is the program that runs.

# %%
print(T.pseudocode())

# %% [markdown]
# The same lines solve $\min \frac{1}{2}\|x - y\|^2 + \|x\|_1 + \|x\|_2$ over $[0, 2]^3$.

# %%
terms = [ms.functions.L1(), ms.functions.L2Norm(), ms.sets.Box(0, 2)]
F = ms.functions.SquaredL2().shift([5, 2, -1])
T = gfb([G.subdifferential for G in terms], F.gradient, 1.8)
result = ms.krasnoselskij_mann(T, H.embed(np.zeros(3)), relaxation=1.05)
print(result, H.mean(result.z).round(6) + 0, sep="\n")
