# %% [markdown]
# # Restoring an image
#
# We observe $y = MKy_0 + w$: the photograph $y_0$, blurred by $K$, with pixels lost to the mask
# $M$, and with noise. We look for wavelet coefficients $x$ that explain $y$ and are sparse in blocks:
#
# $$\min_x \frac{1}{2}\|y - MKWx\|^2 + \mu \sum_b \|x_b\|_2.$$

# %%
import matplotlib.pyplot as plt
import numpy as np

import monosplit as ms
from monosplit import imaging

photograph = imaging.photograph()[32:128, 80:176]
observation = imaging.EXPERIMENTS["composite"].degrade(photograph)
y, mask = observation["y"], observation["mask"]

W = imaging.wavelet_frame(y.shape, "db2", levels=4)
K = imaging.gaussian_blur(y.shape, 2)
M = ms.linear(mask.__mul__, mask.__mul__, y.shape, norm=1, name="M")
F = ms.functions.LeastSquares(M @ K @ W, y).named("F")

# %% [markdown]
# The blocks $b$ are all $2 \times 2$ squares. They overlap, so their sum has no simple prox. But
# they fall into four layers of disjoint squares, and each layer has one. A smooth term and several
# simple ones: that is the problem that GFB was made for.

# %%
level = np.array([4, 4, 4, 4, 3, 3, 3, 2, 2, 2, 1, 1, 1])
layers = ms.functions.BlockL2(2, 3e-3 * 2.0**-level).layers
scheme = ms.schemes.gfb(layers, F, gamma=1.8)
print(scheme.pseudocode())
by_blocks = W(ms.solve(scheme, np.zeros((13, *y.shape)), tol=0, max_iter=100).x)

# %% [markdown]
# `imaging.restore` does the same in one call, and can add total variation.

# %%
with_variation = imaging.restore(y, blur=2, mask=mask, mu=1e-3, block=2, nu=2e-3).image

pictures = {
    "original": photograph,
    "observed": y,
    "blocks": by_blocks,
    "and total variation": with_variation,
}
_, axes = plt.subplots(1, 4, figsize=(12, 3.4), layout="constrained")
for ax, (name, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray", vmin=0, vmax=1)
    ax.set_title(
        name if picture is photograph else f"{name}, {imaging.snr(photograph, picture):.1f} dB"
    )
    ax.set_axis_off()
plt.show()
