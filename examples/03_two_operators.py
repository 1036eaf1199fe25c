# %% [markdown]
# # Forward-backward and Douglas–Rachford
#
# To solve $0 \in Ax + Bx$ we would like the resolvent of the sum, which is rarely known. A
# *splitting* uses each operator by itself. If $B$ is $\beta$-cocoercive, as the gradient of a
# smooth convex function is, then a forward step on $B$ is averaged, and so is a backward step on
# $A$ after it:
#
# $$T = J_{\gamma A}(\mathrm{Id} - \gamma B).$$

# %%
import matplotlib.pyplot as plt

import monosplit as ms
from monosplit import Id, reflection, resolvent

F, C = ms.functions.LeastSquares([[1, 0.6], [0, 0.5]], [3, 0.2]).named("F"), ms.sets.L1Ball(1)
A, B = C.normal_cone.named("A"), F.gradient.named("B")
gamma = B.cocoercivity

T = resolvent(A, gamma) @ (Id - gamma * B)
print(T.explain())
ms.plot.iterates(T, [-1.5, 2], over=[C, F], unfold=None).set_title("forward-backward")
plt.show()

# %% [markdown]
# If neither operator is cocoercive, reflect in one and then in the other. That is nonexpansive,
# so going half way is averaged:
#
# $$T = \frac{1}{2}(R_{\gamma A_2} R_{\gamma A_1} + \mathrm{Id}).$$
#
# The solution is $x = J_{\gamma A_1} z$, at a fixed point $z$. For two sets that cross, $x = z$.

# %%
disc, line = ms.sets.Ball(1), ms.sets.Hyperplane([0.3, 1], 0.9)
T = (reflection(line.normal_cone) @ reflection(disc.normal_cone) + Id) / 2
print(T.pseudocode())

scheme = ms.Scheme(T, solution=resolvent(disc.normal_cone), name="Douglas–Rachford")
ms.plot.iterates(scheme, [2.2, -0.6], over=[disc, line])
plt.show()
print("x =", ms.solve(scheme, [2.2, -0.6]).x)

# %% [markdown]
# In general the two differ, as $z = x + \gamma a$ for some $a \in A_1 x$. Here $|x|$ is minimised
# over $[2, 3]$, and its slope at the solution is 1.

# %%
result = ms.solve(ms.schemes.douglas_rachford(ms.functions.L1(), ms.sets.Box(2, 3)), [0])
print("x =", result.x, "and z =", result.z)
