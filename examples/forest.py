"""A random forest's error against its size.

microga-ray run examples/forest.py --evaluations 200 --islands all --output runs/forest
"""

from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

import microga_ray as mg


def load():
    return train_test_split(*load_digits(return_X_y=True), random_state=0)


def forest(data, **settings):
    train, test, train_labels, test_labels = data
    model = RandomForestClassifier(random_state=0, **settings).fit(train, train_labels)
    nodes = sum(tree.tree_.node_count for tree in model.estimators_)
    return {"error": 1 - model.score(test, test_labels), "nodes": nodes}


problem = mg.Problem(
    forest,
    setup=load,
    variables={
        "n_estimators": mg.Integer(1, 100, log=True),
        "max_leaf_nodes": mg.Integer(4, 256, log=True),
        "max_features": mg.Real(0.05, 0.5),
        "criterion": mg.Choice(["gini", "entropy"]),
    },
    objectives={"error": "min", "nodes": "min"},
)
