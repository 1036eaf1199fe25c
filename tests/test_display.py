"""Pictures, and what a notebook shows."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from oracles import K, close

import monosplit as ms
from monosplit import plot
from monosplit.functions import L1
from monosplit.sets import Ball, HalfSpace


@pytest.fixture(autouse=True)
def draw_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def line(ax, label):
    return next(each for each in ax.lines if label in each.get_label()).get_xydata()


def test_convergence_lies_below_its_bound():
    run, given = ms.krasnoselskij_mann(ms.Affine(K), [1.0, 0], relaxation=0.5), plt.gca()
    assert plot.convergence({"_cost $x^$": run}, start=[1, 0], ax=given) is given
    residuals, bound = (each.get_ydata() for each in given.lines[:2])
    close(residuals, run.residuals)
    close(bound[:3], 2 / np.sqrt([1, 2, 3]), 1e-6)
    assert "cost" in given.get_legend().texts[0].get_text()
    close(plot.convergence([run, run], "time").lines[1].get_xdata(), run.times)


def test_iterates_draw_out_the_reflections():
    sets = [Ball(1), HalfSpace([0, 1], -0.5)]
    ax = plot.iterates(ms.schemes.douglas_rachford(*sets), [0.0, 1.5], [*sets, L1()], steps=1)
    close(line(ax, "reflections"), [[0, 0.5], [0, -1.5]])
    close(line(ax, "iterates"), [[0, 1.5], [0, 0]])


def test_the_graph_of_the_absolute_value():
    x, u = plot.graph(L1(), 2)[0].lines[-1].get_xydata().T
    close(u[x != 0], np.sign(x[x != 0]))
    assert np.ptp(u[x == 0]) > 1.9


def test_sampled_points_lie_in_the_disc():
    x, y = line(plot.scaled_relative_graph(ms.resolvent(Ball().normal_cone), 2), "sampled").T
    assert 0.45 < np.hypot(x - 0.5, y).max() <= 0.5 + 1e-6
    assert plot.scaled_relative_graph(ms.symbol("A", 1)).collections


def test_a_region_has_a_cell_and_a_mark_for_each_point():
    grid = [1, 3], [0.5, 1]
    family = lambda B: lambda gamma, lam: ms.relax(ms.Id - gamma * B, lam)
    proved = ms.certify.region(family(ms.symbol("B", cocoercivity=1)), *grid)
    ax = plot.region(proved, ms.certify.observe(family(ms.Id), *grid, [1.0]), curve=lambda x: 2 / x)
    assert [len(cells) for cells in ax.containers] == [3, 1] and ax.get_xlabel() == "gamma"
    close(line(ax, "diverged"), [[3, 1]])


def test_names_stay_text_in_a_notebook():
    name = r"<b>$\frac{a_1</b>"
    A = ms.symbol(name)
    T = ms.resolvent(A)
    shown = [
        T,
        T.explain(),
        T.pseudocode(),
        ms.certify.lipschitz(T),
        ms.certify.converges(ms.reflection(A)),
    ]
    shown += [ms.schemes.proximal_point(A), ms.minimize(L1().named(name), [1.0]), L1().named(name)]
    for each in shown:
        text = (getattr(each, "_repr_html_", None) or each._repr_latex_)()
        assert "frac" in text and "<b>" not in text
        assert r"$\frac{a" not in text or "mathjax_ignore" in text


def test_a_missing_extra_is_named(monkeypatch):
    for module in ("clarabel", "matplotlib.pyplot", "hypothesis.strategies"):
        monkeypatch.setitem(sys.modules, module, None)
    for extra, action in {
        "certify": lambda: ms.certify.lipschitz(ms.Id),
        "plot": lambda: plot.graph(L1()),
        "testing": ms.testing.steps,
    }.items():
        with pytest.raises(ms.MonosplitError, match=f"'{extra}' extra"):
            action()
