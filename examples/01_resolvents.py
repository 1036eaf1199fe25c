# %% [markdown]
# # Monotone operators, resolvents and reflections
#
# An operator $A$ is *monotone* if $\langle u - v, x - y\rangle \ge 0$ whenever $u \in Ax$ and
# $v \in Ay$. On the line, its graph never goes down. It may go straight up: then $A$ has several
# values at one point, as the subdifferential of $|x|$ has at 0.
#
# We cannot evaluate such an operator. But we can solve $x + \gamma Ax \ni w$ for $x$, and that
# solution is the *resolvent* $J w$. Its *reflection* is $R = 2J - \mathrm{Id}$.

# %%
import matplotlib.pyplot as plt

import monosplit as ms

A = ms.functions.L1().subdifferential
print("J(3, 0.5) =", ms.resolvent(A)([3, 0.5]))
ms.plot.graph(A)
plt.show()

# %% [markdown]
# The resolvent has slopes between 0 and 1, and the reflection between −1 and 1. For the normal
# cone of a set, the resolvent is the projection, and the reflection a mirror.

# %%
ms.plot.graph(ms.sets.Box(-1, 1))
plt.show()

# %% [markdown]
# In more dimensions a slope is a complex number: its modulus says how much a difference is
# stretched, and its argument how far it is turned. These slopes fill the *scaled relative graph*.
# That of a monotone operator lies in the right half-plane. Adding 1 and inverting takes the
# half-plane to a disc, so every resolvent is *firmly nonexpansive*.

# %%
ball = ms.sets.Ball(1).normal_cone.named("A")
_, (left, right) = plt.subplots(1, 2, figsize=(13, 4), layout="constrained")
ms.plot.scaled_relative_graph(ms.resolvent(ball), shape=2, ax=left)
ms.plot.scaled_relative_graph(ms.reflection(ball), shape=2, ax=right)
plt.show()
print(ms.reflection(ball).explain())
