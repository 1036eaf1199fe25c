# %% [markdown]
# # Invent a scheme
#
# Davis–Yin solves $0 \in A_1 x + A_2 x + Bx$, but its second resolvent must wait for $Bx$. Why not
# use the value of $B$ from the step before, so that the two could be computed at the same time?
# We carry that stale value $b$ along as a second variable:
#
# $$x = J_{\gamma A_1} z, \qquad z \leftarrow z + J_{\gamma A_2}(2x - z - b) - x,
# \qquad b \leftarrow \gamma Bx.$$
#
# At a fixed point $b = \gamma Bx$, so the fixed points are right. But does it converge?

# %%
import matplotlib.pyplot as plt
import numpy as np
import pywt.data

import monosplit as ms
from monosplit import Id, certify, resolvent

H = ms.ProductSpace([0.5, 0.5])
z, b = H.coordinates


def stale(A1, A2, B, gamma):
    x = resolvent(A1, gamma) @ z
    T = H.stack([z + resolvent(A2, gamma) @ (2 * x - z - b) - x, gamma * B @ x])
    return ms.Scheme(T, start=H.stack([Id, 0 * Id]), solution=x, name="stale Davis–Yin")


symbols = ms.symbol("A₁"), ms.symbol("A₂"), ms.symbol("B", cocoercivity=1)
verdict = certify.converges(stale(*symbols, gamma=1))
print(verdict.explain())

# %% [markdown]
# Not with the usual step $\gamma = \beta$. The counterexample is made of ordinary operators, so we
# can watch it fail.

# %%
witness = verdict.witness
run = ms.krasnoselskij_mann(witness.operator, witness.points[0], check=False, tol=0, max_iter=60)
ms.plot.convergence({"γ = β, on the witness": run})
plt.show()

# %% [markdown]
# A shorter step makes the stale value less stale. How short must it be?

# %%
found = certify.largest(lambda gamma: stale(*symbols, gamma), 0.05, 1, tol=1e-2)
print(f"proved at γ = {found.value:.3f}β, refuted at γ = {found.refuted_at:.3f}β")
print(found.verdict, "Rechecked:", found.verdict.verify())

# %% [markdown]
# Relaxation is another repair. Here is the map of both, with runs of the witness on top. One
# instance can converge where the scheme is refuted: a run that works proves nothing.


# %%
def family(operators):
    return lambda γ, λ: ms.relax(stale(*operators, γ).operator, λ)


grid = np.linspace(0.15, 1.65, 7), np.linspace(0.2, 1.4, 6)
members = [witness.operators[name] for name in ("A₁", "A₂", "B")]
proved = certify.region(family(symbols), *grid, history=1)
observed = certify.observe(family(members), *grid, witness.points[0], tol=1e-6, max_iter=1500)
ms.plot.region(proved, observed)
plt.show()

# %% [markdown]
# Now a real problem: an electrocardiogram that has lost half of its samples, restored with total
# variation and bounds. The certificate becomes the scheme's theorem, so that the driver accepts it.

# %%
signal = pywt.data.ecg()[:400].astype(float)
seen = np.random.default_rng(0).random(400) < 0.5
F = ms.functions.SquaredL2(seen).shift(signal * seen)
G1, G2 = ms.sets.Box(-100, 250), ms.functions.TotalVariation1D(3)

scheme = stale(
    G1.normal_cone, G2.subdifferential, F.gradient, found.value * F.gradient.cocoercivity
)
certified = ms.Scheme(
    scheme.operator,
    start=scheme.start,
    solution=scheme.solution,
    relaxation_bound=ms.Bound("λ", "1", 1, relation="="),
    is_averaged=False,
)
result = ms.solve(certified, signal * seen, tol=1e-7)
best = ms.minimize(F + G1 + G2, signal * seen).objective
print(result, f"objective {(F + G2)(result.x):.3f}; by minimize {best:.3f}")

_, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
ax.plot(np.flatnonzero(seen), signal[seen], ".", color="#D55E00", label="samples")
ax.plot(result.x, color="#0072B2", label="restored")
ax.legend()
plt.show()
