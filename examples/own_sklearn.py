"""Decode with your own scikit-learn pipeline.

python examples/own_sklearn.py RECORDING...

It expects T1 and T2 trials, as `motorloop simulate physionet` makes them.
"""

import sys

import skops.io
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import motorloop

# Leave it unfitted. motorloop fits a copy on trials x channels x time, filtered as they are live.
pipeline = make_pipeline(
    Covariances("oas"), CSP(8, log=False), TangentSpace(), LogisticRegression()
)
skops.io.dump(pipeline, "pipeline.skops")

# The same as: motorloop train RECORDING... --config physionet --set decoder=sklearn ...
model = motorloop.train(sys.argv[1:], "physionet", ["decoder=sklearn", "own.path=pipeline.skops"])
model.save("own_sklearn.model")
print("Wrote own_sklearn.model. Run it with: motorloop decode own_sklearn.model --stream NAME")
