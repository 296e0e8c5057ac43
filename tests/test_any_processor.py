"""No result depends on the last digit of a dense product, which differs between processors."""

import ast

import numpy as np
import pytest

from actors.kinds import PACKAGES
from actors.operators.day_ahead_iso import _reference
from scenarios.sources import studies
from solvers import algebra
from tests.helpers import ROOT, inline

BLAS = {"dot", "vdot", "inner", "matmul", "tensordot", "einsum", "linalg", "polyfit", "cov"}
BLAS |= {"corrcoef", "corr", "convolve", "correlate", "vecdot", "matvec", "vecmat", "kron"}
FEW = {"customers.count": 6}
SMALL = {"local-dr-city": FEW | {"local.count": 2}, "coupled": {"homes-*.count": 2}}


def test_only_one_module_can_reach_blas_or_lapack():
    def reaches(node):
        names = [getattr(node, "attr", ""), *(getattr(node, "module", None) or "").split(".")]
        if (
            isinstance(node, ast.Import | ast.ImportFrom)
            and getattr(node, "module", "") != "solvers.algebra"
        ):
            names += [part for alias in node.names for part in alias.name.split(".")]
        return isinstance(node, ast.MatMult) or not BLAS.isdisjoint(names)

    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    found = [
        path for path in files if any(map(reaches, ast.walk(ast.parse(path.read_text("utf-8")))))
    ]
    assert found == [ROOT / "solvers/algebra.py"]


@pytest.mark.long
@pytest.mark.parametrize("study", studies())
def test_a_study_keeps_its_digest_when_the_last_digits_are_nudged(study, monkeypatch):
    changes = SMALL.get(study, FEW if study.startswith(("local", "protocols")) else {})
    plain, rng, nudged = inline(study, rounds=3, set=changes), np.random.default_rng(0), []

    def nudging(function):
        def call(*arguments):
            nudged.append(raw := np.asarray(function(*arguments)))
            return np.where(
                raw == 0, raw, np.nextafter(raw, rng.choice([-np.inf, np.inf], raw.shape))
            )

        return call

    monkeypatch.setattr(algebra, "_sum_of_products", nudging(algebra._sum_of_products))
    monkeypatch.delattr(np.linalg, "svd")  # the rest of the module is for pictures
    _reference.cache_clear()
    assert inline(study, rounds=3, set=changes).digest == plain.digest
    assert bool(nudged) == (study == "demand-reserve")
