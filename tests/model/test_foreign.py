"""Equations of other kinds are refused by name, and a name that is declared is the user's own."""

import pytest

import refugia as rf


@pytest.mark.parametrize(
    ("key", "formula", "kind"),
    [
        *(("u", f"u + D*{f}", "diffusion") for f in ("laplacian(u)", "Δu", "∇^2 u", "u_xx")),
        *(("u", f"u + D*{f}", "diffusion") for f in ("diff(u, x, 2)", "d^2u/dx^2", "∂²u/∂x²")),
        *(("u", f"u + D*u*{f}", "noise") for f in ("dW", "dB_1(t)", "randn()", "normal(0, 1)")),
        ("u", "u*dt + D*u*dW", "noise"),
        *((k, "u", "a fractional") for k in ("D^a u", "D^0.9(u)", "cD^{alpha} u", "d^q u/dt^q")),
        ("caputo(u, 0.9)", "u", "a fractional"),
    ],
)
def test_the_refusal_names_the_kind(key, formula, kind):
    with pytest.raises(rf.ModelError, match=f"looks like {kind}.* not supported"):
        rf.Model({key: formula}, {"D": 1})


@pytest.mark.parametrize("formula", ["dW*u + typo", "D^2*u +", "Δ*u + typo", "D^dW*(u"])
def test_another_mistake_is_not_taken_for_one(formula):
    with pytest.raises(rf.ModelError) as error:
        rf.Model({"u": formula}, {"D": 1, "dW": 1, "Δ": 1})
    assert "looks like" not in str(error.value)
