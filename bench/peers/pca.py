"""pca.py TRAIN_CSV TEST_CSV COMPONENTS: scikit-learn's PCA, scored on the test rows."""

import json
import sys

import numpy as np
from sklearn.decomposition import PCA

train, test = (np.loadtxt(path, delimiter=",", skiprows=1) for path in sys.argv[1:3])
pca = PCA(int(sys.argv[3]), svd_solver="full").fit(train)
errors = test - pca.inverse_transform(pca.transform(test))
print(json.dumps({"mse": float(np.mean(errors**2)), "components": pca.components_.tolist()}))
