# %% [markdown]
# # Averaged maps: why a rotation needs Krasnoselskij-Mann
#
# A rotation $R$ is nonexpansive, and has the fixed point 0. Yet $z \leftarrow Rz$ circles for
# ever. The driver knows that no theorem covers this run.

# %%
import matplotlib.pyplot as plt

import monosplit as ms

R, z0 = ms.maps.rotation(1.0), [1, 0]
try:
    ms.krasnoselskij_mann(R, z0)
except ms.TheoryError as refusal:
    print(refusal)

# %% [markdown]
# Going only part of the way, $z \leftarrow z + \lambda(Rz - z)$, cuts the corner. A map of the
# form $(1 - \alpha)\mathrm{Id} + \alpha R$ is called $\alpha$-*averaged*, and for $\alpha < 1$
# each of its steps comes strictly nearer to every fixed point:
#
# $$\|Tz - z^*\|^2 \le \|z - z^*\|^2 - \frac{1 - \alpha}{\alpha}\|Tz - z\|^2.$$

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(13, 4.2), layout="constrained")
ms.plot.iterates(R, z0, check=False, ax=left).set_title("λ = 1")
ms.plot.iterates(R, z0, relaxation=0.5, ax=right).set_title("λ = 1/2")
plt.show()

# %% [markdown]
# Summing that inequality bounds the residual by a multiple of $1/\sqrt{t}$, for every
# nonexpansive map. The bound is best at $\lambda = 1/2$. One fixed rotation is much quicker.

# %%
runs = {
    f"λ = {lam}": ms.krasnoselskij_mann(R, z0, relaxation=lam, tol=0, max_iter=60)
    for lam in (0.1, 0.5, 0.8)
}
ms.plot.convergence(runs, start=z0, fixed_point=[0, 0])
plt.show()
