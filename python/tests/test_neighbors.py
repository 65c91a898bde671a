import pickle

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier, KNeighborsTransformer
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from bahash.transformer import NeighborsTransformer


@pytest.mark.parametrize("options", [{}, {"metric": "cosine"}, {"metric": "sqeuclidean"}, {"mode": "connectivity"}])
def test_the_graph_is_that_of_scikit_learn(x, options):
    ours, theirs = NeighborsTransformer(recall=1, **options).fit_transform(x), KNeighborsTransformer(**options).fit_transform(x.astype(float))
    assert type(ours) is type(theirs) and np.array_equal(ours.indices, theirs.indices) and np.allclose(ours.data, theirs.data, atol=1e-5)


def test_a_pipeline_pickles(x):
    labels = x[:, 0] > 0
    pipeline = make_pipeline(NeighborsTransformer(9), KNeighborsClassifier(9, metric="precomputed")).fit(x[:1000], labels[:1000])
    assert pickle.loads(pickle.dumps(pipeline)).score(x[1000:], labels[1000:]) > 0.8


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    check_estimator(NeighborsTransformer())
