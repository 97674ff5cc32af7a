"""Writes the scikit-learn exports in test/fixtures/serving, with scikit-learn's own answers on generated rows."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from skl2onnx import to_onnx
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

FOLDER = Path(__file__).parents[2] / "test" / "fixtures" / "serving"


def main() -> None:
    random = np.random.default_rng(0)
    x = random.normal(size=(90, 3)).round(2).astype(np.float32)
    frame = pd.DataFrame({"size": x[:, 0], "colour": random.choice(["red", "grün", "blue"], len(x))})
    forest = RandomForestClassifier(3, max_depth=3, random_state=0).fit(x, np.array(["a", "b", "c"])[x.argmax(1)])
    features = ColumnTransformer([("size", StandardScaler(), ["size"]), ("colour", OneHotEncoder(), ["colour"])])
    pipeline = make_pipeline(features, LogisticRegression()).fit(frame, (x[:, 0] + (frame.colour == "red") > 0) * 7)
    expected = {}
    for name, model, rows in [("forest", forest, x[:6]), ("pipeline", pipeline, frame[:6])]:
        (FOLDER / f"{name}.onnx").write_bytes(to_onnx(model, rows, target_opset=17).SerializeToString())
        expected[name] = {
            "rows": np.asarray(rows).tolist(),
            "labels": model.predict(rows).tolist(),
            "probabilities": model.predict_proba(rows).tolist(),
        }
    (FOLDER / "sklearn.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
