"""Models on the real data sets that scikit-learn ships, in their raw units. They have the form of `models`."""

from functools import partial

import cvxpy as cp
import models
import numpy as np
from sklearn import datasets

REAL_MODELS = {}
model = partial(models.model, among=REAL_MODELS)


@model(eps=50)
def diabetes_lasso():
    """Squared loss against the 1-norm, on the unscaled measurements of Efron, Hastie, Johnstone and Tibshirani."""
    X, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    b, offset = cp.Variable(X.shape[1]), cp.Variable()
    return [], [cp.sum_squares(X @ b + offset - y), 1000 * cp.norm1(b)], "front"


@model(eps=2)
def diabetes_huber():
    """Huber loss against the squared length."""
    X, y = datasets.load_diabetes(return_X_y=True)
    b, offset = cp.Variable(X.shape[1]), cp.Variable()
    return [], [cp.sum(cp.huber(X @ b + offset - y, 30)) / len(y), cp.sum_squares(b) / 1000], "front"


@model(eps=0.05)
def diabetes_confidence():
    """The coefficients of body mass and blood pressure among the nonnegative fits within 5% of the best loss."""
    X, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    best = np.linalg.lstsq(np.c_[X, np.ones(len(y))], y)[1].item()
    b, offset = cp.Variable(X.shape[1]), cp.Variable()
    return [cp.sum_squares(X @ b + offset - y) <= 1.05 * best, b[2:4] >= 0], [10 * b[2], 10 * b[3]], "set"


@model(eps=0.1)
def cancer_logistic():
    """Logistic loss against the 1-norm, on the Wisconsin data of Wolberg, Street and Mangasarian."""
    X, y = datasets.load_breast_cancer(return_X_y=True)
    b, offset = cp.Variable(X.shape[1]), cp.Variable()
    loss = cp.sum(cp.logistic(-cp.multiply(2 * y - 1, X @ b + offset)))
    return [cp.norm1(b) <= 50], [loss, cp.norm1(b)], "front"


@model(eps=0.002)
def cancer_errors():
    """The hinge losses of the two classes of those data against each other, at a bounded length."""
    X, y = datasets.load_breast_cancer(return_X_y=True)
    b, offset = cp.Variable(X.shape[1]), cp.Variable()
    losses = [cp.sum(cp.pos(1 - (2 * c - 1) * (X[y == c] @ b + offset))) / np.sum(y == c) for c in (0, 1)]
    return [cp.norm(b) <= 0.1], losses, "front"


@model(eps=0.05)
def iris_softmax():
    """Multinomial loss against the Frobenius norm, on Fisher's irises."""
    X, y = datasets.load_iris(return_X_y=True)
    W, offset = cp.Variable((4, 3)), cp.Variable((1, 3))
    scores = X @ W + np.ones((len(y), 1)) @ offset
    loss = cp.sum(cp.log_sum_exp(scores, axis=1)) - cp.sum(cp.multiply(np.eye(3)[y], scores))
    return [cp.norm(W, "fro") <= 20], [loss, cp.norm(W, "fro")], "front"


@model(eps=0.002)
def wine_design():
    """A D-optimal design against its cost, over the first measurements of Forina's wines."""
    X = datasets.load_wine().data
    V, p = np.c_[np.ones(60), X[:60, [0, 1, 4, 12]]], cp.Variable(60, nonneg=True)
    return [cp.sum(p) == 1], [-cp.log_det(V.T @ cp.diag(p) @ V), X[:60, 9] @ p], "front"


@model(eps=0.2)
def wine_reweighting():
    """The means of magnesium and proline under reweightings of the wines within a relative entropy."""
    X = datasets.load_wine().data
    p = cp.Variable(len(X))
    return [cp.sum(p) == 1, cp.sum(cp.rel_entr(p, 1 / len(X))) <= 0.1], [X[:, 4] @ p, X[:, 12] @ p], "set"


@model(eps=0.5)
def digit_denoising():
    """Distance from a handwritten digit of Alpaydin and Kaynak against total variation and the nuclear norm."""
    image, U = datasets.load_digits().images[0], cp.Variable((8, 8))
    return [U >= 0, U <= 16], [cp.norm(U - image, "fro"), cp.tv(U) / 4, cp.normNuc(U) / 2], "front"


@model(eps=0.02)
def linnerud_norms():
    """The 3/2-norm of the residuals against the 4-norm of the coefficients, on power cones, for Linnerud's data."""
    X, Y = datasets.load_linnerud(return_X_y=True)
    b, offset, r, s, loss, size = (
        cp.Variable(3),
        cp.Variable(),
        cp.Variable(20),
        cp.Variable(3),
        cp.Variable(),
        cp.Variable(),
    )
    constraints = [
        cp.PowCone3D(r, loss * np.ones(20), X @ b + offset - Y[:, 0], 2 / 3),
        cp.PowCone3D(s, size * np.ones(3), 100 * b, 1 / 4),
    ]
    return [*constraints, cp.sum(r) == loss, cp.sum(s) == size], [loss, size], "front"
