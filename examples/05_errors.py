# %% [markdown]
# # Errors, summable and not
#
# A prox that is computed by an inner loop is not exact. Krasnoselskij-Mann forgives that if the
# errors are summable, $\sum_t \|\varepsilon_t\| < \infty$: each can push the iterate away by no
# more than its own size, so all of them together push it a finite way.
#
# `inexact` adds errors to any operator of an expression. Here it is one resolvent of GFB.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np

import monosplit as ms

rng = np.random.default_rng(0)
F = ms.functions.LeastSquares(rng.standard_normal((30, 10)), rng.standard_normal(30))
L1, box = ms.functions.L1(1).subdifferential, ms.sets.Box(-0.2, 0.2)


def run(error):
    scheme = ms.schemes.gfb([ms.inexact(L1, error), box], F)
    return ms.solve(scheme, np.zeros(10), tol=0, max_iter=400)


models = {
    "geometric": ms.errors.geometric(0.1, 0.9),
    "1/t²": ms.errors.polynomial(0.1, 2),
    "constant": ms.errors.constant(1e-3),
    "half precision": ms.errors.rounding(np.float16),
}
with warnings.catch_warnings(record=True, action="always") as caught:
    runs = {name: run(model) for name, model in models.items()}
print(*(warning.message for warning in caught), sep="\n")
ms.plot.convergence(runs)
plt.show()

# %% [markdown]
# The run is only ever as good as its last errors. Worse, a small residual can lie. An error of
# fixed direction that does not fade gives another operator, and the run settles at the fixed point
# of that one. The driver counts the injected error too, and does not call this converged.

# %%
exact = run(ms.errors.constant(0)).x
with warnings.catch_warnings(action="ignore"):
    biased = run(ms.errors.constant(1e-3, direction="fixed"))
print(
    f"residual {biased.residuals[-1]:.1e}, distance to the solution {np.linalg.norm(biased.x - exact):.1e}"
)
