# %% [markdown]
# # Beyond minimisation: a matrix game
#
# In rock–paper–scissors, one player picks probabilities $x$ to minimise $\langle x, My\rangle$,
# and the other picks $y$ to maximise it. An equilibrium is a zero of $A + C$, where $A$ is the
# normal cone of the two simplices and $C(x, y) = (My, -M^\top x)$.
#
# $C$ is monotone, but it only turns: it is no gradient, and it is not cocoercive.

# %%
import matplotlib.pyplot as plt
import numpy as np

import monosplit as ms

C = ms.maps.saddle([[0, 1, -1], [-1, 0, 1], [1, -1, 0]])
H = C.space
A = H.blockwise([ms.sets.Simplex().normal_cone] * 2)
start = H.join([0.5, 0.25, 0.25], [0.25, 0.5, 0.25])
print(f"monotone: {C.is_monotone}, Lipschitz: {C.lipschitz:.3f}, cocoercivity: {C.cocoercivity}")

# %% [markdown]
# A forward step along a circle's tangent lands on a larger circle, however short it is. Tseng's
# method evaluates $C$ again where it has landed, and corrects the step:
#
# $$p = J_{\gamma A}(x - \gamma Cx), \qquad x \leftarrow p - \gamma(Cp - Cx).$$

# %%
schemes = [ms.schemes.forward_backward(A, C, 0.2), ms.schemes.tseng(A, C, 0.2)]
_, axes = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained", sharex=True, sharey=True)
for scheme, ax in zip(schemes, axes, strict=True):
    path = np.array(
        [start, *(state.x for state in ms.iterate(scheme, start, tol=0, max_iter=80, check=False))]
    )
    ax.plot(path[:, 0], path[:, 1], ".-", color="#0072B2")
    ax.plot(1 / 3, 1 / 3, "*", color="black", markersize=12)
    ax.set(title=scheme.name, xlabel="rock", ylabel="paper", aspect="equal")
plt.show()
print("equilibrium:", H.split(ms.solve(schemes[1], start).x)[0].round(6))

# %% [markdown]
# That was one game. These verdicts are about every problem of its class.

# %%
A, C = ms.symbol("A"), ms.symbol("C", lipschitz=1)
print(ms.certify.converges(ms.schemes.forward_backward(A, C, 0.2)))
print(ms.certify.converges(ms.schemes.tseng(A, C, 0.2)))
